"""Conventional, long-term and short-term operation."""
