"""What this process may use of the machine, within a container's or a batch job's quota."""

import math
import os
import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import psutil

_GROUPS = Path("/sys/fs/cgroup")
_MEMBERSHIP = Path("/proc/self/cgroup")
# The cost model's rates are those of a core with so many double-precision operations a second.
_MODEL_FLOPS = 36e9
_SIDE = 600
_PRODUCTS = 10


class Machine(NamedTuple):
    cores: int
    memory_mb: float

    @classmethod
    def here(cls) -> "Machine":
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
        quotas = [*_limits("", "cpu.max"), *_limits("cpu", "cpu.cfs_quota_us", "cpu.cfs_period_us")]
        memories = [*_limits("", "memory.max"), *_limits("memory", "memory.limit_in_bytes")]
        return cls(
            min([cores or 1, *(math.ceil(quota / period) for quota, period in quotas)]),
            min([psutil.virtual_memory().total, *(limit for (limit,) in memories)]) / 2**20,
        )


def slowness() -> float:
    """A job's time here over the cost model's, judged by one core's matrix products."""
    import numpy as np
    from threadpoolctl import threadpool_limits

    with threadpool_limits(1):
        matrix = np.ones((_SIDE, _SIDE))
        began = time.thread_time()
        for _ in range(_PRODUCTS):
            matrix @ matrix
    return (time.thread_time() - began) * _MODEL_FLOPS / (2 * _PRODUCTS * _SIDE**3)


def _limits(controller: str, *files: str) -> list[list[int]]:
    """The numbers in `files`, for this process's control group and those above it that set any."""
    own = Path()
    with suppress(OSError):
        for _, controllers, path in (x.split(":", 2) for x in _MEMBERSHIP.read_text().splitlines()):
            own = Path(path.lstrip("/")) if controller in controllers.split(",") else own
    limits = []
    for group in (own, *own.parents):
        with suppress(OSError, ValueError):  # no such group, or `max`
            texts = [(_GROUPS / controller / group / name).read_text() for name in files]
            limits.append([int(word) for word in " ".join(texts).split()])
    return [numbers for numbers in limits if numbers and numbers[0] > 0]
