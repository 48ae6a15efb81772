"""The building blocks of a drop's schemes: estimators, long-term phases and joint designs."""

import math
from collections.abc import Callable, Hashable
from functools import cached_property, partial
from typing import Any, TypeVar, cast

import numpy as np

from rispipe.arrays import Array
from rispipe.engine.algorithms import Algorithms
from rispipe.engine.channels.chunk_sizes import DESIGN_BLOCKS
from rispipe.engine.channels.fading import chunks
from rispipe.engine.channels.overall import SampledChannels
from rispipe.engine.channels.statistics import DropStatistics
from rispipe.engine.estimation.cascaded_estimators import CascadedEstimators
from rispipe.engine.estimation.estimators import FromPatterns
from rispipe.engine.estimation.overall_estimates import OverallEstimation
from rispipe.engine.estimation.own_estimates import Sounding, by_subsurface
from rispipe.engine.estimation.subsurface_estimator import SubsurfaceEstimator
from rispipe.engine.numerics.gaussian import complex_normal
from rispipe.engine.phases.hardware import Elements
from rispipe.engine.phases.joint_problems import DesignProblem
from rispipe.engine.phases.long_term_tiles import long_term_reflections
from rispipe.engine.phases.tile_by_tile import Steering
from rispipe.engine.phases.tile_rules import unit_modulus
from rispipe.engine.schemes.run import Run
from rispipe.engine.schemes.scheme import FixedScheme
from rispipe.streams import Streams

Part = TypeVar("Part")


def _sounding(statistics: DropStatistics, run: Run, design: Array) -> Sounding:
    """Describe a short-term training by its pilot amplitude and its patterns."""
    system = statistics.system
    if run.patterns is None:
        assert run.subsurface
        amplitude = math.sqrt(system.pilot_snr(run.pilot_length - run.second_pilot))
        return Sounding(amplitude, by_subsurface(statistics.layout, run.subsurface, design))
    with_direct = np.insert(run.patterns, 0, 1, axis=1).astype(np.complex64)
    return Sounding(math.sqrt(system.pilot_snr(system.users.count)), with_direct)


def _from_patterns(
    estimate: FromPatterns, statistics: DropStatistics, received: Array, sounding: Sounding
) -> Array:
    return estimate(received, sounding, statistics)


