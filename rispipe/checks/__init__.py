"""Check a complete simulation, and report errors and notes."""
