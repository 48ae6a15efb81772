"""Starting and reaching Dask clusters."""

import logging
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from rispipe.errors import RispipeError
from rispipe.pipeline.sources import engine_version
from rispipe.settings.execution import DaskOnSlurm

if TYPE_CHECKING:
    from distributed import Client

CONNECT_SECONDS = 10
# Dask's dashboard binds every interface by default, and port 8787 even when it is turned off.
_LOOPBACK = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
_ONE_THREAD = {f"{name}_NUM_THREADS": "1" for name in ("OMP", "OPENBLAS", "MKL", "NUMBA")}


def version_probe() -> Callable[[], str]:
    """Being a local function, it travels as code, and so runs even where rispipe is missing."""

    def version() -> str:
        try:
            from rispipe.pipeline.sources import engine_version
        except ImportError:
            return "none"
        return engine_version()

    return version


def wrong_version(worker: str, version: str) -> RispipeError:
    return RispipeError(
        f"{worker} has rispipe version {version}, and this run has {engine_version()}. "
        "Install the same rispipe on every Dask worker, and restart them."
    )


@contextmanager
def connect(address: str) -> Iterator["Client"]:
    """A client of a running scheduler whose present workers all have this rispipe."""
    from distributed import Client

    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise RispipeError(
            f"the Dask scheduler at {address} cannot be reached ({error}). "
            "Start it, or correct execution.scheduler and Dask's TLS settings."
        ) from None
    with client:
        for worker, version in client.run(version_probe()).items():
            if version != engine_version():
                raise wrong_version(f"the Dask worker at {worker}", version)
        yield client


@contextmanager
def local_cluster(workers: int) -> Iterator[str]:
    """Give the address of a scheduler on loopback, while its workers are still starting."""
    from distributed import LocalCluster

    os.environ.update(_ONE_THREAD)
    with LocalCluster(
        n_workers=0,
        threads_per_worker=1,
        memory_limit=0,
        preload=["rispipe.link.pilot_trial"],
        scheduler_port=0,
        scheduler_kwargs={"dashboard": False},
        silence_logs=logging.CRITICAL,
        **_LOOPBACK,
    ) as cluster:
        cluster.scale(workers)
        yield cluster.scheduler_address


@contextmanager
def slurm_cluster(settings: DaskOnSlurm, log_folder: str) -> Iterator[str]:
    """Submit Dask workers as SLURM jobs, and give their scheduler's address."""
    try:
        from dask_jobqueue.slurm import SLURMCluster
    except ImportError:
        raise RispipeError("execution.slurm needs dask-jobqueue. Install rispipe[slurm].") from None
    network: dict[str, Any] = {"interface": settings.interface}
    scheduler = {"dashboard_address": _LOOPBACK["dashboard_address"], "dashboard": False}
    arguments = ["--no-dashboard", "--dashboard-address", _LOOPBACK["dashboard_address"]]
    if not settings.interface:
        network, scheduler = {}, scheduler | _LOOPBACK
        arguments += ["--host", _LOOPBACK["host"]]
    hours, minutes = divmod(settings.walltime_min, 60)
    try:
        cluster = SLURMCluster(
            n_workers=settings.jobs * settings.cores,
            cores=settings.cores,
            processes=settings.cores,
            memory=f"{settings.cores * settings.memory_per_core_gb}GB",
            walltime=f"{hours:02}:{minutes:02}:00",
            account=settings.account or None,
            queue=settings.partition or None,
            python=sys.executable,
            log_directory=log_folder,
            job_script_prologue=[f"export {name}=1" for name in _ONE_THREAD],
            worker_extra_args=arguments,
            scheduler_options=scheduler,
            **network,
        )
    except (OSError, RuntimeError, ValueError) as error:
        raise RispipeError(
            f"Dask workers could not be submitted to SLURM. Check execution.slurm: {error}"
        ) from None
    with cluster:
        yield cluster.scheduler_address
