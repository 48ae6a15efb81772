"""A phase rule of one's own: aim the RIS along the cascaded channel's strongest mode."""

import numpy as np


def strongest_mode(problem, rng):
    """Unit-modulus phases `[blocks, elements]`, by a few steps of the power method."""
    weights = problem.cascade.adjoint(problem.direct)  # Ĥᴴ·ĥ
    for _ in range(3):
        at_bs = problem.cascade.apply(np.exp(1j * np.angle(weights)))  # Ĥ·φ
        weights = problem.cascade.adjoint(at_bs)
    phases = np.exp(1j * np.angle(weights))
    # Turn all elements together, so that the reflection adds to the direct channel.
    overlap = np.vecdot(problem.cascade.apply(phases), problem.direct)
    return phases * np.exp(1j * np.angle(overlap))[:, None]


PHASE_RULES = {"strongest-mode": strongest_mode}
