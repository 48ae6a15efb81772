"""What all searches share: their drops, and putting their results in place of `auto`."""

from collections.abc import Sequence
from typing import Any

import xarray as xr

from rispipe.derived.auto_settings import BLOCKS, GAIN_SEARCHES, SUBBANDS, gain_key
from rispipe.derived.band import with_subbands
from rispipe.derived.pilot_lengths import with_pilot_settings
from rispipe.settings.simulation import Simulation
from rispipe.streams import Streams


def tuning_streams(simulation: Simulation) -> list[Streams]:
    wanted = simulation.tuning.drops
    count = min(wanted, len(simulation.drop_sources) or wanted)
    return [Streams(simulation.seed, index).apart("tuning") for index in range(count)]


def tuned(simulation: Simulation, searches: Sequence[xr.Dataset]) -> Simulation:
    """`simulation` with each search's best candidate in place of `auto`."""
    chosen: dict[str, Any] = {}
    system = simulation.system
    for search in searches:
        name, labels = search.attrs["operation"], search["candidate"].values
        if name in GAIN_SEARCHES:
            system = system.with_setting(gain_key(name), float(search.attrs["chosen"]))
            continue
        best = search.attrs.get("chosen") or labels[search["mean_se"].values.argmax()]
        chosen[name] = tuple(map(int, best.split("x"))) if isinstance(best, str) else int(best)
    blocks = chosen.pop(BLOCKS, simulation.realizations)
    system = with_pilot_settings(with_subbands(system, chosen.pop(SUBBANDS, 1)), chosen)
    return simulation.model_copy(update={"system": system, "realizations": blocks})
