"""Checks of the sub-bands and the coherence block. A trace's delays are checked in the report."""

from collections.abc import Iterator, Sequence

import numpy as np

from rispipe.checks.consistency import check_pilots
from rispipe.derived.auto_settings import FILES_FOR_DELAYS, SUBBANDS, adapts, searches_of
from rispipe.derived.band import subbands_for, too_few, too_wide, with_subbands
from rispipe.propagation.delays import expected_spread_ns, route_spread_ns, with_delays
from rispipe.propagation.links import Drop
from rispipe.reading.findings import Finding, finding
from rispipe.settings.simulation import Simulation
from rispipe.streams import Streams

_KEYS = "radio.subbands radio.bandwidth_hz propagation.delay_spread_ns"


def check_band(simulation: Simulation, drops: Sequence[Drop]) -> Iterator[Finding]:
    """Check the sub-bands against the delay spread. `drops` come from the drop files, if any."""
    system = simulation.system
    spread_ns = 0.0 if system.has_paths else expected_spread_ns(system)
    if drops:
        spread_ns = route_spread_ns(
            with_delays(drop, system.propagation, Streams(simulation.seed, index))
            for index, drop in enumerate(drops[:FILES_FOR_DELAYS])
        )
    if SUBBANDS in searches_of(simulation) and (refusal := too_wide(system, spread_ns)):
        yield finding(_KEYS, refusal)
    if adapts(simulation) and (doubt := too_few(system, spread_ns)):
        yield finding(_KEYS, doubt, is_error=False)
    if adapts(simulation) and system.radio.subbands != 1 and any(map(_lacks_delays, drops)):
        message = (
            "a drop file has links with no delays. Each is taken to start at 0 ns and to spread "
            "by propagation.delay_spread_ns, so the detour by a RIS is missed. Give their delay_ns."
        )
        yield finding(_KEYS, message, is_error=False)
    if system.radio.coherence_samples == "auto" and not system.users.speed_kmh:
        message = "`auto` follows from the UEs' speed. Set users.speed_kmh, or give a number."
        yield finding("radio.coherence_samples users.speed_kmh", message)
    else:
        yield from check_pilots(simulation, with_subbands(system, subbands_for(system, spread_ns)))


def _lacks_delays(drop: Drop) -> bool:
    return any(
        (np.isnan(links.diffuse_delay_ns) & (links.gain_db > -np.inf)).any()
        for links in (drop.ue_bs, drop.ue_ris, drop.ris_bs)
    )
