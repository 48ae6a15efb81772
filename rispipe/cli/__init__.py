"""The `rispipe` command."""
