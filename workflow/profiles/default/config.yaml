# What `rispipe run` uses: a progress bar in place of Snakemake's account of each job.
quiet: [rules, progress, host]
