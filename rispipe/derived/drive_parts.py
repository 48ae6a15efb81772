"""The pieces of a drive test's work, each of which is a job."""

from typing import Any

from rispipe.derived.trace_parts import DRIVEN, TracePart, shard_names
from rispipe.settings.simulation import Simulation

DRIVE_TEST = "drive_test"
PLACES = "places"
LEVELS = "levels"
# With fewer places in sight of the BS, their median error says too little.
FEWEST_IN_SIGHT = 3


def driven_parts(simulation: Simulation) -> list[TracePart]:
    """List the traces from the measured places to the BS.

    The last one may be empty, since places indoors are left out.
    """
    assert simulation.system.measurements
    assert simulation.drive_source
    if not simulation.system.has_paths:
        return []
    count = min(simulation.system.measurements.places, simulation.drive_source.squares)
    return [TracePart(name) for name in shard_names(DRIVEN, count)]


def measured_antennas(simulation: Simulation) -> list[Any]:
    """Return the antenna settings whose gains a measured RSRP includes."""
    bs = simulation.system.bs
    pointing = None if bs.element == "isotropic" else (bs.boresight_deg, bs.tilt_deg)
    return [bs.element, pointing, bs.gain_dbi, simulation.system.users.gain_dbi]
