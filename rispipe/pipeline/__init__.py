"""What Snakemake runs: the plan of a study, its jobs, and the care of a live run."""
