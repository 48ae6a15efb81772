"""The `spectral_efficiency` stage: power control and Lemma 2, with the Monte Carlo error."""

import numpy as np
import xarray as xr

from rispipe.arrays import Array
from rispipe.errors import RispipeError
from rispipe.link.rates import hardening_bound as lemma2
from rispipe.link.rates.power_control import POWER_RULES
from rispipe.settings.simulation import Simulation
from rispipe.storage.datasets import Variable, join_complex, labelled


def _all_and_all_but_one(batches: Array, blocks: Array) -> Array:
    """From batch means `[batches, ...]`, the mean of all blocks, then the means without each."""
    sizes = blocks.reshape(-1, *[1] * (batches.ndim - 1))
    total = sum(batches * sizes)
    return np.concatenate(
        [[total / blocks.sum()], (total - batches * sizes) / (blocks.sum() - sizes)]
    )


def spectral_efficiency(simulation: Simulation, estimation: xr.Dataset) -> xr.Dataset:
    radio, control = simulation.system.radio, simulation.power_control
    ordered = estimation.transpose("batch", "scheme", "combiner", "drop", ...)
    blocks, lengths = ordered["blocks"].values, ordered["pilot_length"].values
    gain = _all_and_all_but_one(join_complex(ordered["mean_gain"].values), blocks)
    power = _all_and_all_but_one(ordered["mean_power"].values, blocks)
    coupling = lemma2.Coupling.from_moments(gain, power)
    allocations = [POWER_RULES[rule](coupling, control.tolerance) for rule in control.rules]

    def by_rule(results: list[Array]) -> Array:
        """`[1 + batches, scheme, combiner, power, drop, ...]`."""
        return np.stack([x.reshape(gain.shape[:-1] + x.shape[1:]) for x in results], axis=3)

    sinr = by_rule([coupling.sinr(allocation.powers) for allocation in allocations])
    se = lemma2.spectral_efficiency(sinr, lengths.reshape(-1, 1, 1, 1, 1), radio.coherence_samples)
    if not np.isfinite(se).all():
        drop = estimation["drop"].values[np.nonzero(~np.isfinite(se))[4][0]]
        raise RispipeError(f"drop {drop} with seed {simulation.seed} has no finite SE")
    # The jackknife, since power control makes the SE a nonlinear function of all the means.
    deviations = se[1:] - sum(se[1:]) / len(blocks)
    error = np.sqrt(sum(deviations**2) * (len(blocks) - 1) / len(blocks))
    powers_mw = radio.max_power_mw * by_rule([allocation.powers for allocation in allocations])[0]
    iterations = by_rule([allocation.iterations for allocation in allocations])[0]

    per_drop = "scheme combiner power drop"
    per_ue = f"{per_drop} ue"
    variables = {
        "se": Variable(per_ue, se[0], "bit/s/Hz", "spectral efficiency"),
        "se_error": Variable(per_ue, error, "bit/s/Hz", "Monte Carlo standard error of se"),
        "sinr": Variable(per_ue, sinr[0], "1", "effective SINR"),
        "transmit_power_mw": Variable(per_ue, powers_mw, "mW", "data power"),
        "iterations": Variable(per_drop, iterations, "1", "iterations of power control"),
        "phase_gap_db": Variable(
            "scheme drop", ordered["phase_gap_db"].values, "dB", "gain below Lemma 1's upper bound"
        ),
        "pilot_length": Variable("scheme", lengths, "1", "pilot samples"),
        "blocks": Variable("", blocks.sum(), "1", "coherence blocks in each drop"),
    }
    labels = {name: estimation[name].values.tolist() for name in ("drop", "scheme", "combiner")}
    return labelled("spectral_efficiency", simulation, variables, power=control.rules, **labels)
