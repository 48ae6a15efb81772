"""The workflow's numbers with no files, for the Python API and the command line."""
