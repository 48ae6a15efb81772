"""Candidate places for the RISs, as variables of a dataset."""

from typing import NamedTuple

import numpy as np
import xarray as xr

from rispipe.arrays import Array
from rispipe.derived.search_for_places import with_places
from rispipe.settings.simulation import Simulation
from rispipe.storage.datasets import Variable

_VARIABLES = {
    "position_m": ("m", "where a RIS could hang"),
    "boresight_deg": ("degree", "its bearing"),
    "link_budget_db": ("dB", "mean line-of-sight gain through it, against the best's"),
    "chosen": ("1", "1, 2, … in the order of choice, or 0"),
    "worth": ("1", "the answer's statistic with a RIS there alone, on the search's own drops"),
    "tied_with": ("1", "other candidates that tied with it in that statistic when it was chosen"),
}


class Places(NamedTuple):
    """What is unknown is NaN."""

    position_m: Array
    boresight_deg: Array
    link_budget_db: Array
    chosen: Array
    worth: Array
    tied_with: Array

    @classmethod
    def untried(
        cls, position_m: Array, boresight_deg: Array, link_budget_db: Array, chosen: Array
    ) -> "Places":
        worth = np.full(len(chosen), np.nan)
        return cls(position_m, boresight_deg, link_budget_db, chosen, worth, np.zeros_like(chosen))

    @classmethod
    def of(cls, dataset: xr.Dataset) -> "Places":
        known = dataset["placement_chosen"].notnull().values  # a sweep pads its points
        return cls(*(dataset[f"placement_{name}"].values[known] for name in cls._fields))

    @property
    def order(self) -> list[int]:
        """The chosen ones."""
        return sorted(np.flatnonzero(self.chosen).tolist(), key=lambda index: self.chosen[index])

    def variables(self) -> dict[str, Variable]:
        return {
            f"placement_{name}": Variable(
                "placement_candidate axis" if values.ndim > 1 else "placement_candidate",
                values,
                *_VARIABLES[name],
            )
            for name, values in self._asdict().items()
        }

    def taken_by(self, simulation: Simulation, indices: list[int]) -> Simulation:
        places = [
            (tuple(self.position_m[x].tolist()), float(self.boresight_deg[x])) for x in indices
        ]
        return with_places(simulation, places)


def placed(simulation: Simulation, dataset: xr.Dataset | None) -> Simulation:
    """With its RISs at the first chosen places, if it awaits any."""
    if dataset is None or not simulation.system.ris.placement:
        return simulation
    places = Places.of(dataset)
    return places.taken_by(simulation, places.order[: simulation.surfaces])
