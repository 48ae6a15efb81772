"""From channels and their estimates to rates: combining, the bounds and power control."""
