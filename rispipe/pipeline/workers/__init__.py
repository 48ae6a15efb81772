"""Dask workers: starting them, reaching them, and handing them drops."""
