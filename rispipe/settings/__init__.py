"""The validated shape of study files and drop files."""
