"""A scene from a map's footprints."""
