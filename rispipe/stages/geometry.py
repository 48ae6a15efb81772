"""The `geometry` stage: positions, LOS, gains, Rician factors, and the paths' angles and shares."""

from collections.abc import Iterable, Iterator, Sequence
from operator import attrgetter
from typing import Any

import numpy as np
import xarray as xr

from rispipe.arrays import Array
from rispipe.propagation.links import Directions, Drop, Links
from rispipe.propagation.paths import PATH
from rispipe.settings.kinds import LINK_KINDS, NEIGHBOURS, LinkKind, Node
from rispipe.settings.simulation import Simulation
from rispipe.sites.site import Site
from rispipe.storage.datasets import Variable, labelled
from rispipe.streams import Streams

# The fields of `Links` that are stored as they are, each with its unit and meaning.
_FIELDS = {
    "gain_db": ("dB", "gain, -inf if blocked"),
    "rician_factor_db": ("dB", "Rician factor, -inf with no specular path"),
    "path_share": ("1", "share of the specular power"),
    "path_delay_ns": ("ns", "delay"),
    "diffuse_delay_ns": (
        "ns",
        "first arrival of the diffuse part; NaN where its paths have delays",
    ),
    "delay_spread_ns": ("ns", "of the diffuse part; NaN likewise"),
}
_WEAK_UNITS = dict.fromkeys(PATH.names or (), "degree") | {"gain": "1", "delay_ns": "ns"}


def geometry(simulation: Simulation, drops: Sequence[int], site: Site) -> xr.Dataset:
    drawn = [site(Streams(simulation.seed, index)) for index in drops]
    positions = np.array([drop.ue_position_m for drop in drawn])
    variables = {"ue_position_m": Variable("drop ue axis", positions, "m", "position of the UE")}
    for kind in drawn[0].links:
        variables |= _variables(kind, [drop.links[kind] for drop in drawn])
    for node in drawn[0].sending:
        shares = np.array([drop.sending[node] for drop in drawn])
        meaning = f"power of the {node.label}, as a share of its full power"
        variables[node.sending_name] = Variable(f"drop {node.name}", shares, "1", meaning)
    return labelled("geometry", simulation, variables | site.facts(), drop=list(drops))


def _angle_prefix(kind: LinkKind, end: Node) -> str:
    """Return the prefix of an angle's variable, which omits the end if the link has one array."""
    if end == kind.array and not kind.joins_arrays:
        return kind.name
    return f"{kind.name}_{end.name}"


def _variables(kind: LinkKind, drops: Sequence[Links]) -> dict[str, Variable]:
    is_traced = drops[0].weak.shape[-1] > 0
    per_link = " ".join(["drop", *kind.dimensions])

    def stacked(attribute: str, units: str, long_name: str) -> Variable:
        values = np.array([attrgetter(attribute)(links) for links in drops])
        dimensions = f"{per_link} path" if "path_" in attribute else per_link
        return Variable(dimensions, values, units, long_name)

    los = np.array([links.los for links in drops], np.int8)
    variables = {f"{kind.name}_los": Variable(per_link, los, "1", "1 if there is line of sight")}
    for field, (units, meaning) in _FIELDS.items():
        variables[f"{kind.name}_{field}"] = stacked(field, units, meaning)
    if is_traced:
        weak = np.array([links.weak for links in drops])
        dimension = "neighbour_path" if kind.interferes else "weak_path"
        for field, units in _WEAK_UNITS.items():
            variables[f"{kind.name}_weak_{field}"] = Variable(
                f"{per_link} {dimension}", weak[field].copy(), units, "of a diffuse part's path"
            )
    ends = {"arrival": kind.array}
    if kind.joins_arrays or (is_traced and not kind.interferes):
        ends["departure"] = kind.source
    for attribute, end in ends.items():
        prefix = _angle_prefix(kind, end)
        for angle in ("azimuth", "elevation"):
            meaning = f"{angle} at the {end.label}"
            for field, long_name in ((angle, f"nominal {meaning}"), (f"path_{angle}", meaning)):
                variables[f"{prefix}_{field}_deg"] = stacked(
                    f"{attribute}.{field}_deg", "degree", long_name
                )
    return variables


def drops_in(dataset: xr.Dataset) -> list[Drop]:
    """Read the drops that the `geometry` stage stored."""
    stored = {name: variable.values for name, variable in dataset.variables.items()}
    kinds = [kind for kind in LINK_KINDS if f"{kind.name}_gain_db" in stored]

    def each_drop(kind: LinkKind) -> list[Links]:
        shares = stored[f"{kind.name}_path_share"]

        def read(prefix: str, name: str) -> Array:
            """NaN, for what only a traced site gives."""
            if f"{prefix}_{name}" in stored:
                return np.asarray(stored[f"{prefix}_{name}"])
            return np.full(shares.shape if "path_" in name else shares.shape[:-1], np.nan)

        def directions(end: Node) -> Iterator[Directions]:
            prefix = _angle_prefix(kind, end)
            return map(Directions, *(read(prefix, x) for x in Directions.__dataclass_fields__))

        weak = np.zeros((*shares.shape[:-1], 0), PATH)
        if f"{kind.name}_weak_gain" in stored:
            weak = np.zeros(read(kind.name, "weak_gain").shape, PATH)
            for field in _WEAK_UNITS:
                weak[field] = read(kind.name, f"weak_{field}")
        columns: dict[str, Iterable[Any]] = {field: read(kind.name, field) for field in _FIELDS}
        columns |= {"los": read(kind.name, "los").astype(bool), "weak": weak}
        columns |= {"arrival": directions(kind.array), "departure": directions(kind.source)}
        return list(map(Links, *(columns[field] for field in Links.__dataclass_fields__)))

    links = {kind: each_drop(kind) for kind in kinds}
    senders = [node for node in NEIGHBOURS if node.sending_name in stored]
    return [
        Drop(
            {kind: links[kind][drop] for kind in kinds},
            stored["ue_position_m"][drop],
            {node: stored[node.sending_name][drop] for node in senders},
        )
        for drop in range(dataset.sizes["drop"])
    ]
