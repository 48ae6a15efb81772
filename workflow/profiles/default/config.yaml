# What `rispipe run` uses. With plain Snakemake: --profile workflow/profiles/default
scheduler: greedy
quiet: [rules, progress, host]
