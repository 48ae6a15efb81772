"""The links from every UE to one array, as lag tables and as factors for drawing channels."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from rispipe.arrays import Array
from rispipe.engine.channels.beams import FrontEnd
from rispipe.engine.numerics.factors import (
    fold,
    fold_steering,
    folded_factor,
)
from rispipe.engine.numerics.link_factor import LinkFactor
from rispipe.engine.numerics.precision import in_single
from rispipe.propagation import lags
from rispipe.propagation.links import Links
from rispipe.settings.system import Grid


def diffuse_tolerance(truncation: float, diffuse_power: float, path_power: Array) -> float:
    """Convert a share of a link's whole power into a share of its diffuse part."""
    if diffuse_power == 0:
        return np.inf
    return float(truncation * (1 + path_power.sum() / diffuse_power))


@dataclass(frozen=True)
class UserLinks:
    """The statistics of the UEs' channels to the BS (h_k), or to one RIS (f_kℓ)."""

    tables: Array  # [K] lag tables of R̄ = Σ_s h̄_s·h̄_sᴴ + R
    factorise: Callable[[], list[LinkFactor]]  # slow, and not needed by all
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
        """Collect the links at `index`, with their powers multiplied by `scale`.

        Each factor may leave out the share `truncation` of its link's power.
        """
        diffuse = scale * links.diffuse_power[index]
        specular = scale * links.path_power[index]
        angles = links.arrival.path_azimuth_deg[index], links.arrival.path_elevation_deg[index]
        path_tables = lags.steering_table(grid, *angles)
        path_rows = np.sqrt(specular)[..., None] * fold_steering(lags.first_column(path_tables))

        def factor(ue: int) -> LinkFactor:
            paths = path_rows[ue, specular[ue] > 0]
            if lags.is_white(correlation[ue]):
                return LinkFactor(paths, math.sqrt(diffuse[ue]), is_folded=True)
            tolerance = diffuse_tolerance(truncation, diffuse[ue], specular[ue])
            unit = folded_factor(correlation[ue], tolerance)
            rows = np.vstack([paths, unit], dtype=unit.dtype)
            rows[len(paths) :] *= math.sqrt(diffuse[ue])
            return LinkFactor(in_single(rows) if rows.dtype == np.float32 else rows, is_folded=True)

        tables = diffuse[:, None, None] * correlation
        tables += (specular[..., None, None] * path_tables).sum(axis=1)
        users = range(len(diffuse))
        paths = np.count_nonzero(specular, axis=1).tolist()
        own = [(ue, *index[1:]) for ue in users]
        return cls(tables, lambda: list(map(factor, users)), paths, links, own)

    def has_line_of_sight(self, ue: int) -> bool:
        """Tell whether a UE's link has a line of sight, which is then its factor's first row."""
        index = self.index[ue]
        return bool(self.links.los[index] and self.links.path_power[index][0] > 0)

    def behind(self, front_end: FrontEnd) -> "UserLinks":
        """Move the factors to the BS's outputs. The same weights still give the same channels."""
        if front_end.changes_nothing:
            return self

        def factorise() -> list[LinkFactor]:
            behind = (fold(front_end.vectors(factor.dense)) for factor in self.factors)
            return [LinkFactor(rows, is_folded=True) for rows in behind]

        return replace(self, factorise=factorise)

    @cached_property
    def factors(self) -> list[LinkFactor]:
        """Each UE's factor, whose rows are the specular paths and then the diffuse part."""
        return self.factorise()
