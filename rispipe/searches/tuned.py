"""What all searches share: their drops, and putting their results in place of `auto`."""

from collections.abc import Sequence
from typing import Any

import xarray as xr

from rispipe.settings.pilot_lengths import with_pilot_settings
from rispipe.settings.simulation import BLOCKS, Simulation
from rispipe.streams import Streams


def tuning_streams(simulation: Simulation) -> list[Streams]:
    wanted = simulation.tuning.drops
    count = min(wanted, len(simulation.drop_sources) or wanted)
    return [Streams(simulation.seed, index).apart("tuning") for index in range(count)]


def tuned(simulation: Simulation, searches: Sequence[xr.Dataset]) -> Simulation:
    """`simulation` with each search's best candidate in place of `auto`."""
    pilots: dict[str, Any] = {}
    blocks = simulation.realizations
    for search in searches:
        name = search.attrs["operation"]
        if name == BLOCKS:
            blocks = int(search.attrs["chosen"])
        else:
            best = search["candidate"].values[search["mean_se"].values.argmax()]
            pilots[name] = tuple(map(int, best.split("x"))) if isinstance(best, str) else int(best)
    system = with_pilot_settings(simulation.system, pilots)
    return simulation.model_copy(update={"system": system, "realizations": blocks})
