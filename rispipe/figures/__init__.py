"""Figures, drawn from their description in a study."""
