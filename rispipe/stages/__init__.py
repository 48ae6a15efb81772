"""One file for each rule that simulates: a function from datasets to a dataset."""
