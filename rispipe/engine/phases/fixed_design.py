"""One setting of all RISs for a whole area: gradient ascent from beams of several widths."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from rispipe.arrays import Array
from rispipe.engine.channels.layout import Layout
from rispipe.engine.numerics.adam import Adam, schedule
from rispipe.engine.numerics.gaussian import unit_phasors
from rispipe.engine.phases.area_gains import AreaGains
from rispipe.engine.phases.area_goal import AreaGoal
from rispipe.engine.phases.hardware import Elements
from rispipe.engine.phases.tile_rules import unit_modulus
from rispipe.propagation import lags
from rispipe.settings.system import Grid

STEPS = 150
# Of the starts' beams, as shares of the width of the area as the RIS sees it.
WIDTHS = (0.0, 0.25, 0.5, 1.0)
_STEP_RAD = (0.2, 0.01)
_SOFTNESS = (1.0, 0.2)  # of the goal, in nats
_POWER_STEPS = 30
_STEPS_TO_A_SHAKE = 3


def _lens(grid: Grid, widths: Array) -> Array:
    """Phases `[N]` that spread a beam evenly over those `widths` of the direction cosines."""
    across, upward = (
        np.pi * grid.spacing_wavelengths * width * (np.arange(side) - (side - 1) / 2) ** 2 / side
        for side, width in zip((grid.columns, grid.rows), widths, strict=True)
    )
    return np.asarray(np.exp(1j * (across[:, None] + upward)).ravel())


def _starts(area: AreaGains, rng: np.random.Generator) -> Iterator[list[Array]]:
    scattered = [unit_phasors(rng, (grid.size,)) for grid in area.grids]
    beams = []
    for index, (tables, beam) in enumerate(zip(area.cascades, scattered, strict=True)):
        strengths = np.abs(tables[:, tables.shape[1] // 2, tables.shape[2] // 2]).astype(float)
        equally = np.divide(1, strengths, out=np.zeros_like(strengths), where=strengths > 0)
        multiply = lags.multiplier(area.mixed(index, equally))
        for _ in range(_POWER_STEPS):
            beam = unit_modulus(multiply(beam))
        beams.append(beam)
    spans = np.sqrt(12) * area.directions.std(axis=0)
    for share in WIDTHS:
        each = zip(beams, area.grids, spans, strict=True)
        yield [beam * _lens(grid, share * span) for beam, grid, span in each]
    yield scattered


@dataclass(frozen=True)
class _Ascent:
    area: AreaGains
    judging: AreaGains  # no step is taken on these UEs
    goal: AreaGoal
    hardware: Elements

    def _reflections(self, phases: Array) -> list[Array]:
        return [own[0] for own in Layout(self.area.grids).split(self.hardware.realise(phases))]

    def value(self, phases: Array) -> float:
        snr = self.judging.snr(self.judging.reflected(self._reflections(phases)))
        return self.goal.value(snr, _SOFTNESS[1])

    def climb(self, start: list[Array], rng: np.random.Generator) -> Iterator[Array]:
        """Some settings on the way. The elements' states are in the loop."""
        turns = Adam(0.7, Layout(self.area.grids).sizes)
        angles = np.angle(np.concatenate(start))[None]
        for index, (step_rad, softness) in enumerate(schedule(STEPS, _STEP_RAD, _SOFTNESS)):
            phases = np.exp(1j * angles)
            if index % _STEPS_TO_A_SHAKE == 0:
                yield phases
                area = self.area.shaken(rng)
            reflections = self._reflections(phases)
            reflected = area.reflected(reflections)
            by_snr = self.goal.gradient(area.snr(reflected), softness)
            by_reflections = np.concatenate(area.gradient(reflections, reflected, by_snr))
            by_angles = (by_reflections.conj() * self.hardware.slope(phases)).real
            angles = angles + step_rad * turns.step(by_angles)
        yield np.exp(1j * angles)


def design_fixed(
    area: AreaGains, goal: AreaGoal, hardware: Elements, rng: np.random.Generator
) -> list[Array]:
    """Phases `[N]` of unit modulus for each RIS, at the angles of its elements' states."""
    ascent = _Ascent(area, area.shaken(rng), goal, hardware)
    visited = (phases for start in _starts(area, rng) for phases in ascent.climb(start, rng))
    best = hardware.nearest_phases(max(visited, key=ascent.value))
    return [own[0] for own in Layout(area.grids).split(best)]
