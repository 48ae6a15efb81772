"""The pieces of a drive test's work, each a job, and the settings that decide each."""

from typing import Any

from rispipe.derived.trace_parts import DRIVEN, UE_AREA, TracePart, shard_names
from rispipe.settings.simulation import Simulation

DRIVE_TEST = "drive_test"
PLACES = "places"
LEVELS = "levels"


def driven_parts(simulation: Simulation) -> list[TracePart]:
    """The traces from the measured places to the BS. Those indoors may leave the last empty."""
    assert simulation.system.measurements
    assert simulation.drive_source
    count = min(simulation.system.measurements.places, simulation.drive_source.squares)
    return [TracePart(name) for name in shard_names(DRIVEN, count)]


def drive_settings(simulation: Simulation, part: str) -> dict[str, Any]:
    """Besides those of its inputs."""
    system = simulation.system
    settings = system.measurements
    source = simulation.drive_source
    assert system.scene
    assert settings
    assert source
    if part == PLACES:
        own = settings.model_dump(exclude={"file", "reference_power_dbm"}) | source.model_dump()
        own |= {"scene": [simulation.scene_digest, system.scene.name, system.scene.outdoor]}
        if source.squares > settings.places:
            own["users"] = system.users.model_dump(include=UE_AREA)
        return own
    own = {"scattering": system.scene.scattering}
    if source.is_rsrp:
        own["reference_power_dbm"] = settings.reference_power_dbm
        own["antennas"] = measured_antennas(simulation)
    return own


def measured_antennas(simulation: Simulation) -> list[Any]:
    """What an RSRP is taken to have in it."""
    bs = simulation.system.bs
    pointing = None if bs.element == "isotropic" else (bs.boresight_deg, bs.tilt_deg)
    return [bs.element, pointing, bs.gain_dbi, simulation.system.users.gain_dbi]
