"""The engine's channel realizations, written out in full for users to look at."""

import numpy as np
import xarray as xr

from rispipe.engine.channels.fading import chunks
from rispipe.engine.channels.statistics import DropStatistics
from rispipe.propagation.correlation import correlate
from rispipe.settings.simulation import Simulation
from rispipe.stages.in_memory import site_here
from rispipe.storage.datasets import Variable, labelled
from rispipe.streams import Streams


def channels(simulation: Simulation, index: int, blocks: int) -> xr.Dataset:
    """h, f and G of drop `index`, as complex amplitude gains."""
    system, streams = simulation.system, Streams(simulation.seed, index)
    drop = site_here(simulation)(streams)
    statistics = DropStatistics(drop, correlate(drop, system), system)
    antennas, elements = system.bs.antennas, system.ris.grid.size
    direct = np.empty((blocks, drop.users, antennas), np.complex64)
    incident = np.empty((blocks, drop.users, drop.surfaces, elements), np.complex64)
    onward = np.empty((blocks, drop.surfaces, antennas, elements), np.complex64)
    scale = system.radio.full_power_snr**-0.5
    for chunk in chunks(statistics, streams, blocks):
        span = slice(chunk.start, chunk.start + chunk.blocks)
        direct[span] = scale * chunk.direct
        for ris, samples in enumerate(chunk.surfaces):
            incident[span, :, ris], onward[span, ris] = (
                samples.incident,
                scale * samples.dense_onward(),
            )
    variables = {
        "ue_bs": Variable("block ue antenna", direct, "1", "direct channel h"),
        "ue_ris": Variable("block ue ris element", incident, "1", "UE-RIS channel f"),
        "ris_bs": Variable("block ris antenna element", onward, "1", "RIS-BS channel G"),
    }
    return labelled("correlation", simulation, variables).assign_attrs(stage="channels", drop=index)
