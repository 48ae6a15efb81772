"""The batch script of Dask's workers, from the study and the site's settings for dask-jobqueue."""

import math
import shlex
import sys
from pathlib import Path
from typing import Any

from rispipe.errors import RispipeError
from rispipe.locations import IN_CHECKOUT, PROJECT
from rispipe.pipeline.environment import ONE_THREAD
from rispipe.pipeline.workers.clusters import LOOPBACK
from rispipe.settings.execution import DaskOnSlurm

_MEMORY_MARGIN = 2
_USUAL_WALLTIME_MIN = 60


def idle_cluster(settings: DaskOnSlurm, needed_mb: int, logs: Path) -> Any:
    """Start a scheduler with no workers, which can write their batch script."""
    try:
        from dask_jobqueue.slurm import SLURMCluster
    except ImportError:
        raise RispipeError(
            "execution.slurm needs a package. Run: pip install dask-jobqueue"
        ) from None
    variables = ONE_THREAD | ({"PYTHONPATH": str(PROJECT)} if IN_CHECKOUT else {})
    exports = [f"export {name}={shlex.quote(value)}" for name, value in variables.items()]
    per_core_gb = settings.memory_per_core_gb or _MEMORY_MARGIN * needed_mb / 1000
    try:
        return SLURMCluster(
            n_workers=0,
            cores=settings.cores,
            processes=settings.cores,
            memory=f"{settings.cores * per_core_gb}GB",
            walltime=_walltime(settings),
            account=settings.account or None,
            queue=settings.partition or None,
            python=_of_site("python") or shlex.quote(sys.executable),
            log_directory=str(logs),
            job_script_prologue=[*_listed_by_site("job-script-prologue", "env-extra"), *exports],
            silence_logs="critical",
            **_memory_options(settings, per_core_gb),
            **_network_options(settings),
        )
    except (OSError, RuntimeError, ValueError) as error:
        raise RispipeError(
            f"Dask's scheduler could not start. Check execution.slurm: {error}"
        ) from None


def _of_site(key: str) -> Any:
    """Return one of the user's or the cluster's own settings for dask-jobqueue."""
    import dask

    return dask.config.get(f"jobqueue.slurm.{key}", None)


def _listed_by_site(key: str, older_key: str) -> list[str]:
    return list(_of_site(key) or _of_site(older_key) or ())


def _walltime(settings: DaskOnSlurm) -> str:
    import dask

    # Apart from dask-jobqueue's own default.
    of_site = dask.config.get("jobqueue.slurm.walltime", None, config=dask.config.collect())
    if of_site and not settings.walltime_min:
        return str(of_site)
    hours, minutes = divmod(settings.walltime_min or _USUAL_WALLTIME_MIN, 60)
    return f"{hours:02}:{minutes:02}:00"


def _memory_options(settings: DaskOnSlurm, per_core_gb: float) -> dict[str, Any]:
    """Memory is asked for by the core, unless the site skips or makes that request itself."""
    skipped = _listed_by_site("job-directives-skip", "header-skip")
    directives = _listed_by_site("job-extra-directives", "job-extra")
    if _of_site("job-mem") and not settings.memory_per_core_gb:
        return {}
    request = f"--mem-per-cpu={math.ceil(per_core_gb * 1e9 / 2**20)}M"
    is_skipped = any(words in f"#SBATCH {request}" for words in skipped)
    if not is_skipped and not any(line.startswith("--mem") for line in directives):
        directives.append(request)
    return {"job_directives_skip": [*skipped, "--mem="], "job_extra_directives": directives}


def _network_options(settings: DaskOnSlurm) -> dict[str, Any]:
    """Loopback, unless the study or the site names a network."""
    interface = settings.interface or _of_site("interface")
    scheduler = {"dashboard_address": LOOPBACK["dashboard_address"], "dashboard": False}
    scheduler |= {
        key.replace("-", "_"): x for key, x in (_of_site("scheduler-options") or {}).items()
    }
    own = _listed_by_site("worker-extra-args", "extra")
    arguments = ["--no-dashboard", "--dashboard-address", LOOPBACK["dashboard_address"]]
    # With a limit, Dask would pause a worker near it, and a drop has nothing to spill.
    arguments += ["--memory-limit", "0", "--name", "job-$SLURM_JOB_ID", *own]
    if not (interface or scheduler.keys() & {"host", "interface"}):
        scheduler["host"] = LOOPBACK["host"]
        if not any(word.startswith(("--host", "--interface")) for word in own):
            arguments += ["--host", LOOPBACK["host"]]
    return {"interface": interface, "scheduler_options": scheduler, "worker_extra_args": arguments}
