"""A joint phase rule, a power rule and a path-loss model of one's own."""

import numpy as np


def fair_gain(problem, rng):
    """Set all RISs to raise the weakest UEs' channel gains. It serves both operations."""
    phases = problem.start
    for _ in range(10):
        channels = problem.channels.overall(problem.realise(phases))  # [blocks, UEs, antennas]
        gains = np.sum(abs(channels) ** 2, axis=2, keepdims=True)
        gains = gains if problem.per_block else gains.mean(axis=0)
        weights = (gains.min(axis=-2, keepdims=True) / gains) ** 2
        uphill = problem.channels.adjoint(weights * channels)
        phases = np.exp(1j * np.angle(phases + 0.5 * np.exp(1j * np.angle(uphill))))
    return phases


def fractional(problem):
    """Make up for half of each UE's path loss, in dB."""
    return np.sqrt(problem.signal.min() / problem.signal)


def two_slope(hop, carrier_ghz):
    """Free space with line of sight, and a steeper slope without. The numbers are made up."""
    at_one_metre, decades = 32.4 + 20 * np.log10(carrier_ghz), np.log10(hop.distance_m)
    return {
        "los_probability": np.exp(-hop.ground_m / 100),
        "los_loss_db": (at_one_metre + 20 * decades, 3),  # mean and standard deviation
        "nlos_loss_db": (at_one_metre + 35 * decades, 8),
        "rician_factor_db": 10,
    }


JOINT_RULES = {"fair-gain": fair_gain}
POWER_RULES = {"fractional": fractional}
PATH_LOSS_MODELS = {"two-slope": two_slope}
