"""Starting and reaching Dask clusters."""

import logging
import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from rispipe.errors import RispipeError
from rispipe.pipeline.environment import ONE_THREAD

if TYPE_CHECKING:
    from distributed import Client

CONNECT_SECONDS = 10
# Dask's dashboard binds every interface by default, and port 8787 even when it is turned off.
LOOPBACK = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}


@contextmanager
def connect(address: str) -> Iterator["Client"]:
    """Connect to a scheduler without contacting its workers, any of which may be stopped.

    Each task checks the version of its own worker.
    """
    from distributed import Client

    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise RispipeError(
            f"the Dask scheduler at {address} cannot be reached ({error}). "
            "Start it, or correct execution.scheduler and Dask's TLS settings."
        ) from None
    with client:
        yield client


@contextmanager
def local_cluster(workers: int) -> Iterator[str]:
    """Give the address of a scheduler on loopback, while its workers are still starting."""
    from distributed import LocalCluster

    os.environ.update(ONE_THREAD)
    with LocalCluster(
        n_workers=0,
        threads_per_worker=1,
        memory_limit=0,
        preload=["rispipe.searches.trials"],
        scheduler_port=0,
        scheduler_kwargs={"dashboard": False},
        silence_logs=logging.CRITICAL,
        **LOOPBACK,
    ) as cluster:
        cluster.scale(workers)
        yield cluster.scheduler_address
