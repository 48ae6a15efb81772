"""Links from the lines of sight in a map of buildings, with no ray tracer."""
