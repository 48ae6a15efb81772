"""A scheme, together with everything that the searches have settled for it."""

from typing import NamedTuple

import numpy as np

from rispipe.arrays import Array
from rispipe.derived.pilot_lengths import codebook_of, pilot_lengths, pilot_setting, scan_length
from rispipe.engine.algorithms import algorithms
from rispipe.engine.channels.layout import Layout
from rispipe.engine.estimation.pattern_estimates import orthogonal_patterns
from rispipe.propagation.codebook import beam_directions
from rispipe.settings.operations import FIXED, OPERATIONS, Scheme
from rispipe.settings.simulation import PhaseGoal, Simulation


def training_patterns(scheme: Scheme, simulation: Simulation) -> Array | None:
    """Return the estimator's or else the study's patterns `[T, ΣN]`, or None for sub-surfaces."""
    if not simulation.devices:
        return None
    own = algorithms(simulation.plugins).estimators[scheme.estimator].own
    layout = Layout(tuple(device.grid for device in simulation.devices))
    if own and own.patterns:
        return own.patterns(layout)
    count = simulation.system.pilots.patterns
    return orthogonal_patterns(count, int(layout.sizes.sum()))[:, 1:] if count else None


class Run(NamedTuple):
    """A scheme with its pilot lengths, in samples, and any codebook or fixed design."""

    scheme: Scheme
    pilot_length: int  # with any second pilot
    subsurface: tuple[int, int] | None
    second_pilot: int = 0
    scan_length: int = 0
    scan_pilot: int = 0  # the samples for each beam
    beam_directions: tuple[Array, ...] = ()  # of each device's codebook
    fixed_phases: tuple[Array, ...] = ()  # `[N]` for each RIS
    has_free_pilots: bool = False
    patterns: Array | None = None  # [T, ΣN]: of a short-term training that has no sub-surfaces
    goal: PhaseGoal = PhaseGoal()
    design: Array | None = None  # a joint rule's long-term phases in one drop, if already known

    @property
    def training_length(self) -> int:
        """The samples that all its pilots take in a block, including those of a beam scan."""
        return self.pilot_length + self.scan_length

    @property
    def overhead(self) -> int:
        """The samples of a block that carry no data."""
        return 0 if self.has_free_pilots else self.training_length

    @classmethod
    def of(cls, scheme: Scheme, simulation: Simulation) -> "Run":
        """Build the run of a scheme. The simulation's `auto` settings must have been resolved."""
        system = simulation.system
        operation = OPERATIONS[scheme.operation]
        setting = pilot_setting(system, operation.name)
        lengths = pilot_lengths(system, operation.name, simulation.devices)
        shape = setting if isinstance(setting, tuple) else (1, 1) if operation.adapts else None
        run = cls(scheme, sum(lengths), shape, sum(lengths[1:]))
        run = run._replace(has_free_pilots=system.pilots.free, goal=simulation.phase_goal)
        if operation.adapts and (patterns := training_patterns(scheme, simulation)) is not None:
            length = system.users.count * len(patterns) + run.second_pilot
            return run._replace(pilot_length=length, patterns=patterns)
        if operation.name == FIXED:
            own = simulation.fixed_phases_rad[: simulation.surfaces]
            return run._replace(fixed_phases=tuple(np.exp(1j * np.array(x)) for x in own))
        if operation.device and (codebook := codebook_of(system, operation.name)):
            return run._replace(
                scan_length=scan_length(simulation, operation.name),
                scan_pilot=system.users.count * codebook.pilots[1],
                beam_directions=beam_directions(simulation, operation.device),
            )
        return run
