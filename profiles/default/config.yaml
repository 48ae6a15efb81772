# Snakemake finds this beside the Snakefile. rispipe has a lock of its own, which dies with its
# owner, so a killed run carries on with no --unlock and no further option.
nolock: true
rerun-incomplete: true
scheduler: greedy
