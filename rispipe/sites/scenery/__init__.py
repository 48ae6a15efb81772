"""What stands in a scene, and the questions that casting rays can answer about it."""
