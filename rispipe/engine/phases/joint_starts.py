"""Starts for a joint ascent that each aim all RISs at one UE."""

from collections.abc import Iterator

import numpy as np

from rispipe.arrays import Array
from rispipe.engine.channels.overall import OverallChannels
from rispipe.engine.numerics.precision import scaled_to_single
from rispipe.engine.phases.joint_problems import JointProblem
from rispipe.engine.phases.tile_rules import unit_modulus

AIMING_STEPS = 2


def aimed_starts(
    problem: JointProblem, channels: OverallChannels, groups: Array
) -> Iterator[Array]:
    """Yield a setting for each UE k, which raises its gain ‖b_k‖² from that at `problem.start`.

    Each step is φ ← exp(j∠(H_kᴴ·b_k)), which never lowers the gain. The elements in a row of
    `groups` `[R, n]` turn together.
    """
    start = problem.start
    flat = start.reshape(len(start), -1)
    at_start = channels.overall(start)
    for ue in range(at_start.shape[1]):
        phases = start
        for _ in range(AIMING_STEPS):
            overall = at_start if phases is start else channels.overall(phases)
            own = np.zeros(overall.shape, np.complex64)
            own[:, ue] = scaled_to_single(overall[:, ue], (0, 1))[0]
            pulls = channels.adjoint(own).reshape(flat.shape) * flat.conj()
            turns = np.empty(flat.shape, np.complex64)
            turns[:, groups] = unit_modulus(pulls[:, groups].sum(axis=2, keepdims=True))
            phases = (flat * turns).reshape(start.shape)
        yield phases
