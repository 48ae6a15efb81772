"""The problems that a joint rule solves, in which it sets all RISs at once for all UEs.

A rule is called once for each drop with a `DesignProblem`. In short-term operation, it is then
called for each chunk of blocks with a `BlockProblem`, which starts from that design.
"""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from rispipe.arrays import Array
from rispipe.engine.channels.layout import Layout
from rispipe.engine.channels.noise import Receivers
from rispipe.engine.channels.overall import OverallChannels, SampledChannels, SlotChannels
from rispipe.engine.estimation.overall_estimates import OverallEstimation
from rispipe.engine.estimation.own_estimates import Pilots
from rispipe.engine.numerics.precision import scaled_to_single
from rispipe.engine.phases.hardware import Elements
from rispipe.settings.radio import Radio
from rispipe.settings.simulation import PhaseGoal


@dataclass(frozen=True)
class JointProblem:
    """Choose B settings φ of unit modulus, shaped as `start`. Noise and full power are 1."""

    start: Array
    layout: Layout
    channels: OverallChannels
    hardware: Elements
    receivers: Receivers = field(kw_only=True)
    goal: PhaseGoal = field(kw_only=True)
    per_block: ClassVar[bool]

    @property
    def radio(self) -> Radio:
        return self.receivers.radio

    @property
    def cap(self) -> float:
        """The modem's ceiling, in nats for each data sample."""
        return self.radio.cap_nats

    @property
    def downlink(self) -> bool:
        return self.radio.is_downlink

    @property
    def weights(self) -> Array | None:
        """The UEs' weights `[K]` in a sum of their rates, or None if the study gives none."""
        return None if self.receivers.weights is None else np.array(self.receivers.weights)

    @property
    def shape(self) -> tuple[int, ...]:
        return self.start.shape

    def angle_gradient(self, phases: Array, channels: OverallChannels, gradient: Array) -> Array:
        """Return the gradient in the angles of `phases`, from the gradient ∂J/∂b* `[n, K, M]`."""
        single, scale = scaled_to_single(gradient, (0, 1, 2))
        by_coefficients = channels.adjoint(single).conj()
        return np.asarray(2 * scale * (by_coefficients * self.hardware.slope(phases)).real)

    def realise(self, phases: Array) -> Array:
        """Return the reflection coefficients that the elements make of `phases`."""
        return self.hardware.realise(phases)


@dataclass(frozen=True)
class DesignProblem(JointProblem):
    """The choice of one setting for the whole drop.

    Its blocks are drawn from the drop's statistics, and are never reported.
    """

    channels: SampledChannels
    pilot_noise: Array  # [n, K, M]
    estimation: Callable[[Array], OverallEstimation]  # Lemma 4, for one setting
    shared: dict[Hashable, Any]  # for work common to a drop's estimators and pilot lengths
    per_block = False


@dataclass(frozen=True)
class Rehearsal:
    """The true and the estimated channels `[n, K, M]` under the long-term design.

    They come from short-term training on blocks that are never reported.
    """

    channels: Array
    estimates: Array
    subbands: int

    @property
    def error_covariances(self) -> Array:
        if self.subbands > 1:  # it would not fit the stacked channels
            raise NotImplementedError("with sub-bands, read rehearsal.subband_error_covariances")
        return self.subband_error_covariances

    @cached_property
    def subband_error_covariances(self) -> Array:
        """The covariance `[K, M, M]` of each UE's estimation error in one sub-band."""
        errors = (self.channels - self.estimates).astype(complex).swapaxes(0, 1)
        return np.asarray(errors.swapaxes(1, 2) @ errors.conj() / errors.shape[1])


@dataclass(frozen=True)
class BlockProblem(JointProblem):
    """The choice of one setting for each slot, from that slot's channel estimates.

    `channels` stacks the sub-bands of a slot as further antennas.
    """

    by_subband: SlotChannels  # the same, as blocks of their own
    patch: tuple[int, int]  # a sub-surface's rows and columns
    knows_elements: bool  # as with true channels, and not only their sums over sub-surfaces
    knows_truth: bool
    rehearse: Callable[[], Rehearsal]
    receive_pilots: Callable[[], Pilots]
    per_block = True

    @cached_property
    def pilots(self) -> Pilots:
        """The pilots that the BS received in each block, and how they were sent."""
        return self.receive_pilots()

    @property
    def rehearsal(self) -> Rehearsal:
        return self.rehearse()

    @property
    def subbands(self) -> int:
        return self.by_subband.subbands

    @property
    def subsurfaces(self) -> Array:
        """The elements of each sub-surface `[R, n]`, as indices along the last axis of φ."""
        members = self.layout.patches(self.patch)
        return np.asarray(members[members[:, 0] < self.shape[-1]])


JointRule = Callable[[JointProblem, np.random.Generator], Array]
