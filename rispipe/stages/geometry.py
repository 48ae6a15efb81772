"""The `geometry` stage: positions, LOS, gains, Rician factors, and the paths' angles and shares."""

from collections.abc import Sequence
from dataclasses import replace
from operator import attrgetter

import numpy as np
import xarray as xr

from rispipe.arrays import Array
from rispipe.propagation.links import Directions, Drop, Links
from rispipe.propagation.paths import PATH
from rispipe.settings.simulation import Simulation
from rispipe.sites.site import Site
from rispipe.storage.datasets import Variable, labelled
from rispipe.storage.repeater_variables import for_repeaters, repeaters_as_ris
from rispipe.streams import Streams

_LINKS = {"ue_bs": "ue", "ue_ris": "ue ris", "ris_bs": "ris"}
# Prefix in the dataset: (kind of link, its end, where the angles are measured).
_ENDS = {
    "ue_bs": ("ue_bs", "arrival", "the BS"),
    "ue_ris": ("ue_ris", "arrival", "the RIS"),
    "ris_bs_bs": ("ris_bs", "arrival", "the BS"),
    "ris_bs_ris": ("ris_bs", "departure", "the RIS"),
}
_TRACED_ENDS = {f"{kind}_ue": (kind, "departure", "the UE") for kind in ("ue_bs", "ue_ris")}
_DELAYS = {
    "path_delay_ns": (" path", "delay"),
    "diffuse_delay_ns": ("", "first arrival of the diffuse part; NaN where its paths have delays"),
    "delay_spread_ns": ("", "of the diffuse part; NaN likewise"),
}
_WEAK_UNITS = dict.fromkeys(PATH.names or (), "degree") | {"gain": "1", "delay_ns": "ns"}


def geometry(simulation: Simulation, indices: Sequence[int], site: Site) -> xr.Dataset:
    drops = [site(Streams(simulation.seed, index)) for index in indices]
    variables = _variables(drops) | site.facts()
    if rivals := [drop.repeaters for drop in drops if drop.repeaters]:
        variables |= for_repeaters(_variables(rivals))
    return labelled("geometry", simulation, variables, drop=list(indices))


def _variables(drops: Sequence[Drop]) -> dict[str, Variable]:
    is_traced = drops[0].ue_bs.weak.size > 0

    def per_drop(attribute: str, dimensions: str, units: str, long_name: str) -> Variable:
        values = np.array([attrgetter(attribute)(drop) for drop in drops])
        return Variable(f"drop {dimensions}", values, units, long_name)

    variables = {"ue_position_m": per_drop("ue_position_m", "ue axis", "m", "position of the UE")}
    for kind, links in _LINKS.items():
        rician = per_drop(
            f"{kind}.rician_factor_db", links, "dB", "Rician factor, -inf with no specular path"
        )
        los = per_drop(f"{kind}.los", links, "1", "1 if there is line of sight")
        variables |= {
            f"{kind}_los": los._replace(values=los.values.astype(np.int8)),
            f"{kind}_gain_db": per_drop(f"{kind}.gain_db", links, "dB", "gain, -inf if blocked"),
            f"{kind}_rician_factor_db": rician,
            f"{kind}_path_share": per_drop(
                f"{kind}.path_share", f"{links} path", "1", "share of the specular power"
            ),
        }
        for name, (more, meaning) in _DELAYS.items():
            variables[f"{kind}_{name}"] = per_drop(f"{kind}.{name}", links + more, "ns", meaning)
        if is_traced:
            weak = per_drop(f"{kind}.weak", f"{links} weak_path", "", "of a diffuse part's path")
            for field, units in _WEAK_UNITS.items():
                variables[f"{kind}_weak_{field}"] = weak._replace(
                    values=weak.values[field].copy(), units=units
                )
    for prefix, (kind, end, array) in (_ENDS | _TRACED_ENDS if is_traced else _ENDS).items():
        attribute, links = f"{kind}.{end}", _LINKS[kind]
        for angle in ("azimuth", "elevation"):
            variables[f"{prefix}_{angle}_deg"] = per_drop(
                f"{attribute}.{angle}_deg", links, "degree", f"nominal {angle} at {array}"
            )
            variables[f"{prefix}_path_{angle}_deg"] = per_drop(
                f"{attribute}.path_{angle}_deg", f"{links} path", "degree", f"{angle} at {array}"
            )
    return variables


def drops_in(dataset: xr.Dataset) -> list[Drop]:
    """The drops that `geometry` stored."""
    drops = _drops_in(dataset)
    if (own := repeaters_as_ris(dataset)) is None:
        return drops
    return [replace(x, repeaters=y) for x, y in zip(drops, _drops_in(own), strict=True)]


def _drops_in(dataset: xr.Dataset) -> list[Drop]:
    stored = {name: variable.values for name, variable in dataset.data_vars.items()}

    prefixes = {end[:2]: prefix for prefix, end in (_ENDS | _TRACED_ENDS).items()}

    def links(kind: str, index: int) -> Links:
        gain_db, rician_db, shares, los = (
            stored[f"{kind}_{name}"][index]
            for name in ("gain_db", "rician_factor_db", "path_share", "los")
        )

        def read(prefix: str, name: str) -> Array:
            """NaN, for what only a traced site gives."""
            if f"{prefix}_{name}" in stored:
                return np.asarray(stored[f"{prefix}_{name}"][index])
            return np.full((shares if "path" in name else gain_db).shape, np.nan)

        arrival, departure = (
            Directions(*(read(prefixes[kind, end], x) for x in Directions.__dataclass_fields__))
            for end in ("arrival", "departure")
        )
        weak = np.zeros((*gain_db.shape, dataset.sizes.get("weak_path", 0)), PATH)
        for field in _WEAK_UNITS if weak.size else ():
            weak[field] = read(kind, f"weak_{field}")
        paths, first, spread = (read(kind, name) for name in _DELAYS)
        given = gain_db, rician_db, shares, los.astype(bool), arrival, departure
        return Links(*given, paths, first, spread, weak)

    def drop(index: int) -> Drop:
        ue_bs, ue_ris, ris_bs = (links(kind, index) for kind in _LINKS)
        return Drop(ue_bs, ue_ris, ris_bs, stored["ue_position_m"][index])

    return [drop(index) for index in range(dataset.sizes["drop"])]
