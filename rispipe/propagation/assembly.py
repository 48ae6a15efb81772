"""Single links, and stacking them into a drop."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from rispipe.arrays import Array
from rispipe.propagation.links import Directions, Drop, Links
from rispipe.propagation.paths import NO_PATHS, padded
from rispipe.settings.kinds import RIS, UE, LinkKind, Node


class Link(NamedTuple):
    """One link. Each end is `[1 + paths, 2]`: the nominal (azimuth, elevation), then the paths'."""

    gain_db: float
    rician_factor_db: float
    path_share: Array
    los: bool
    arrival_deg: Array
    departure_deg: Array | None = None
    path_delay_ns: Array | None = None
    weak: Array = NO_PATHS
    diffuse_delay_ns: float = math.nan
    delay_spread_ns: float = math.nan


def stacked(links: Sequence[Link], shape: tuple[int, ...], paths: int, weak_paths: int) -> Links:
    """Padded to so many paths."""

    def rows(lists: Sequence[Array | None], *size: int) -> Array:
        table = np.zeros((len(lists), *size))
        for row, values in zip(table, lists, strict=True):
            if values is None:
                row[:] = np.nan
            else:
                row[: len(values)] = values
        return table.reshape(*shape, *size)

    def directions(ends: Sequence[Array | None]) -> Directions:
        both = rows(ends, 1 + paths, 2)
        return Directions(both[..., 0, 0], both[..., 0, 1], both[..., 1:, 0], both[..., 1:, 1])

    return Links(
        gain_db=np.array([link.gain_db for link in links]).reshape(shape),
        rician_factor_db=np.array([link.rician_factor_db for link in links]).reshape(shape),
        path_share=rows([link.path_share for link in links], paths),
        los=np.array([link.los for link in links], bool).reshape(shape),
        arrival=directions([link.arrival_deg for link in links]),
        departure=directions([link.departure_deg for link in links]),
        path_delay_ns=rows([link.path_delay_ns for link in links], paths),
        diffuse_delay_ns=np.array([link.diffuse_delay_ns for link in links]).reshape(shape),
        delay_spread_ns=np.array([link.delay_spread_ns for link in links]).reshape(shape),
        weak=padded([link.weak for link in links], weak_paths).reshape(*shape, weak_paths),
    )


def assemble_drop(
    links: Mapping[LinkKind, Sequence[Link]],
    ue_position_m: Array,
    paths: int,
    weak_paths: int = 0,
    sending: Mapping[Node, Array] | None = None,
) -> Drop:
    """Stack lists of links into a drop. In each list, the array's index runs fastest."""
    sending = sending or {}
    sources = {UE: len(ue_position_m)} | {node: len(shares) for node, shares in sending.items()}

    def stack(kind: LinkKind) -> Links:
        own = links[kind]
        shape: tuple[int, ...] = (len(own),)
        if len(kind.dimensions) == 2:
            shape = sources[kind.source], len(own) // sources[kind.source]
        return stacked(own, shape, paths, weak_paths)

    return Drop({kind: stack(kind) for kind in links}, ue_position_m, sending)


def without_surfaces(drop: Drop) -> Drop:
    paths = drop.ue_bs.path_share.shape[1]
    emptied: dict[LinkKind, list[Link]] = {kind: [] for kind in RIS.links if kind in drop.links}
    empty = assemble_drop(emptied, drop.ue_position_m, paths, sending=drop.sending)
    return drop.with_links(empty.links)
