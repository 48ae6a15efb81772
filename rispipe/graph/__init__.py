"""The jobs of a study, and running them in memory or in a results folder."""
