"""One file for each row of `settings/operations.py`, with its `build` and its `work`."""
