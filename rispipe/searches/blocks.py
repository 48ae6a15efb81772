"""`realizations: auto`: the blocks that narrow the study's widest interval soonest.

More blocks cut a drop's Monte Carlo variance and bias as 1/blocks, but do nothing for the variance
between drops. All three are measured on the tuning drops. The time is counted, not clocked, so that
the choice is the same on every machine.
"""

from collections.abc import Sequence
from functools import partial
from statistics import NormalDist
from typing import NamedTuple

import numpy as np
import xarray as xr

from rispipe.arrays import Array
from rispipe.derived.auto_settings import BLOCKS
from rispipe.engine.rates.jackknife import bias, standard_error
from rispipe.engine.schemes.run import Run
from rispipe.engine.simulation import Request
from rispipe.forecast.drops import DropCost
from rispipe.searches.trials import replicated_se, tuned, tuning_streams
from rispipe.settings.metrics import MEASURE_NAMES, quantile_of
from rispipe.settings.operations import Scheme
from rispipe.settings.simulation import Judged, Simulation
from rispipe.sites.site import Site
from rispipe.storage.datasets import Variable, labelled
from rispipe.tasks import DropTask, Runner

CANDIDATES = np.array([20, 30, 50, 70, 100, 150, 200, 300, 500, 1000, 2000, 5000, 10_000])
# The bias that one statistic may have, as a share of the half-width asked for.
BIAS_SHARE = 0.2
_NO_SE = 1e-9


class Variation(NamedTuple):
    """The sources of error in one statistic, relative to its size."""

    drops: Array  # each drop's mean SE, over the mean of all
    block_variance: float  # a drop's Monte Carlo variance, times its blocks
    bias: Array  # at each candidate


def variation_of(replicates: Array, blocks: int, statistic: str) -> Variation:
    """Estimate a statistic's variation from jackknife SEs `[1 + batches, drops, K]`.

    The first entry uses all blocks, and each of the others leaves out one batch.
    """
    values = replicates[0]
    share = quantile_of(statistic) or 0.5
    # A tail is made of the weak UEs or the strong, whose errors differ from the rest's.
    low, high = np.quantile(values, [max(2 * share - 1.05, 0), min(2 * share + 0.05, 1)])
    near = (low <= values) & (values <= high)
    size = values[near].mean() + _NO_SE
    variance = blocks * np.mean(standard_error(replicates)[near] ** 2) / size**2
    shift = blocks * abs(bias(replicates)[near].mean()) / size / CANDIDATES
    # Noise also widens the distribution, which moves its tails outward.
    low, high = np.quantile(np.log(values + _NO_SE), [0.16, 0.84])
    spread = (high - low) / 2
    widening = np.sqrt(spread**2 + variance / CANDIDATES) - spread
    shift += abs(NormalDist().inv_cdf(share)) * widening
    return Variation(values.mean(axis=1) / (values.mean() + _NO_SE), variance, shift)


def search_blocks(
    simulation: Simulation, site: Site, searches: Sequence[xr.Dataset], run: Runner
) -> xr.Dataset:
    """Choose the blocks, once all the other `searches` have run."""
    simulation = tuned(simulation, searches)
    assert simulation.aim
    comparisons = simulation.aim.comparisons
    system = simulation.system
    blocks = simulation.tuning.realizations
    judged = {side for sides in comparisons for side in sides}
    schemes, combiners, rules = (
        sorted({getattr(side, name) for side in judged}) for name in ("scheme", "combiner", "power")
    )
    runs = [Run.of(Scheme.parse(x), simulation) for x in schemes]
    request = Request(
        blocks, combiners, rules, simulation.power_control.tolerance, simulation.plugins
    )
    tasks = [
        DropTask(x, partial(replicated_se, site(x), system, runs, request, x))
        for x in tuning_streams(simulation)
    ]
    measured = np.stack(run(tasks), axis=-2)

    def variation(side: Judged) -> Variation:
        where = schemes.index(side.scheme), combiners.index(side.combiner), rules.index(side.power)
        return variation_of(
            measured[list(MEASURE_NAMES).index(side.metric), *where], blocks, side.statistic
        )

    def variance(sides: tuple[Judged, ...]) -> Array:
        first, *second = map(variation, sides)
        within = first.block_variance + sum(x.block_variance for x in second)
        between = np.var(first.drops - sum(x.drops for x in second)) - within / blocks
        return np.asarray(max(between, 0) + within / CANDIDATES)

    widest = np.max([variance(sides) for sides in comparisons], axis=0)
    biases = np.max([variation(side).bias for side in judged], axis=0)
    cost = DropCost(simulation)
    seconds = np.array([cost.drop_seconds(int(candidate)) for candidate in CANDIDATES])
    allowed = (biases <= BIAS_SHARE * simulation.aim.precision) | (CANDIDATES[-1] == CANDIDATES)
    chosen = CANDIDATES[allowed][np.argmin((seconds * widest)[allowed])]
    variables = {
        "drop_seconds": Variable("candidate", seconds, "s", "forecast CPU time of a drop"),
        "variance": Variable("candidate", widest, "1", "largest relative variance of one drop"),
        "bias": Variable("candidate", biases, "1", "largest relative bias of a statistic"),
    }
    dataset = labelled("tuning", simulation, variables, candidate=CANDIDATES)
    return dataset.assign_attrs(operation=BLOCKS, chosen=chosen)
