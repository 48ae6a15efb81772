"""The engine's channel realizations, written out in full for users to look at."""

from collections.abc import Callable, Iterator, Sequence
from itertools import takewhile

import numpy as np
import xarray as xr

from rispipe.engine.channels.band import offsets_hz
from rispipe.engine.channels.draws import Draws
from rispipe.engine.channels.fading import Chunk, chunks
from rispipe.engine.channels.statistics import DropStatistics
from rispipe.propagation.correlation import correlate
from rispipe.searches.subbands import search_subbands
from rispipe.searches.trials import tuned
from rispipe.settings.kinds import RIS
from rispipe.settings.simulation import Simulation
from rispipe.sites.site import Site
from rispipe.storage.datasets import Variable, labelled
from rispipe.streams import Streams

Searching = Callable[[], Sequence[xr.Dataset]]


def _study_chunks(
    statistics: DropStatistics, streams: Streams, own_slots: int, slots: int
) -> Iterator[Chunk]:
    """Yield the study's own chunks of blocks, and then any further ones.

    A chunk's random numbers depend on its length, so the study's chunks are always drawn whole.
    """
    subbands = statistics.system.radio.subband_count
    yield from takewhile(
        lambda x: x.draws.start < slots, chunks(statistics, streams, own_slots, subbands)
    )
    further = range(own_slots, slots, size := max(statistics.chunk // subbands, 1))
    yield from (Chunk(Draws(statistics, streams, start, size, subbands)) for start in further)


def _tuned_for_draws(simulation: Simulation, site: Site, run_searches: Searching) -> Simulation:
    """Run only the searches that affect the draws: blocks, sub-bands and a RIS's gain."""
    amplifier = simulation.system.ris.amplifier
    searches: list[xr.Dataset] = []
    if simulation.realizations == "auto" or (amplifier and amplifier.gain_db == "auto"):
        searches += run_searches()
    if simulation.system.radio.subbands == "auto":
        searches.append(search_subbands(simulation, site))
    return tuned(simulation, searches)


def channels(
    simulation: Simulation, site: Site, run_searches: Searching, index: int, blocks: int
) -> xr.Dataset:
    """Draw h, f and G of drop `index`, as complex amplitude gains."""
    streams = Streams(simulation.seed, index)
    settled = _tuned_for_draws(simulation, site, run_searches)
    system = settled.system
    drop = site(streams)
    statistics = DropStatistics(drop, correlate(drop, system), system)
    statistics = statistics.with_amplifying(RIS if settled.uses_ris else None)
    subbands = system.radio.subband_count
    antennas = system.bs.antennas
    elements = system.ris.envelope.size
    rows = blocks * subbands
    direct = np.empty((rows, drop.users, antennas), np.complex64)
    incident = np.full((rows, drop.users, drop.surfaces, elements), np.nan, np.complex64)
    onward = np.full((rows, drop.surfaces, antennas, elements), np.nan, np.complex64)
    # The engine's channels have the noise, the elements' loss and any amplifiers' gains in them.
    scale = system.radio.full_power_snr**-0.5
    amplified = statistics.amplification
    gains = amplified.gains if amplified else np.ones(drop.surfaces)
    gains = gains * system.ris.hardware.efficiency
    for chunk in _study_chunks(statistics, streams, settled.blocks, blocks):
        start = subbands * chunk.draws.start
        count = min(subbands * chunk.slots, rows - start)
        span = slice(start, start + count)
        direct[span] = scale * statistics.noise.unwhitened(chunk.direct[:count])
        for ris, samples in enumerate(chunk.surfaces):
            own = slice(samples.statistics.grid.size)
            incident[span, :, ris, own] = samples.incident[:count]
            by_element = samples.dense_onward(slice(count)).swapaxes(1, 2)
            by_element = statistics.noise.unwhitened(by_element)
            onward[span, ris, :, own] = scale / gains[ris] ** 0.5 * by_element.swapaxes(1, 2)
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
    drawn = labelled("channels", simulation, variables).assign_attrs(drop=index)
    offsets = "subband", offsets_hz(system.radio), {"units": "Hz", "long_name": "from the carrier"}
    is_wide = simulation.system.radio.subbands != 1
    return drawn.assign_coords(offset_hz=offsets) if is_wide else drawn.isel(subband=0, drop=True)
