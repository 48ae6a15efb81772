"""Checks that involve more than one setting."""

import math
from collections.abc import Collection, Iterator

import numpy as np

from rispipe.derived.pilot_lengths import deciding_operation, pilot_key, pilot_lengths, scan_length
from rispipe.engine.algorithms import algorithms
from rispipe.engine.rates.combiners import zero_forcing
from rispipe.errors import suggest
from rispipe.propagation.correlation import CORRELATION_MODELS
from rispipe.propagation.large_scale import large_scale_models
from rispipe.propagation.ue_positions import (
    clear_of_arrays,
    given_positions,
    possible_users,
    probes_of_area,
)
from rispipe.reading.findings import Finding, finding
from rispipe.settings.kinds import DeviceKind
from rispipe.settings.operations import OPERATIONS
from rispipe.settings.placement import FACADES
from rispipe.settings.simulation import Plugin, Simulation
from rispipe.settings.system import System
from rispipe.sites.tracing.sionna_process import NOT_INSTALLED, is_installed

MAX_RIS_ELEMENTS = 128 * 128


def check_names(simulation: Simulation, plugins: tuple[Plugin, ...]) -> Iterator[Finding]:
    propagation = simulation.system.propagation
    known = algorithms(plugins)
    named: list[tuple[str, str, str, Collection[str]]] = [
        ("system.propagation.model", "model", propagation.model, large_scale_models(plugins)),
        ("system.propagation.correlation", "model", propagation.correlation, CORRELATION_MODELS),
        *(("combiners", "combiner", name, known.combiners) for name in simulation.combiners),
        *(
            ("power_control.rules", "rule", x, known.power_rules)
            for x in simulation.power_control.rules
        ),
    ]
    if phases := simulation.tuning.phases:
        named.append(("tuning.phases", "built-in phase rule", phases, algorithms().phase_names))
    for index, scheme in enumerate(simulation.parsed):
        named.append((f"schemes.{index}", "estimator", scheme.estimator, known.estimators))
        if scheme.phases and not OPERATIONS[scheme.operation].own_rule:
            named.append((f"schemes.{index}", "phase rule", scheme.phases, known.phase_names))
    for key, kind, name, table in named:
        if name not in table:
            yield Finding((key,), f"unknown {kind} '{name}'. {suggest(name, table)}")


def check_processing(simulation: Simulation, plugins: tuple[Plugin, ...]) -> Iterator[Finding]:
    system = simulation.system
    known = algorithms(plugins)
    users = system.users
    if users.weights and len(users.weights) != users.count:
        message = f"{users.count} UEs have {len(users.weights)} weights. Give one for each."
        yield finding("users.weights users.count", message)
    is_forcing = "zf" in simulation.combiners and known.combiners["zf"] is zero_forcing
    if is_forcing and users.count > system.bs.outputs:
        message = (
            f"zf cannot separate {users.count} UEs with {system.bs.outputs} antennas. Use rzf."
        )
        yield Finding(("combiners",), message)
    for name in filter(known.sets_powers, simulation.combiners):
        if not system.radio.is_downlink:
            message = f"{name} is a precoder. Remove it, or set system.radio.link to downlink."
            yield Finding(("combiners",), message)
        elif set(simulation.power_control.rules) - {"full", "equal"}:
            message = (
                f"{name} sets its own powers in each block, so every power rule gives it the rates "
                "of `equal`. If no other combiner needs them, set power_control.rules to [equal]."
            )
            yield Finding(("combiners",), message, is_error=False)


