"""The link simulation: fading, pilots, phases, combining and power control, on NumPy arrays."""
