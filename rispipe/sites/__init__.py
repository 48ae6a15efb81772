"""Where drops come from: they are drawn, read from files, or picked from a trace."""
