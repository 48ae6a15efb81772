"""The searches behind `auto`, on drops that are never reported."""
