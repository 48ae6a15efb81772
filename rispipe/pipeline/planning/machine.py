"""What this process may use of the machine, within a container's or a batch job's quota."""

import time
from typing import NamedTuple

# The cost model's rates are those of a core with so many double-precision operations a second.
_MODEL_FLOPS = 36e9
_SIDE = 600
_PRODUCTS = 10


class Machine(NamedTuple):
    cores: int
    memory_mb: float

    @classmethod
    def here(cls) -> "Machine":
        from dask.system import cpu_count
        from distributed.system import memory_limit

        return cls(cpu_count(), memory_limit() / 2**20)


def slowness() -> float:
    """Measure this machine's time relative to the cost model, from one core's matrix products."""
    import numpy as np
    from threadpoolctl import threadpool_limits

    with threadpool_limits(1):
        matrix = np.ones((_SIDE, _SIDE))
        began = time.thread_time()
        for _ in range(_PRODUCTS):
            matrix @ matrix
    return (time.thread_time() - began) * _MODEL_FLOPS / (2 * _PRODUCTS * _SIDE**3)
