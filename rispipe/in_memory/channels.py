"""The engine's channel realizations, written out in full for users to look at."""

import numpy as np
import xarray as xr

from rispipe.engine.channels.band import offsets_hz
from rispipe.engine.channels.fading import chunks
from rispipe.engine.channels.statistics import DropStatistics
from rispipe.in_memory.stages import site_here
from rispipe.propagation.correlation import correlate
from rispipe.searches.subbands import search_subbands
from rispipe.searches.trials import tuned
from rispipe.settings.simulation import Simulation
from rispipe.storage.datasets import Variable, labelled
from rispipe.streams import Streams


def channels(simulation: Simulation, index: int, blocks: int) -> xr.Dataset:
    """h, f and G of drop `index`, as complex amplitude gains."""
    site, streams = site_here(simulation), Streams(simulation.seed, index)
    is_auto = simulation.system.radio.subbands == "auto"
    system = tuned(simulation, [search_subbands(simulation, site)] if is_auto else []).system
    drop, subbands = site(streams), system.radio.subband_count
    statistics = DropStatistics(drop, correlate(drop, system), system).with_amplifying(None)
    antennas, elements, rows = system.bs.antennas, system.ris.envelope.size, blocks * subbands
    direct = np.empty((rows, drop.users, antennas), np.complex64)
    incident = np.full((rows, drop.users, drop.surfaces, elements), np.nan, np.complex64)
    onward = np.full((rows, drop.surfaces, antennas, elements), np.nan, np.complex64)
    scale = system.radio.full_power_snr**-0.5
    for chunk in chunks(statistics, streams, blocks, subbands):
        span = slice(subbands * chunk.draws.start, subbands * (chunk.draws.start + chunk.slots))
        direct[span] = scale * chunk.direct
        for ris, samples in enumerate(chunk.surfaces):
            own = slice(samples.statistics.grid.size)
            incident[span, :, ris, own] = samples.incident
            onward[span, ris, :, own] = scale * samples.dense_onward()
    variables = {
        name: Variable(
            f"block subband {rest}", x.reshape(blocks, subbands, *x.shape[1:]), "1", what
        )
        for name, rest, x, what in (
            ("ue_bs", "ue antenna", direct, "direct channel h"),
            ("ue_ris", "ue ris element", incident, "UE-RIS channel f"),
            ("ris_bs", "ris antenna element", onward, "RIS-BS channel G"),
        )
    }
    drawn = labelled("correlation", simulation, variables).assign_attrs(
        stage="channels", drop=index
    )
    offsets = "subband", offsets_hz(system.radio), {"units": "Hz", "long_name": "from the carrier"}
    is_wide = simulation.system.radio.subbands != 1
    return drawn.assign_coords(offset_hz=offsets) if is_wide else drawn.isel(subband=0, drop=True)
