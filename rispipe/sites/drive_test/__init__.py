"""A drive test, which sets the level of a trace's direct links."""
