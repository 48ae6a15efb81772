"""The stages of a simulation, each a function from datasets to a dataset."""
