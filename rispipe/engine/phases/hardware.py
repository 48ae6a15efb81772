"""Converting the phases that a rule asks for into coefficients that the elements can make."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rispipe.arrays import Array
from rispipe.engine.phases.tile_rules import PhaseProblem, unit_modulus
from rispipe.settings.system import AmplitudeModel, Hardware

_ROTATIONS_PER_TURN = 16
_ROTATIONS_PER_STEP = 8
_LEAST_SWING = 1e-6  # β has a cusp at its minimum if α < 1


def amplitude(angles: Array, model: AmplitudeModel) -> Array:
    """Return an element's amplitude at each phase, by Abeywickrama, Zhang, Wu and Yuen (2020)."""
    swing = (np.sin(angles - math.radians(model.offset_deg)) + 1) / 2
    return np.asarray((1 - model.minimum) * swing**model.steepness + model.minimum)


@dataclass(frozen=True)
class Elements:
    """The states, and the phase-dependent amplitude, of a RIS's elements."""

    settings: Hardware

    @cached_property
    def states(self) -> tuple[Array, Array] | None:
        """The states' angles in ascending order within [0, 2π), and their coefficients.

        It is None if the phase is continuous.
        """
        settings = self.settings
        if settings.states is not None:
            degrees, sizes = np.array(
                sorted((phase % 360, size) for phase, size in settings.states)
            ).T
            angles = np.radians(degrees)
        elif settings.phase_bits != "continuous":
            angles = np.linspace(0, 2 * np.pi, 2**settings.phase_bits, endpoint=False)
            sizes = amplitude(angles, settings.amplitude)
        else:
            return None
        return angles, sizes * np.exp(1j * angles)

    @property
    def ideal(self) -> bool:
        return self.states is None and self.settings.amplitude.minimum == 1

    def _nearest(self, wanted: Array) -> Array:
        """Return the coefficients whose phases are nearest to the angles `wanted`, in radians."""
        if self.states is None:
            sizes = amplitude(wanted, self.settings.amplitude)
            return np.asarray(sizes * np.cos(wanted) + 1j * (sizes * np.sin(wanted)))
        angles, coefficients = self.states
        if self.settings.states is None:  # evenly spaced, and a power of two in number
            steps = np.rint(wanted * (len(angles) / (2 * np.pi))).astype(np.int32)
            return np.asarray(coefficients.take(steps & (len(angles) - 1)))
        circle = np.concatenate([angles[-1:] - 2 * np.pi, angles, angles[:1] + 2 * np.pi])
        passed = np.searchsorted((circle[1:] + circle[:-1]) / 2, wanted % (2 * np.pi))
        return np.asarray(coefficients.take(passed - 1, mode="wrap"))

    def realise(self, phases: Array) -> Array:
        """Return the coefficients that the elements make when they are asked for `phases`."""
        return phases if self.ideal else self._nearest(np.angle(phases))

    def nearest_phases(self, phases: Array) -> Array:
        """Move each of the unit-modulus `phases` to the angle of its nearest state."""
        if self.states is None:
            return phases
        realised = self.realise(phases)
        return np.where(realised == 0, phases, unit_modulus(realised))

    def slope(self, phases: Array) -> Array:
        """Return the derivative of the coefficients with respect to the angles of `phases`.

        Discrete states are treated as a continuous phase, so that an angle can follow the gradient.
        """
        if self.states is not None or self.ideal:
            return np.asarray(1j * phases)
        turning = 1j * self.realise(phases)
        model = self.settings.amplitude
        turned = np.angle(phases) - math.radians(model.offset_deg)
        swing = np.maximum((np.sin(turned) + 1) / 2, _LEAST_SWING)
        rise = (1 - model.minimum) * model.steepness * swing ** (model.steepness - 1)
        return np.asarray(turning + rise * np.cos(turned) / 2 * phases)

    def realise_best(self, phases: Array, problem: PhaseProblem) -> Array:
        """Realise `phases` `[B, N]` under the common rotation that keeps the most gain."""
        if self.ideal:
            return phases
        wanted = np.angle(phases)
        best = self._nearest(wanted)
        best_gain = problem.gain(best)
        for rotation in self._rotations:
            trial = self._nearest(wanted + float(rotation))
            gain = problem.gain(trial)
            better = gain > best_gain
            best[better] = trial[better]
            best_gain[better] = gain[better]
        return best

    @cached_property
    def _rotations(self) -> Array:
        """The rotations to try: a grid around the circle, and a finer one within one state."""
        turns = np.arange(1, _ROTATIONS_PER_TURN) / _ROTATIONS_PER_TURN
        if self.states is not None:
            step = np.arange(_ROTATIONS_PER_STEP) / _ROTATIONS_PER_STEP - 0.5
            turns = np.union1d(turns, step[step != 0] / len(self.states[0]) % 1)
        return np.asarray(2 * np.pi * turns)
