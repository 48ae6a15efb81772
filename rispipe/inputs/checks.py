"""Checks that involve more than one setting."""

import math
from collections.abc import Collection, Iterator
from typing import NamedTuple

import numpy as np

from rispipe.engine.algorithms import algorithms
from rispipe.engine.phases.joint_rules import JOINT_RULES
from rispipe.errors import suggest
from rispipe.propagation.correlation import CORRELATION_MODELS
from rispipe.propagation.large_scale import large_scale_models
from rispipe.propagation.placement import clear_of_arrays, given_positions, possible_users
from rispipe.settings.pilot_lengths import (
    PILOT_SETTING,
    deciding_operation,
    pilot_length,
    pilot_setting,
    with_pilot_settings,
)
from rispipe.settings.schemes import SHORT_TERM, Scheme
from rispipe.settings.simulation import Plugin, Simulation
from rispipe.settings.system import System

MAX_RIS_ELEMENTS = 128 * 128


class Finding(NamedTuple):
    """`keys` are the dotted settings involved, the most likely culprit first."""

    keys: tuple[str, ...]
    message: str
    is_error: bool = True


def finding(keys: str, message: str, is_error: bool = True) -> Finding:
    """A finding about settings under `system`, with spaces between their keys."""
    return Finding(tuple(f"system.{key}" for key in keys.split()), message, is_error)


def check_names(simulation: Simulation, plugins: tuple[Plugin, ...]) -> Iterator[Finding]:
    propagation, known, built_in = simulation.system.propagation, algorithms(plugins), algorithms()
    named: list[tuple[str, str, str, Collection[str]]] = [
        ("system.propagation.model", "model", propagation.model, large_scale_models(plugins)),
        ("system.propagation.correlation", "model", propagation.correlation, CORRELATION_MODELS),
        *(("combiners", "combiner", name, known.combiners) for name in simulation.combiners),
        *(
            ("power_control.rules", "rule", x, known.power_rules)
            for x in simulation.power_control.rules
        ),
        ("tuning.phases", "built-in phase rule", simulation.tuning.phases, built_in.phase_names),
    ]
    for index, scheme in enumerate(map(Scheme.parse, simulation.schemes)):
        named.append((f"schemes.{index}", "estimator", scheme.estimator, known.estimators))
        if scheme.phases:
            named.append((f"schemes.{index}", "phase rule", scheme.phases, known.phase_names))
    for key, kind, name, table in named:
        if name not in table:
            yield Finding((key,), f"unknown {kind} '{name}'. {suggest(name, table)}")


def check_arrays(simulation: Simulation) -> Iterator[Finding]:
    bs, ris = simulation.system.bs, simulation.system.ris
    if bs.antennas % bs.rows:
        yield finding(
            "bs.rows bs.antennas",
            f"{bs.antennas} antennas do not fill {bs.rows} rows. Use a multiple of the rows.",
        )
    if ris.grid.size > MAX_RIS_ELEMENTS:
        yield finding(
            "ris.rows ris.columns",
            f"{ris.grid.size} elements are over the limit. Use at most {MAX_RIS_ELEMENTS}.",
        )
    hardware = ris.hardware
    if hardware.states and (hardware.phase_bits != "continuous" or hardware.amplitude.minimum < 1):
        yield finding(
            "ris.hardware.states ris.hardware.phase_bits ris.hardware.amplitude",
            "measured states replace phase_bits and amplitude. Keep one or the other.",
        )
    for key, shape in (("subsurface", ris.subsurface), ("tile", ris.tile)):
        needed = simulation.surfaces or key == "tile"
        if needed and isinstance(shape, tuple) and (ris.rows % shape[0] or ris.columns % shape[1]):
            fitting = [math.gcd(ris.rows, shape[0]), math.gcd(ris.columns, shape[1])]
            yield finding(
                f"ris.{key} ris.rows ris.columns",
                f"a {key} of {list(shape)} does not divide a RIS of {ris.rows} rows and "
                f"{ris.columns} columns. Set ris.{key} to divisors, such as {fitting}.",
            )


def check_pilots(simulation: Simulation) -> Iterator[Finding]:
    system = simulation.system
    samples, users = system.radio.coherence_samples, system.users.count
    operations = [Scheme.parse(name).operation for name in simulation.schemes]
    for operation in dict.fromkeys(deciding_operation(system, name) for name in operations):
        shortest = system
        if pilot_setting(system, operation) == "auto":
            least = (system.ris.rows, system.ris.columns) if operation == SHORT_TERM else 1
            shortest = with_pilot_settings(system, {operation: least})
        length = pilot_length(shortest, operation, users, simulation.surfaces)
        if length >= samples:
            key = ".".join(PILOT_SETTING[operation])
            yield finding(
                f"radio.coherence_samples {key} users.count ris.rows ris.columns ris.positions_m",
                f"{operation} pilots take {length} samples and fill the coherence block of "
                f"{samples}. Raise radio.coherence_samples, or shorten the pilots with {key}.",
            )


def check_downlink(simulation: Simulation) -> Iterator[Finding]:
    joint = [name for name in simulation.schemes if Scheme.parse(name).phases in JOINT_RULES]
    if joint and simulation.system.radio.is_downlink:
        yield finding(
            "radio.link",
            f"{joint[0]} designs its phases for the uplink's rate, so its downlink rate is "
            "achievable but not the best. Read it as a lower bound.",
            is_error=False,
        )


def check_placement(system: System) -> Iterator[Finding]:
    users, ris = system.users, system.ris
    for key, angles in (("boresight_deg", ris.boresight_deg), ("tilt_deg", ris.tilt_deg)):
        if isinstance(angles, tuple) and len(angles) != len(ris.sites):
            yield finding(
                f"ris.{key} ris.positions_m",
                f"there are {len(angles)} angles for {len(ris.sites)} RISs. "
                "Give one angle for all, or one for each.",
            )
    if any(math.dist(site, system.bs.site) < 0.1 for site in ris.sites):
        yield finding(
            "ris.positions_m bs.position_m",
            "a RIS stands on the BS. Move it, or give degrees under positions_deg.",
        )
    nearby = "users.min_distance_m ris.positions_m bs.position_m"
    too_close = f"within {users.min_distance_m:g} m of the BS or a RIS"
    if users.positions_m is None:
        if not len(possible_users(system)):
            yield finding(
                f"users.area_m users.x_range_m users.y_range_m {nearby}",
                f"the whole UE area is {too_close}. Move it, or lower users.min_distance_m.",
            )
        return
    if users.count > len(users.positions_m):
        yield finding(
            "users.count users.positions_m",
            f"{users.count} UEs need more than the {len(users.positions_m)} positions given. "
            "Lower users.count, or leave it out.",
        )
    positions = given_positions(users)
    for index in np.flatnonzero(~clear_of_arrays(positions, system))[:5]:
        yield finding(
            f"users.positions_m.{index} {nearby}",
            f"the UE at {positions[index].tolist()} is {too_close}. "
            "Move it, or lower users.min_distance_m.",
        )
