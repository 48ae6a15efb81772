"""Where each RIS's elements are: in its own patches, and in a setting of all the RISs."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rispipe.arrays import Array
from rispipe.settings.system import Grid


def patches(grid: Grid, shape: tuple[int, int]) -> Array:
    """The elements of each (rows, columns) patch, `[patches, elements]`.

    Patches are numbered along the columns first: left to right, then the next band of rows.
    """
    rows, columns = shape
    elements = np.arange(grid.size).reshape(-1, columns, grid.rows // rows, rows)
    return elements.transpose(2, 0, 1, 3).reshape(-1, rows * columns)


@dataclass(frozen=True)
class Layout:
    """A *setting* has all RISs' elements in a row, `[B, ΣN]`; or `[B, L, N]` if they are alike."""

    grids: tuple[Grid, ...]

    @cached_property
    def sizes(self) -> Array:
        return np.array([grid.size for grid in self.grids])

    @cached_property
    def _spans(self) -> list[slice]:
        return list(map(slice, np.cumsum(self.sizes) - self.sizes, np.cumsum(self.sizes)))

    @cached_property
    def are_alike(self) -> bool:
        return len(set(self.grids)) == 1

    def split(self, setting: Array) -> list[Array]:
        """`[B, N]` for each RIS."""
        flat = setting.reshape(len(setting), -1)
        return [flat[:, span] for span in self._spans]

    def join(self, parts: Sequence[Array]) -> Array:
        return np.stack(parts, axis=1) if self.are_alike else np.concatenate(parts, axis=1)

    def patches(self, shape: tuple[int, int]) -> Array:
        """Of all RISs, `[ΣR, n]`, as places in that row."""
        each = zip(self.grids, self._spans, strict=True)
        return np.concatenate([patches(grid, shape) + span.start for grid, span in each])
