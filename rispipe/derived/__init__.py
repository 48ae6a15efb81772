"""What is worked out from the settings, before anything is read, drawn or run."""
