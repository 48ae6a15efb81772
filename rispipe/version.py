"""The version of the package, and of each format that users store."""

__version__ = "0.3.0"

STUDY_FORMAT = 2
DROP_FORMAT = 4
RESULT_FORMAT = 3
