"""The engine's channel realizations, written out in full for users to look at."""

import numpy as np
import xarray as xr

from rispipe.engine.channels.fading import chunks
from rispipe.engine.channels.statistics import DropStatistics
from rispipe.in_memory.stages import site_here
from rispipe.propagation.correlation import correlate
from rispipe.settings.simulation import Simulation
from rispipe.storage.datasets import Variable, labelled
from rispipe.streams import Streams


def channels(simulation: Simulation, index: int, blocks: int) -> xr.Dataset:
    """h, f and G of drop `index`, as complex amplitude gains."""
    system, streams = simulation.system, Streams(simulation.seed, index)
    drop = site_here(simulation)(streams)
    statistics = DropStatistics(drop, correlate(drop, system), system)
    antennas, elements = system.bs.antennas, system.ris.envelope.size
    direct = np.empty((blocks, drop.users, antennas), np.complex64)
    incident = np.full((blocks, drop.users, drop.surfaces, elements), np.nan, np.complex64)
    onward = np.full((blocks, drop.surfaces, antennas, elements), np.nan, np.complex64)
    scale = system.radio.full_power_snr**-0.5
    for chunk in chunks(statistics, streams, blocks):
        span = slice(chunk.draws.start, chunk.draws.start + chunk.blocks)
        direct[span] = scale * chunk.direct
        for ris, samples in enumerate(chunk.surfaces):
            own = slice(samples.statistics.grid.size)
            incident[span, :, ris, own] = samples.incident
            onward[span, ris, :, own] = scale * samples.dense_onward()
    variables = {
        "ue_bs": Variable("block ue antenna", direct, "1", "direct channel h"),
        "ue_ris": Variable("block ue ris element", incident, "1", "UE-RIS channel f"),
        "ris_bs": Variable("block ris antenna element", onward, "1", "RIS-BS channel G"),
    }
    return labelled("correlation", simulation, variables).assign_attrs(stage="channels", drop=index)
