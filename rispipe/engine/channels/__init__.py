"""The channels h, f and G: their statistics, their samples, and who is assigned a RIS."""
