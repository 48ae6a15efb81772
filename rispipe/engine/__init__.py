"""Link-level maths: fading, pilots, phases, combining and power control, on NumPy arrays."""
