"""From a finished simulation to refusals and notes."""
