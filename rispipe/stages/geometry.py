"""The `geometry` stage: positions, LOS, gains, Rician factors, and the paths' angles and shares."""

from collections.abc import Sequence
from operator import attrgetter

import numpy as np
import xarray as xr

from rispipe.arrays import Array
from rispipe.propagation.links import Directions, Drop, Links
from rispipe.settings.simulation import Simulation
from rispipe.stages.sites import Site
from rispipe.storage.datasets import Variable, labelled
from rispipe.streams import Streams

_LINKS = {"ue_bs": "ue", "ue_ris": "ue ris", "ris_bs": "ris"}
# Prefix in the dataset: (attribute of a drop, dimensions, where the angles are measured).
_ENDS = {
    "ue_bs": ("ue_bs.arrival", "ue", "the BS"),
    "ue_ris": ("ue_ris.arrival", "ue ris", "the RIS"),
    "ris_bs_bs": ("ris_bs.arrival", "ris", "the BS"),
    "ris_bs_ris": ("ris_departure", "ris", "the RIS"),
}


def geometry(simulation: Simulation, indices: Sequence[int], site: Site) -> xr.Dataset:
    drops = [site(Streams(simulation.seed, index)) for index in indices]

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
    for prefix, (attribute, links, array) in _ENDS.items():
        for angle in ("azimuth", "elevation"):
            variables[f"{prefix}_{angle}_deg"] = per_drop(
                f"{attribute}.{angle}_deg", links, "degree", f"nominal {angle} at {array}"
            )
            variables[f"{prefix}_path_{angle}_deg"] = per_drop(
                f"{attribute}.path_{angle}_deg", f"{links} path", "degree", f"{angle} at {array}"
            )
    return labelled("geometry", simulation, variables | site.facts(), drop=list(indices))


def drops_in(dataset: xr.Dataset) -> list[Drop]:
    """The drops that `geometry` stored."""
    stored = {name: variable.values for name, variable in dataset.data_vars.items()}

    def drop(index: int) -> Drop:
        def read(prefix: str, *names: str) -> list[Array]:
            return [stored[f"{prefix}_{name}"][index] for name in names]

        def end(prefix: str) -> Directions:
            return Directions(*read(prefix, *Directions.__dataclass_fields__))

        def links(kind: str, arrival: str) -> Links:
            gain_db, rician_db, shares, los = read(
                kind, "gain_db", "rician_factor_db", "path_share", "los"
            )
            return Links(gain_db, rician_db, shares, los.astype(bool), end(arrival))

        return Drop(
            links("ue_bs", "ue_bs"),
            links("ue_ris", "ue_ris"),
            links("ris_bs", "ris_bs_bs"),
            end("ris_bs_ris"),
            stored["ue_position_m"][index],
        )

    return [drop(index) for index in range(dataset.sizes["drop"])]