def check_training(simulation: Simulation, plugins: tuple[Plugin, ...]) -> Iterator[Finding]:
    """Check that each scheme's estimator and phase rule can work with its pilots."""
    system = simulation.system
    known = algorithms(plugins)
    for index, scheme in enumerate(simulation.parsed):
        where = (f"schemes.{index}",)
        adapts = OPERATIONS[scheme.operation].adapts
        estimator = known.estimators.get(scheme.estimator)
        if adapts and system.pilots.patterns and estimator and not estimator.takes_patterns:
            message = (
                f"{scheme.estimator} filters one channel at a time, and system.pilots.patterns "
                "mixes all elements' channels. List it under PILOT_ESTIMATORS, or remove that key."
            )
            yield Finding(where, message)
        if scheme.phases in known.beamformers and not adapts:
            fix = scheme._replace(operation="short-term")
            yield Finding(where, f"{scheme.phases} works from each block's pilots. Write {fix}.")
        elif scheme.phases in known.beamformers and system.ris.control_delay_ms:
            message = (
                f"{scheme.phases} sets the BS's vectors from the training, and after a control "
                "delay the BS has a second pilot for that. Set system.ris.control_delay_ms to 0."
            )
            yield Finding(where, message)
        elif scheme.phases in known.beamformers and not simulation.surfaces:
            yield Finding(where, f"{scheme.phases} needs a RIS. Add one, or remove this scheme.")


def check_arrays(simulation: Simulation) -> Iterator[Finding]:
    bs = simulation.system.bs
    ris = simulation.system.ris
    if bs.antennas % bs.rows:
        yield finding(
            "bs.rows bs.antennas",
            f"{bs.antennas} antennas do not fill {bs.rows} rows. Use a multiple of the rows.",
        )
    users = simulation.system.users.count
    if bs.outputs > bs.antennas:
        yield finding(
            "bs.chains bs.antennas",
            f"{bs.outputs} chains are more than the {bs.antennas} antennas. Use at most as many.",
        )
    elif bs.has_beams and users > bs.outputs:
        yield finding(
            "bs.chains users.count",
            f"{users} UEs at once need as many chains, and the BS has {bs.outputs}. Set "
            f"users.count to {bs.outputs}, which serves so many at a time, or raise bs.chains.",
        )
    for key in ("rows", "columns", "names", "boresight_deg", "tilt_deg"):
        values = getattr(ris, key)
        count = simulation.surfaces
        is_used = not (simulation.drop_sources and key.endswith("_deg"))
        if is_used and isinstance(values, tuple) and len(values) != count:
            what = "angles" if key.endswith("_deg") else "entries"
            fix = "Give one for each" if key == "names" else "Give one for all, or one for each"
            yield finding(
                f"ris.{key} ris.positions_m",
                f"there are {len(values)} {what} for {count} RISs. {fix}.",
            )
    if (most := max((x.grid.size for x in simulation.devices), default=0)) > MAX_RIS_ELEMENTS:
        yield finding(
            "ris.rows ris.columns",
            f"{most} elements are over the limit. Use at most {MAX_RIS_ELEMENTS}.",
        )
    hardware = ris.hardware
    if hardware.states and (hardware.phase_bits != "continuous" or hardware.amplitude.minimum < 1):
        yield finding(
            "ris.hardware.states ris.hardware.phase_bits ris.hardware.amplitude",
            "measured states replace phase_bits and amplitude. Keep one or the other.",
        )
    subsurface = None if simulation.system.pilots.patterns else ris.subsurface
    for key, shape in (("subsurface", subsurface), ("tile", ris.tile)):
        for rows, columns, _ in (device.grid for device in simulation.devices):
            if isinstance(shape, tuple) and (rows % shape[0] or columns % shape[1]):
                fitting = list(map(math.gcd, ris.largest_patch, shape))
                yield finding(
                    f"ris.{key} ris.rows ris.columns",
                    f"a {key} of {list(shape)} does not divide a RIS of {rows} rows and "
                    f"{columns} columns. Set ris.{key} to divisors, such as {fitting}.",
                )


