"""Schemes at work on one drop: from a chunk to channels, estimates and settings."""
