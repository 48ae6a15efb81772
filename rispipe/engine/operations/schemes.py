"""Setting up the schemes of one drop, sharing what they have in common."""

from collections.abc import Callable, Hashable
from functools import cached_property
from typing import Any, NamedTuple, TypeVar, cast

import numpy as np

from rispipe.arrays import Array
from rispipe.engine.algorithms import Algorithms
from rispipe.engine.channels.chunk_sizes import DESIGN_BLOCKS, REHEARSAL_BLOCKS
from rispipe.engine.channels.fading import chunks
from rispipe.engine.channels.overall import SampledChannels
from rispipe.engine.channels.statistics import DropStatistics
from rispipe.engine.estimation.overall_estimates import OverallEstimation
from rispipe.engine.numerics.gaussian import complex_normal
from rispipe.engine.operations.fixed import FixedOperation
from rispipe.engine.operations.operation import Operation
from rispipe.engine.operations.short_term import ShortTermEstimation, ShortTermOperation
from rispipe.engine.operations.short_term_joint import JointShortTermOperation
from rispipe.engine.phases.hardware import Elements
from rispipe.engine.phases.joint_problems import DesignProblem
from rispipe.engine.phases.joint_rules import MaxMinRule
from rispipe.engine.phases.long_term_tiles import long_term_reflections
from rispipe.engine.phases.tile_by_tile import Steering
from rispipe.engine.phases.tile_rules import unit_modulus
from rispipe.settings.pilot_lengths import pilot_length, pilot_setting
from rispipe.settings.schemes import CONVENTIONAL, LONG_TERM, Scheme
from rispipe.settings.system import System
from rispipe.streams import Streams

# Of the RIS–BS hop's power. It saves a design two fifths of that hop's modes.
_LEFT_OUT_OF_DESIGNS = 1e-3

Part = TypeVar("Part")


class Run(NamedTuple):
    """A scheme with its pilots."""

    scheme: Scheme
    pilot_length: int
    subsurface: tuple[int, int] | None

    @classmethod
    def of(cls, scheme: Scheme, system: System, users: int, surfaces: int) -> "Run":
        setting = pilot_setting(system, scheme.operation)
        length = pilot_length(system, scheme.operation, users, surfaces)
        return cls(scheme, length, setting if isinstance(setting, tuple) else None)


class Schemes:
    """Builds each run's filters and long-term phases."""

    def __init__(self, statistics: DropStatistics, known: Algorithms, streams: Streams) -> None:
        self._statistics, self._known, self._streams = statistics, known, streams
        self._hardware = Elements(statistics.system.ris.hardware)
        self._cap = statistics.system.radio.cap_nats
        self._built: dict[Hashable, Any] = {}
        self._shared_by_designs: dict[Hashable, Any] = {}

    def build(self, run: Run) -> tuple[Operation, Steering | None]:
        """The run's operation, and its tile rule if it has one."""
        (operation, estimator, rule), known = run.scheme, self._known
        snr = self._statistics.system.pilot_snr(run.pilot_length)
        if operation == CONVENTIONAL or not self._statistics.drop.surfaces:
            return self._fixed(estimator, snr, []), None
        if rule in known.joint_rules:
            held = self.held_design(run)
            return held if operation == LONG_TERM else self._better(run, held), None
        if operation == LONG_TERM:
            steering, reflections = self._once(self._steer, rule)
            return self._fixed(estimator, snr, reflections), steering
        assert run.subsurface
        steering = Steering(known.phase_rules[rule], self._hardware)
        estimation = self._once(self._train, estimator, run.subsurface, snr)
        return ShortTermOperation(estimation, steering, self._streams), steering

    def held_design(self, run: Run) -> FixedOperation:
        """A joint rule's design, held for the whole drop, with the run's pilot length."""
        _, estimator, rule = run.scheme
        snr = self._statistics.system.pilot_snr(run.pilot_length)
        design = self._once(self._run_joint_rule, rule, estimator, snr)
        coefficients = self._hardware.realise(design)
        return self._fixed(estimator, snr, list(coefficients[0].astype(np.complex64)))

    def refined_design(self, run: Run) -> JointShortTermOperation:
        (_, estimator, rule), known = run.scheme, self._known
        snr = self._statistics.system.pilot_snr(run.pilot_length)
        assert run.subsurface
        return JointShortTermOperation(
            self._statistics,
            known.estimators[estimator],
            run.subsurface,
            snr,
            known.joint_rules[rule],
            self._once(self._run_joint_rule, rule, estimator, snr),
            self._streams,
        )

    def _once(self, method: Callable[..., Part], *arguments: Hashable) -> Part:
        """`functools.cache` would make a cycle, which keeps a finished drop's arrays in memory."""
        key = method.__name__, arguments
        if key not in self._built:
            self._built[key] = method(*arguments)
        return cast(Part, self._built[key])

    def _better(self, run: Run, held: FixedOperation) -> Operation:
        """Pilots that are split between sub-surfaces can cost a weak UE more than refining gains.

        So a built-in rule tries both uses of its pilots, on blocks that are never reported.
        """
        refined, rule = self.refined_design(run), self._known.joint_rules[run.scheme.phases]
        if not isinstance(rule, MaxMinRule):
            return refined
        blocks = list(chunks(self._statistics, self._streams.apart("try-out"), REHEARSAL_BLOCKS))

        def rate(operation: Operation) -> float:
            channels, estimates, _ = zip(*map(operation.transmit, blocks), strict=True)
            return rule.rate(np.concatenate(estimates), np.concatenate(channels), self._cap)

        return refined if rate(refined) >= rate(held) else held

    def _fixed(self, estimator: str, snr: float, reflections: list[Array]) -> FixedOperation:
        chosen = self._known.estimators[estimator]
        return FixedOperation(
            OverallEstimation(self._statistics, chosen, snr, reflections), reflections
        )

    def _steer(self, rule: str) -> tuple[Steering, list[Array]]:
        steering = Steering(self._known.phase_rules[rule], self._hardware)
        return steering, long_term_reflections(self._statistics, steering, self._streams)

    def _train(self, estimator: str, shape: tuple[int, int], snr: float) -> ShortTermEstimation:
        return ShortTermEstimation(self._statistics, self._known.estimators[estimator], shape, snr)

    @cached_property
    def _design_blocks(self) -> tuple[SampledChannels, Array]:
        apart = self._streams.apart("design")
        drawn = chunks(self._statistics, apart, DESIGN_BLOCKS)
        channels = SampledChannels.of(drawn, shared=True, left_out=_LEFT_OUT_OF_DESIGNS)
        return channels, complex_normal(apart("pilot noise"), channels.direct.shape)

    def design_problem(self, estimator: str, snr: float) -> DesignProblem:
        channels, noise = self._design_blocks
        return DesignProblem(
            unit_modulus(np.array([self._once(self._steer, "relaxed")[1]])),
            channels,
            self._hardware,
            noise,
            lambda coefficients: self._fixed(estimator, snr, list(coefficients[0])).estimation,
            self._shared_by_designs,
            cap=self._cap,
        )

    def _run_joint_rule(self, rule: str, estimator: str, snr: float) -> Array:
        problem = self.design_problem(estimator, snr)
        return self._known.joint_rules[rule](problem, self._streams("joint design"))