def check_pilots(simulation: Simulation, system: System) -> Iterator[Finding]:
    """Check that the pilots fit in a block. `system` must have its sub-bands and block length."""
    if system.pilots.free:
        return
    samples = system.radio.samples
    devices = simulation.devices
    for operation in dict.fromkeys(scheme.operation for scheme in simulation.parsed):
        owner = deciding_operation(system, operation)
        if (length := sum(pilot_lengths(system, operation, devices))) >= samples:
            named = operation if OPERATIONS[operation].adapts else owner.name
            key = pilot_key(system, operation)
            is_auto = simulation.system.radio.coherence_samples == "auto"
            fix = "Lower users.speed_kmh" if is_auto else "Raise radio.coherence_samples"
            yield finding(
                f"radio.coherence_samples {key} users.count ris.rows ris.columns ris.positions_m",
                f"{named} pilots take {length} samples and fill the coherence block of "
                f"{samples}. {fix}, or shorten the pilots with {key}.",
            )
        elif length + (scan := scan_length(simulation, operation)) >= samples:
            device = OPERATIONS[operation].device
            assert device
            codebook = device.codebook
            yield finding(
                f"{codebook}.beams {codebook}.repeats radio.coherence_samples",
                f"the beam scan takes {scan} samples of each block, and with pilots of {length} "
                f"fills all {samples}. Lower its beams or repeats, or raise "
                f"{codebook}.period_blocks.",
            )


def check_scene(system: System) -> Iterator[Finding]:
    scene = system.scene
    if scene and "carrier_ghz" not in system.propagation.model_fields_set:
        message = (
            "a scene's paths depend on the carrier frequency, so it has no default. "
            "Give system.propagation.carrier_ghz."
        )
        yield finding("scene propagation.carrier_ghz", message)
    if scene and scene.links == "sight" and not scene.buildings:
        message = (
            "`sight` needs a map's footprints. Give system.scene.buildings, or leave this out."
        )
        yield finding("scene.links", message)
    if scene and scene.is_traced and not is_installed():
        yield finding("scene", NOT_INSTALLED, is_error=False)


def check_search(simulation: Simulation) -> Iterator[Finding]:
    for kind in simulation.system.placed_kinds:
        yield from _check_placement(simulation, kind)


def _check_placement(simulation: Simulation, kind: DeviceKind) -> Iterator[Finding]:
    scene = simulation.system.scene
    placement = simulation.system.placement_of(kind)
    searched = f"{kind.section}.placement"
    devices = f"{kind.node.label}s"
    if simulation.drop_sources:
        yield finding(searched, "the links come from drop files. Keep one or the other.")
    elif placement.candidates == FACADES and (not scene or scene.deepmimo):
        yield finding(
            f"{searched}.candidates {searched}",
            "facades need the walls of a scene. Give system.scene, or list the candidates.",
        )
    if placement.count > placement.tried:
        yield finding(
            f"{searched}.count",
            f"{placement.count} {devices} need more than {placement.tried} candidates. Try more.",
        )
    alike = ["rows", "columns", "names", "tilt_deg"]
    if placement.candidates == FACADES:
        alike.append("boresight_deg")
    for key in alike:
        if isinstance(getattr(simulation.system.section_of(kind), key, None), tuple):
            fix = "Remove them" if key == "names" else "Give one value for all"
            yield finding(
                f"{kind.section}.{key}", f"the {devices} that are placed are all alike. {fix}."
            )


def check_distances(system: System) -> Iterator[Finding]:
    users = system.users
    ris = system.ris
    if any(math.dist(site, system.bs.site) < 0.1 for site in ris.sites):
        yield finding(
            "ris.positions_m bs.position_m",
            "a RIS stands on the BS. Move it, or give degrees under positions_deg.",
        )
    nearby = "users.min_distance_m ris.positions_m bs.position_m"
    too_close = f"within {users.min_distance_m:g} m of the BS or a RIS"
    if users.positions_m is None:
        if not len(probes_of_area(users)):
            message = "the polygon has no area. Give corners that are not all on one line."
            yield finding("users.area_m users.area_deg users.area_file", message)
        elif not len(possible_users(system)):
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
