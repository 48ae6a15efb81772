"""Running drops with Dask: in this process, on local workers, or on a scheduler's workers."""

import logging
import os
import pickle
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from rispipe.errors import RispipeError
from rispipe.pipeline.sources import engine_version
from rispipe.settings.execution import DaskOnSlurm
from rispipe.stages.drops import DropError, DropTask, Runner

if TYPE_CHECKING:
    from distributed import Client

CONNECT_SECONDS = 10
# Dask's dashboard binds every interface by default, and port 8787 even when it is turned off.
_LOOPBACK = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
_ONE_THREAD = {f"{name}_NUM_THREADS": "1" for name in ("OMP", "OPENBLAS", "MKL", "NUMBA")}


def _remote_functions() -> tuple[Callable[[], str], Callable[[bytes, str], bytes | str]]:
    """Being local functions, these travel as code, so they run even where rispipe is missing."""

    def version() -> str:
        try:
            from rispipe.pipeline.sources import engine_version
        except ImportError:
            return "none"
        return engine_version()

    def run(task: bytes, expected: str) -> bytes | str:
        """The pickled result or failure, or this worker's version if that is the wrong one."""
        if version() != expected:
            return version()
        try:
            return pickle.dumps(pickle.loads(task)())
        except Exception as error:
            return pickle.dumps(error)

    return version, run


def _wrong_version(worker: str, version: str) -> RispipeError:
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
        for worker, version in client.run(_remote_functions()[0]).items():
            if version != engine_version():
                raise _wrong_version(f"the Dask worker at {worker}", version)
        yield client


def client_runner(client: "Client", on_done: Callable[[], None] = lambda: None) -> Runner:
    from distributed import KilledWorker, as_completed

    def run(tasks: Sequence[DropTask]) -> list[Any]:
        payloads = [pickle.dumps(task) for task in tasks]
        remote = _remote_functions()[1]
        futures = [client.submit(remote, x, engine_version(), pure=False) for x in payloads]
        positions = {future.key: index for index, future in enumerate(futures)}
        results: list[Any] = [None] * len(tasks)
        for future in as_completed(futures, loop=client.loop):
            index = positions[future.key]
            try:
                reply = future.result()
            except KilledWorker:
                reason = "it killed every worker that tried it, perhaps for lack of memory"
                raise DropError(tasks[index].streams, reason) from None
            except Exception as error:
                address = getattr(client.scheduler, "address", "its address")
                raise RispipeError(
                    f"the Dask scheduler at {address} was lost ({error}). Run again to carry on."
                ) from None
            if isinstance(reply, str):
                raise _wrong_version("a Dask worker that joined the run", reply)
            results[index] = pickle.loads(reply)
            if isinstance(results[index], Exception):
                raise results[index]
            on_done()
        return results

    return run


def _in_process_runner(on_done: Callable[[], None]) -> Runner:
    from dask.local import get_sync

    def counted(task: DropTask) -> Any:
        result = task()
        on_done()
        return result

    def run(tasks: Sequence[DropTask]) -> list[Any]:
        graph = {("drop", index): (counted, task) for index, task in enumerate(tasks)}
        return list(get_sync(graph, list(graph)))

    return run


@contextmanager
def drop_runner(workers: int, address: str, on_done: Callable[[], None]) -> Iterator[Runner]:
    """With one local worker, Dask runs the drops in this process, and starts no cluster."""
    if address:
        with connect(address) as client:
            yield client_runner(client, on_done)
    elif workers == 1:
        yield _in_process_runner(on_done)
    else:
        from distributed import Client, LocalCluster

        os.environ.update(_ONE_THREAD)
        cluster = LocalCluster(
            n_workers=workers,
            threads_per_worker=1,
            memory_limit=0,
            scheduler_port=0,
            worker_dashboard_address=None,
            scheduler_kwargs={"dashboard": False},
            silence_logs=logging.CRITICAL,
            **_LOOPBACK,
        )
        with cluster, Client(cluster, set_as_default=False) as client:
            yield client_runner(client, on_done)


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
