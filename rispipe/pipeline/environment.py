"""The environment variables by which a run, its jobs and its workers agree."""

OWNER = "RISPIPE_OWNER"  # the host and process that hold the results folder
SCHEDULER = "RISPIPE_SCHEDULER"  # the address of the Dask scheduler that the run has started
JOB_SERVER = "RISPIPE_JOB_SERVER"  # the socket of the run's job server

# Read when NumPy loads. Snakemake sets most of them to a job's cores, which are for Dask's workers.
ONE_THREAD = {
    **{f"{name}_NUM_THREADS": "1" for name in ("OMP", "OPENBLAS", "MKL", "NUMBA")},
    "VECLIB_MAXIMUM_THREADS": "1",  # Apple's Accelerate, which threadpoolctl cannot limit later
}
