"""Designing one setting of all RISs for a whole UE area, by gradient ascent."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from rispipe.arrays import Array
from rispipe.engine.channels.layout import Layout
from rispipe.engine.numerics.adam import Adam, schedule
from rispipe.engine.numerics.gaussian import unit_phasors
from rispipe.engine.phases.area_gains import AreaGains
from rispipe.engine.phases.area_goal import AreaGoal
from rispipe.engine.phases.area_rates import AreaRates
from rispipe.engine.phases.hardware import Elements
from rispipe.engine.phases.tile_rules import unit_modulus
from rispipe.propagation import lags
from rispipe.settings.system import Grid


class Plan(NamedTuple):
    steps: int
    step_rad: tuple[float, float]  # from the first step to the last
    steps_to_a_change: int  # of the UEs' directions, or of the blocks


QUICK = Plan(150, (0.2, 0.01), 3)
EXACT = Plan(40, (0.6, 0.05), 1)
# Of the starts' beams, as shares of the width of the area as the RIS sees it.
WIDTHS = (0.0, 0.25, 0.5, 1.0)
_SOFTNESS = (1.0, 0.2)  # of the goal, in nats
_POWER_STEPS = 30


def _widening_phases(grid: Grid, widths: Array) -> Array:
    """Return the phases `[N]` that widen a beam evenly over `widths` of the direction cosines."""
    across, upward = (
        np.pi * grid.spacing_wavelengths * width * (np.arange(side) - (side - 1) / 2) ** 2 / side
        for side, width in zip((grid.columns, grid.rows), widths, strict=True)
    )
    return np.asarray(np.exp(1j * (across[:, None] + upward)).ravel())


def _starts(area: AreaGains, rng: np.random.Generator) -> Iterator[list[Array]]:
    """Yield starting phases: beams of several widths toward the area, and then random phases."""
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
        yield [beam * _widening_phases(grid, share * span) for beam, grid, span in each]
    yield scattered


@dataclass(frozen=True)
class FixedAscent:
    """Gradient ascent on a setting `[1, ΣN]`, evaluated at the elements' real states."""

    goal: AreaGoal
    hardware: Elements
    layout: Layout
    rng: np.random.Generator

    def climb(self, area: AreaGains | AreaRates, start: Array, plan: Plan) -> Iterator[Array]:
        """Run the ascent, and yield some of the settings on the way as well as the last one."""
        turns = Adam(0.7, self.layout.sizes)
        angles = np.angle(start)
        for index, (step_rad, softness) in enumerate(
            schedule(plan.steps, plan.step_rad, _SOFTNESS)
        ):
            phases = np.exp(1j * angles)
            if index % plan.steps_to_a_change == 0:
                yield phases
                varied = area.varied(self.rng)
            snr, gradient = varied.evaluate(self.hardware.realise(phases))
            by_angles = (
                gradient(self.goal.gradient(snr, softness)).conj() * self.hardware.slope(phases)
            ).real
            angles = angles + step_rad * turns.step(by_angles)
        yield np.exp(1j * angles)

    def by_mean_powers(self, area: AreaGains) -> Array:
        """Run the ascent on the quick model from each start, and return the best setting found."""
        judging = area.varied(self.rng)  # no step is taken on these UEs

        def value(phases: Array) -> float:
            snr = judging.evaluate(self.hardware.realise(phases))[0]
            return self.goal.value(snr, _SOFTNESS[1])

        starts = (np.concatenate(start)[None] for start in _starts(area, self.rng))
        return max((x for start in starts for x in self.climb(area, start, QUICK)), key=value)

    def corrected(self, area: AreaRates, start: Array) -> Array:
        """Continue from `start` on the sampled rates, whose SINRs already include power control."""
        with_powers = replace(self.goal, goal=self.goal.goal.model_copy(update={"power": "full"}))
        *_, last = replace(self, goal=with_powers).climb(area, start, EXACT)
        return last
