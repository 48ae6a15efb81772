"""Users' Python files: loading them, watching what they read, and their tables of functions."""
