"""One module for each operation in `settings/operations.py`, with a function that builds it."""
