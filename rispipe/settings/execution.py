"""Where a study runs. None of this changes its numbers."""

from typing import Annotated

from pydantic import Field

from rispipe.settings.fields import INTEGER, NUMBER, Auto, Settings, either

Count = Annotated[int, Field(ge=1, le=10_000), INTEGER]
# These go into a batch script, so they may hold nothing that a shell would interpret.
Word = Annotated[str, Field(pattern=r"^[\w.,:@+-]*$")]


class DaskOnSlurm(Settings):
    """A `dask_jobqueue.SLURMCluster` that lasts for the run."""

    jobs: Count = 1
    """SLURM jobs to submit."""
    cores: Count = 1
    """Workers in each job, one to a core."""
    memory_per_core_gb: Annotated[float, Field(gt=0), NUMBER] | None = None
    """Memory to ask for; by default the site's, or twice the estimate."""
    walltime_min: Annotated[int, Field(ge=1), INTEGER] | None = None
    """Time to ask for; by default the site's, or 60. A job that reaches it is replaced."""
    account: Word = ""
    """By default the site's, or SLURM's."""
    partition: Word = ""
    """By default the site's, or SLURM's."""
    interface: Word = ""
    """The network to listen on, such as `ib0`; by default the site's, or else loopback."""


class Execution(Settings):
    """How drops are spread over cores."""

    shard_drops: Count = 100
    """Drops in one file, and so the most that one failed job loses."""
    workers: Annotated[Count | Auto, either("a whole number above 0, or auto")] = "auto"
    """Dask workers on this machine, or in each SLURM job; `auto` starts them where they pay."""
    scheduler: str = ""
    """Address of a running Dask scheduler, to use in place of local workers."""
    slurm: DaskOnSlurm | None = None
    """Start Dask workers as SLURM jobs, in place of local workers."""
