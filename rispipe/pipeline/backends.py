"""Running drops with Dask: in this process, or on a cluster's workers."""

import pickle
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import TYPE_CHECKING, Any

from rispipe.errors import RispipeError
from rispipe.pipeline.clusters import connect, local_cluster, version_probe, wrong_version
from rispipe.pipeline.sources import engine_version
from rispipe.stages.drops import DropError, DropTask, Runner

if TYPE_CHECKING:
    from distributed import Client


def _remote_runner() -> Callable[[bytes, str], bytes | str]:
    """It travels as code, and unpickles a task only once the worker's version is known to fit."""
    version = version_probe()

    def run(task: bytes, expected: str) -> bytes | str:
        """The pickled result or failure, or this worker's version if that is the wrong one."""
        if version() != expected:
            return version()
        try:
            return pickle.dumps(pickle.loads(task)())
        except Exception as error:
            return pickle.dumps(error)

    return run


def client_runner(
    client: "Client", on_done: Callable[[], None] = lambda: None, urgent: bool = False
) -> Runner:
    """`urgent` tasks go before any others that the scheduler has waiting."""
    from distributed import KilledWorker, as_completed

    def run(tasks: Sequence[DropTask]) -> list[Any]:
        payloads = [pickle.dumps(task) for task in tasks]
        remote = _remote_runner()
        futures = [
            client.submit(remote, x, engine_version(), pure=False, priority=int(urgent))
            for x in payloads
        ]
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
                raise wrong_version("a Dask worker that joined the run", reply)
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
def drop_runner(
    workers: int, address: str, on_done: Callable[[], None], urgent: bool = False
) -> Iterator[Runner]:
    """On the scheduler at `address`; with none, on `workers` of the job's own, or in process."""
    if not address and workers == 1:
        yield _in_process_runner(on_done)
        return
    with ExitStack() as stack:
        address = address or stack.enter_context(local_cluster(workers))
        yield client_runner(stack.enter_context(connect(address)), on_done, urgent)
