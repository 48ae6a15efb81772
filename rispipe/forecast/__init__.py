"""Forecasts of the time, memory and disk that a simulation takes."""
