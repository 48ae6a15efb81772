"""Candidate places for one kind of device, as variables of a dataset."""

import itertools
from typing import NamedTuple

import numpy as np
import xarray as xr

from rispipe.arrays import Array
from rispipe.derived.search_for_places import with_places
from rispipe.settings.kinds import DeviceKind
from rispipe.settings.simulation import Simulation
from rispipe.storage.datasets import Variable

_VARIABLES = {
    "position_m": ("m", "where a device could hang"),
    "boresight_deg": ("degree", "its bearing"),
    "link_budget_db": ("dB", "mean line-of-sight gain through it, against the best's"),
    "chosen": ("1", "1, 2, … in the order of choice, or 0"),
    "worth": ("1", "the answer's statistic with one there alone, on the search's own drops"),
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
    def listed(cls, position_m: Array, boresight_deg: Array) -> "Places":
        """Build the places of a user's list, all of which are tried in their order."""
        count = len(position_m)
        return cls.untried(position_m, boresight_deg, np.full(count, np.nan), 1 + np.arange(count))

    @classmethod
    def of(cls, dataset: xr.Dataset, kind: DeviceKind) -> "Places":
        known = dataset[f"{kind.search}_chosen"].notnull().values  # a sweep pads its points
        return cls(*(dataset[f"{kind.search}_{name}"].values[known] for name in cls._fields))

    @property
    def order(self) -> list[int]:
        """The chosen ones."""
        return sorted(np.flatnonzero(self.chosen).tolist(), key=lambda index: self.chosen[index])

    def followed_by(self, others: "Places") -> "Places":
        """Add the chosen ones of `others`, after those that are chosen here."""
        taken = {tuple(x) for x in self.position_m[self.order].tolist()}
        new = [x for x in others.order if tuple(others.position_m[x].tolist()) not in taken]
        numbers = self.chosen.max() + 1 + np.arange(len(new))
        added = self.untried(
            others.position_m[new], others.boresight_deg[new], np.full(len(new), np.nan), numbers
        )
        return Places(*map(np.concatenate, zip(self, added, strict=True)))

    def variables(self, kind: DeviceKind) -> dict[str, Variable]:
        candidate = f"{kind.search}_candidate"
        return {
            f"{kind.search}_{name}": Variable(
                f"{candidate} axis" if values.ndim > 1 else candidate, values, *_VARIABLES[name]
            )
            for name, values in self._asdict().items()
        }

    def taken_by(self, simulation: Simulation, kind: DeviceKind, indices: list[int]) -> Simulation:
        places = [
            (tuple(self.position_m[x].tolist()), float(self.boresight_deg[x])) for x in indices
        ]
        return with_places(simulation, kind, places)


def placed(simulation: Simulation, *searched: xr.Dataset) -> Simulation:
    """Put the simulation's devices at the first chosen places, if it awaits any."""
    for kind, dataset in itertools.product(simulation.system.placed_kinds, searched):
        if f"{kind.search}_chosen" in dataset:
            places = Places.of(dataset, kind)
            first = places.order[: simulation.count_of(kind)]
            simulation = places.taken_by(simulation, kind, first)
    return simulation
