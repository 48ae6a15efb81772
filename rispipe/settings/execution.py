"""Where a study runs. None of this changes its numbers."""

from typing import Annotated

from pydantic import Field

from rispipe.settings.fields import INTEGER, NUMBER, Auto, Settings, either

Count = Annotated[int, Field(ge=1, le=10_000), INTEGER]
# These go into a batch script, so they may hold nothing that a shell would interpret.
Word = Annotated[str, Field(pattern=r"^[\w.,:@+-]*$")]


class DaskOnSlurm(Settings):
    """Dask workers that run as SLURM jobs for the length of the run."""

    jobs: Count = 1
    """The number of SLURM jobs to submit."""
    cores: Count = 1
    """The number of cores in each job. Each core runs one worker."""
    memory_per_core_gb: Annotated[float, Field(gt=0), NUMBER] | None = None
    """The memory to request. By default it comes from your cluster's Dask configuration, or is
    twice the forecast."""
    walltime_min: Annotated[int, Field(ge=1), INTEGER] | None = None
    """The time to request. By default it comes from your cluster's Dask configuration, or is 60.
    A job that runs out of time is replaced."""
    account: Word = ""
    """The SLURM account. By default it comes from your cluster's Dask configuration, or from
    SLURM."""
    partition: Word = ""
    """The SLURM partition. By default it comes from your cluster's Dask configuration, or from
    SLURM."""
    interface: Word = ""
    """The network interface to listen on, such as `ib0`. By default it comes from your cluster's
    Dask configuration, or is the loopback interface."""


class Execution(Settings):
    """How drops are spread over cores."""

    shard_drops: Count = 100
    """The number of drops in one file, which is also the most work that one failed job loses."""
    workers: Annotated[Count | Auto, either("a whole number above 0, or auto")] = "auto"
    """The number of Dask workers on this machine, or in each SLURM job. `auto` starts them only
    if they save time."""
    scheduler: str = ""
    """The address of a running Dask scheduler, to use in place of local workers."""
    slurm: DaskOnSlurm | None = None
    """Start Dask workers as SLURM jobs, in place of local workers."""
