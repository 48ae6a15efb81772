# Submits tuning and estimation; the light rules run where Snakemake does.
# See docs/research/clusters.md.
executor: slurm
jobs: 100
local-cores: 4
# Without this, the submit node's core count would cap the cores of each submitted job.
cores: 1024
# Each retry doubles a job's memory and run time.
retries: 2
latency-wait: 60
# squeue answers with or without an accounting database.
slurm-status-command: squeue
slurm-init-seconds-before-status-checks: 10
