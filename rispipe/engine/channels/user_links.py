"""The links from every UE to one array, as lag tables and as factors to draw from."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from rispipe.arrays import Array
from rispipe.engine.channels.beams import FrontEnd
from rispipe.engine.numerics.factors import (
    dominant_space,
    fold,
    fold_steering,
    folded_factor,
    pinned_direction,
    unfold,
)
from rispipe.engine.numerics.precision import in_single
from rispipe.propagation import lags
from rispipe.propagation.links import Links
from rispipe.settings.system import Grid


def diffuse_tolerance(truncation: float, diffuse_power: float, path_power: Array) -> float:
    """`truncation` of the whole link's power, as a share of its diffuse part."""
    if diffuse_power == 0:
        return np.inf
    return float(truncation * (1 + path_power.sum() / diffuse_power))


@dataclass(frozen=True)
class UserLinks:
    """h_k or f_kℓ."""

    tables: Array  # [K] lag tables of R̄ = Σ_s h̄_s·h̄_sᴴ + R
    factorise: Callable[[], list[Array]]  # slow, and not needed by all
    paths: list[int]  # how many rows of each factor are specular
    links: Links
    index: list[tuple[int, ...]]  # of each UE's link among `links`

    @classmethod
    def of(
        cls,
        links: Links,
        index: tuple[Any, ...],
        correlation: Array,
        grid: Grid,
        scale: float,
        truncation: float,
    ) -> "UserLinks":
        diffuse = scale * links.diffuse_power[index]
        specular = scale * links.path_power[index]
        angles = links.arrival.path_azimuth_deg[index], links.arrival.path_elevation_deg[index]
        path_tables = lags.steering_table(grid, *angles)
        path_rows = np.sqrt(specular)[..., None] * fold_steering(lags.first_column(path_tables))

        def factor(ue: int) -> Array:
            tolerance = diffuse_tolerance(truncation, diffuse[ue], specular[ue])
            diffuse_rows = np.sqrt(diffuse[ue]) * folded_factor(correlation[ue], tolerance)
            return np.vstack([path_rows[ue, specular[ue] > 0], diffuse_rows])

        tables = diffuse[:, None, None] * correlation
        tables += (specular[..., None, None] * path_tables).sum(axis=1)
        users = range(len(diffuse))
        paths = np.count_nonzero(specular, axis=1).tolist()
        own = [(ue, *index[1:]) for ue in users]
        return cls(tables, lambda: list(map(factor, users)), paths, links, own)

    def has_line_of_sight(self, ue: int) -> bool:
        """It is then the first row of that UE's factor."""
        index = self.index[ue]
        return bool(self.links.los[index] and self.links.path_power[index][0] > 0)

    def behind(self, front_end: FrontEnd) -> "UserLinks":
        """With factors at the BS's outputs. The same weights give the same channels."""
        if front_end.changes_nothing:
            return self
        return replace(
            self, factorise=lambda: [fold(front_end.vectors(unfold(x))) for x in self.folded]
        )

    @cached_property
    def folded(self) -> list[Array]:
        """K factors `[rank, elements]`: the specular paths, then the diffuse part."""
        return self.factorise()

    @cached_property
    def single_folded(self) -> list[Array]:
        return [in_single(factor) for factor in self.folded]

    def dominant_direction(self, ue: int) -> Array:
        """The unit-norm dominant eigenvector of R̄."""
        return pinned_direction(unfold(dominant_space(self.folded[ue])))
