"""Running drops with Dask: in this process, or on a cluster's workers."""

import io
import pickle
import queue
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import cache
from typing import TYPE_CHECKING, Any

from rispipe.errors import RispipeError
from rispipe.graph.code import engine_version
from rispipe.pipeline.workers.clusters import connect, local_cluster
from rispipe.plugins.loading import Parcel
from rispipe.settings.simulation import Plugin
from rispipe.tasks import DropError, DropTask, Runner

if TYPE_CHECKING:
    from distributed import Client, Future

SILENT_SECONDS = 10
_LOOK_SECONDS = 3


def _remote_runner() -> Callable[..., bytes | str]:
    """Being a local function, it travels as code, and so runs even where rispipe is missing."""

    def run(task: bytes, expected: str, *parcels: bytes) -> bytes | str:
        """Return the pickled result or failure, or the worker's version if it differs."""
        try:
            from rispipe.graph.code import engine_version
        except ImportError:
            return "0.2, an older one or none"
        if engine_version() != expected:
            return engine_version()
        try:
            for parcel in parcels:
                pickle.loads(parcel).load()
            return pickle.dumps(pickle.loads(task)())
        except Exception as error:
            return pickle.dumps(error)

    return run


def _pickled(task: DropTask) -> tuple[bytes, list[Plugin]]:
    """Pickle a task, and list the plugins that cannot be sent as their text alone."""
    plugins: dict[Plugin, None] = {}

    class Noting(pickle.Pickler):
        def reducer_override(self, value: object) -> Any:
            if isinstance(value, Plugin) and (value.files or not value.path):
                plugins[value] = None
            return NotImplemented

    Noting(payload := io.BytesIO()).dump(task)
    return payload.getvalue(), list(plugins)


class _Heartbeats:
    """Finds workers that have gone silent, as a stopped process does. Dask waits five minutes."""

    def __init__(self, client: "Client") -> None:
        self._client = client
        self._last: dict[str, tuple[float, float]] = {}  # its last heartbeat, and when that was new

    def silent_and_live(self) -> tuple[list[str], list[str]]:
        now = time.monotonic()
        workers = self._client.scheduler_info(n_workers=-1)["workers"]
        for address, worker in workers.items():
            if self._last.get(address, (None,))[0] != worker["last_seen"]:
                self._last[address] = worker["last_seen"], now
        silent = [x for x in workers if now - self._last[x][1] > SILENT_SECONDS]
        return silent, [x for x in workers if x not in silent]


def client_runner(
    client: "Client", on_done: Callable[[], None] = lambda: None, urgent: bool = False
) -> Runner:
    """Run drops on a Dask client. `urgent` tasks go before any others that are waiting."""
    remote = _remote_runner()
    heartbeats = _Heartbeats(client)

    priority = 1 if urgent else 0

    @cache
    def sent(plugin: Plugin) -> "Future[bytes]":
        """Send the files that a plugin reads once, and not with every drop."""
        future: Future[bytes] = client.submit(bytes, pickle.dumps(Parcel.of(plugin)), pure=False)
        return future

    def run(tasks: Sequence[DropTask]) -> list[Any]:
        results: dict[int, Any] = {}
        waiting: dict[Future[Any], int] = {}
        finished: queue.SimpleQueue[Future[Any]] = queue.SimpleQueue()

        def submit(index: int, workers: list[str] | None = None) -> None:
            payload, plugins = _pickled(tasks[index])
            arguments = payload, engine_version(), *map(sent, plugins)
            future = client.submit(
                remote, *arguments, pure=False, priority=priority, workers=workers
            )
            waiting[future] = index
            future.add_done_callback(finished.put)

        def rescue() -> None:
            """Give the drops that silent workers hold to the others as well."""
            silent, live = heartbeats.silent_and_live()
            if silent and live:
                held = {key for keys in client.processing(silent).values() for key in keys}
                covered = {index for future, index in waiting.items() if future.key not in held}
                for index in set(waiting.values()) - covered - set(results):
                    submit(index, live)

        for index in range(len(tasks)):
            submit(index)
        while len(results) < len(tasks):
            try:
                future = finished.get(timeout=_LOOK_SECONDS)
            except queue.Empty:
                with _reaching(client):
                    rescue()
                continue
            if (index := waiting.pop(future)) not in results:
                results[index] = _result(client, future, tasks[index])
                on_done()
        return [results[index] for index in range(len(tasks))]

    return run


@contextmanager
def _reaching(client: "Client") -> Iterator[None]:
    try:
        yield
    except RispipeError:
        raise
    except Exception as error:
        address = getattr(client.scheduler, "address", "its address")
        raise RispipeError(
            f"the Dask scheduler at {address} was lost ({error}). Run again to carry on."
        ) from None


def _result(client: "Client", future: "Future[Any]", task: DropTask) -> Any:
    from distributed import KilledWorker

    with _reaching(client):
        try:
            reply = future.result()
        except KilledWorker:
            reason = "every worker that tried it ended, perhaps for lack of memory or wall time"
            raise DropError(task.streams, reason) from None
    if isinstance(reply, str):
        raise RispipeError(
            f"a Dask worker has rispipe version {reply}, and this run has {engine_version()}. "
            "Install the same rispipe on every Dask worker, and restart them."
        )
    result = pickle.loads(reply)
    if isinstance(result, Exception):
        raise result
    return result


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
    """Run drops on the scheduler at `address`, on the job's own `workers`, or in process."""
    if not address and workers == 1:
        yield _in_process_runner(on_done)
        return
    with ExitStack() as stack:
        address = address or stack.enter_context(local_cluster(workers))
        yield client_runner(stack.enter_context(connect(address)), on_done, urgent)
