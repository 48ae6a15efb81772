"""Gradient ascent with Adam's running averages (Kingma and Ba, 2015)."""

import numpy as np

from rispipe.arrays import Array

# Of the gradient's size. It is short, since the climbs are, and their gradients fall fast.
_MEMORY = 0.5


def schedule(steps: int, *spans: tuple[float, float]) -> list[list[float]]:
    """List the values at each step, as they move geometrically through each (first, last) span."""
    first, last = np.transpose(spans)
    return list(np.geomspace(first, last, steps).tolist())


class Adam:
    """Turns gradients into steps of about unit size.

    `runs` has the lengths of consecutive runs of entries that share one scale, such as each RIS's.
    """

    def __init__(self, momentum: float, runs: Array | None = None, floor: float = 1e-30) -> None:
        self._momentum = momentum
        self._runs = runs
        self._floor = floor
        self._mean: Array | float = 0.0
        self._square: Array | float = 0.0
        self._count = 0

    def step(self, gradient: Array) -> Array:
        self._count += 1
        self._mean += (1 - self._momentum) * (gradient - self._mean)
        square = np.square(gradient)
        if (runs := self._runs) is not None:
            sums = np.add.reduceat(square.reshape(len(square), -1), runs.cumsum() - runs, axis=1)
            square = (sums / runs).repeat(runs, axis=1).reshape(square.shape)
        self._square += (1 - _MEMORY) * (square - self._square)
        size = np.sqrt(self._square / (1 - _MEMORY**self._count)) + self._floor
        return np.asarray(self._mean / (1 - self._momentum**self._count) / size, np.float32)