class DropParts:
    """Builds each part of a scheme on first use, and shares it between the schemes of a drop."""

    def __init__(self, statistics: DropStatistics, known: Algorithms, streams: Streams) -> None:
        self.statistics = statistics
        self.known = known
        self.streams = streams
        self.hardware = Elements(statistics.system.ris.hardware)
        self._made: dict[Hashable, Any] = {}
        self._shared_by_designs: dict[Hashable, Any] = {}

    def once(self, key: Hashable, make: Callable[[], Part]) -> Part:
        """Return the cached part under `key`, and call `make` if there is none yet.

        `functools.cache` would form a reference cycle, which keeps a finished drop's arrays in
        memory.
        """
        if key not in self._made:
            self._made[key] = make()
        return cast(Part, self._made[key])

    def behind_beams(self, reflections: list[Array]) -> "DropParts":
        """Return the parts behind the analog beams that suit these reflection coefficients.

        Schemes that arrive at the same beams share their parts.
        """
        if not self.statistics.system.bs.has_beams:
            return self
        behind = self.statistics.with_beams_for(reflections)
        return self.once(behind.beams, lambda: DropParts(behind, self.known, self.streams))

    def behind_beams_of(self, rule: str) -> "DropParts":
        """Return the parts behind the analog beams that suit a rule's long-term phases.

        Those phases are computed as if the BS heard all its antennas. For a joint rule or a
        beamformer, the paper's `relaxed` phases are used.
        """
        if not self.statistics.system.bs.has_beams:
            return self
        start = rule if rule in self.known.phase_rules else "relaxed"
        return self.once(("beams", start), lambda: self.behind_beams(self.steered(start)[0]))

    def static_scheme(self, run: Run, reflections: list[Array]) -> FixedScheme:
        """Build a scheme whose RIS phases never change. `reflections` has `[N]` for each RIS."""
        return FixedScheme(self.behind_beams(reflections).estimation(run, reflections), reflections)

    def estimation(self, run: Run, reflections: list[Array]) -> OverallEstimation:
        """Build the estimator of the overall channels while the phases stay fixed (Lemma 4).

        With no `reflections`, it estimates the direct channels.
        """
        return self.filtered(run, run.pilot_length, self.statistics.reflected_tables(reflections))

    def filtered(self, run: Run, pilot_length: int, reflected: list[Array]) -> OverallEstimation:
        """Build that estimator from the lag tables `[K]` of what each RIS reflects."""
        estimator = self.known.estimators[run.scheme.estimator]
        snr = self.statistics.system.pilot_snr(pilot_length)
        return OverallEstimation(self.statistics, estimator, snr, reflected)

    def cascaded_estimators(self, run: Run, design: Array | None = None) -> CascadedEstimators:
        """Build each RIS's estimator of the cascaded channels (Lemma 3).

        The training patterns are applied on top of `design` `[1, ΣN]`. By default it is all ones,
        as in the paper.
        """
        assert run.subsurface
        estimator = self.known.estimators[run.scheme.estimator]
        layout = self.statistics.layout
        length = run.pilot_length - run.second_pilot
        snr = self.statistics.system.pilot_snr(length)
        design = np.ones((1, layout.sizes.sum())) if design is None else design
        dense = estimator.own.estimate if estimator.own else None
        if run.patterns is not None and estimator.from_patterns:
            dense = partial(_from_patterns, estimator.from_patterns, self.statistics)
        surfaces = tuple(
            SubsurfaceEstimator(ris, estimator, run.subsurface, snr, own[0])
            for ris, own in zip(self.statistics.surfaces, layout.split(design), strict=True)
            if not (estimator.knows_truth or dense)
        )
        sounding = partial(_sounding, self.statistics, run, design)
        direct = self.filtered(run, length, [])
        return CascadedEstimators(
            self.statistics, run.subsurface, direct, surfaces, dense, sounding
        )

    def steering(self, rule: str) -> Steering:
        return Steering(self.known.phase_rules[rule], self.hardware)

    def steered(self, rule: str) -> tuple[list[Array], float]:
        """Return a tile rule's long-term coefficients, and their gap in dB to Lemma 1's bound."""

        def steer() -> tuple[list[Array], float]:
            steering = self.steering(rule)
            reflections = long_term_reflections(
                self.statistics.for_phase_design, steering, self.streams
            )
            return reflections, steering.gap_db

        return self.once(("steered", rule), steer)

    def design(self, run: Run) -> Array:
        """Return a joint rule's long-term phases, for the run's estimator and pilot length."""
        if run.design is not None:
            return run.design
        if self.known.estimators[run.scheme.estimator].own:  # which has no gradient
            run = run._replace(scheme=run.scheme._replace(estimator="lmmse"))
        rule = self.known.joint_rules[run.scheme.phases]
        rng = self.streams("joint design")
        key = "design", run.scheme.estimator, run.scheme.phases, run.pilot_length
        return self.once(key, lambda: rule(self.design_problem(run), rng))

    @cached_property
    def _design_blocks(self) -> tuple[SampledChannels, Array]:
        """The channels and the pilot noise of the unreported blocks on which joint rules design."""
        apart = self.streams.apart("design")
        drawn = chunks(self.statistics, apart, DESIGN_BLOCKS)
        channels = SampledChannels.for_designs(drawn)
        return channels, complex_normal(apart("pilot noise"), channels.direct.shape)

    @property
    def relaxed_setting(self) -> Array:
        """The paper's long-term phases for all RISs, from which the joint rules start."""
        reflections = [own[None] for own in self.steered("relaxed")[0]]
        return unit_modulus(self.statistics.layout.join(reflections))

    def design_problem(self, run: Run) -> DesignProblem:
        (channels, noise) = self._design_blocks
        layout = self.statistics.layout
        return DesignProblem(
            self.relaxed_setting,
            layout,
            channels,
            self.hardware,
            noise,
            lambda setting: self.estimation(run, [own[0] for own in layout.split(setting)]),
            self._shared_by_designs,
            receivers=self.statistics.receivers,
            goal=run.goal,
        )
