"""The engine against its floor and the dense form, and how it scales.

    python -m benchmarks.engine

Each case runs in a process of its own, on one thread, so that its peak memory is its own.
"""

import multiprocessing
import resource
import statistics
import time
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from threadpoolctl import threadpool_limits

import rispipe
from benchmarks.drop import FIVE_PATHS
from rispipe.engine.numerics.gaussian import complex_normal
from rispipe.forecast.simulations import Cost
from tests.dense import Paper
from tests.stages import run_drops
from tests.support import gaussian, merged, statistics_of

SCALED = {
    "as the paper": {},
    "10 × blocks": {"realizations": 10_000},
    "10 × drops": {"drops": 10},
    "10 × antennas": {"system": {"bs": {"antennas": 1000}}},
    "10 × elements": {"system": {"ris": {"rows": 40, "columns": 64}}},
    "64×64 RIS": {"system": {"ris": {"rows": 64, "columns": 64}}},
}
TIMED_DROPS, DENSE_BLOCKS = 30, 10


def simulation_of(changes):
    study = rispipe.load_study(merged(FIVE_PATHS | {"drops": 1}, changes))
    return study.scenario(None).simulations[0]


def cpu_seconds(function, *arguments):
    began = time.process_time()
    function(*arguments)
    return time.process_time() - began


def machine_rates():
    """Seconds per complex multiply-add of a large single-precision product, and per Gaussian."""
    matrix, rng = np.ones((1000, 1000), np.complex64), np.random.default_rng(0)
    product = min(cpu_seconds(np.matmul, matrix, matrix) for _ in range(10)) / 1000**3
    draw = min(cpu_seconds(complex_normal, rng, (10**6,)) for _ in range(10)) / 10**6
    return product, draw


def needed_work(simulation, drop):
    """One drop's (multiply-adds, Gaussians). A real factor counts ½, and double precision 2."""
    drawn = statistics_of(simulation.system, drop)
    K, M, N = drawn.drop.users, simulation.system.bs.antennas, simulation.system.ris.envelope.size
    R = N // np.prod(simulation.system.ris.subsurface)
    direct_rank = sum(map(len, drawn.direct.factors))
    # Drawing h; three filters; for three schemes, MR's one K×K product and RZF's three.
    products = direct_rank * M / 2 + 3 * K * M**2 + 3 * 4 * 2 * K**2 * M
    gaussians = direct_rank + K * M
    once = K * (M**3 / 4 + 3 * 7 * M**2)  # factors, and filters by Levinson's recursion
    for ris in drawn.surfaces:
        ranks, Q, S = (
            np.array(list(map(len, ris.incident.factors))),
            len(ris.ris_factor),
            len(ris.bs_paths),
        )
        products += ranks.sum() * N / 2 + 2 * K * (N * Q + Q * M + M**2 / 2)  # f, and GΦf twice
        products += K * Q * (N + S * M + S * R + R + M) + K * M**2 / 2  # pilots, and Ĥφ
        products += R * Q * M + min(R + S, M) * (R + S) * M  # the steering UE
        gaussians += ranks.sum() + Q * M + R * M + K * (R * S + M)
        once += (ranks**2).sum() * N / 4 + 2 * M**3
    return once + simulation.realizations * products, simulation.realizations * gaussians


def warm_up():
    threadpool_limits(1)
    run_drops(simulation_of({"realizations": 2}), range(1))


def time_unit():
    warm_up()
    simulation = simulation_of({"drops": TIMED_DROPS})
    drops = range(TIMED_DROPS)
    seconds = [cpu_seconds(run_drops, simulation, range(drop, drop + 1)) for drop in drops]
    return (
        seconds,
        np.mean([needed_work(simulation, drop) for drop in drops], axis=0),
        machine_rates(),
    )


def time_dense():
    """Set-up seconds and seconds per block, for the same three schemes."""
    threadpool_limits(1)
    system, rng = simulation_of({}).system, np.random.default_rng(0)
    began = time.process_time()
    paper = Paper(statistics_of(system).drop, system)
    draw, filters = paper.sampler(rng), paper.short_term_filters("lmmse")
    fixed = [([], 28), (paper.long_term_phases("relaxed"), paper.T)]
    fixed = [(*each, paper.fixed_filters("lmmse", *each)) for each in fixed]
    set_up, sigma = time.process_time() - began, np.sqrt(paper.sigma2)

    def block():
        channels = draw()
        z = paper.despread_short_term(*channels, sigma * gaussian(rng, paper.T, paper.M, paper.K))
        estimates = [paper.short_term_choice("relaxed", *paper.short_term_estimates(filters, z))[1]]
        for reflections, repeats, own in fixed:
            noise = sigma * gaussian(rng, paper.M, repeats * paper.K)
            estimates.append(
                np.matvec(own, paper.despread_fixed(paper.overall(*channels, reflections), noise))
            )
        return [paper.combiner(name, each) for each in estimates for name in ("mr", "rzf")]

    return set_up, statistics.mean(cpu_seconds(block) for _ in range(DENSE_BLOCKS))


def time_scaled(changes):
    warm_up()
    simulation = simulation_of(changes)
    seconds = cpu_seconds(run_drops, simulation, range(simulation.drops))
    peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    work = np.sum([needed_work(simulation, drop) for drop in range(simulation.drops)], axis=0)
    cost = Cost(simulation)
    return seconds, peak_mb, work, simulation.drops * cost.estimation_seconds, cost.worker_mb


def isolated(function, *arguments):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def main():
    seconds, work, rates = isolated(time_unit)
    products, gaussians = work * rates
    print(
        f"Machine: {8 / rates[0] / 1e9:.0f} GFLOP/s, {rates[1] * 1e9:.1f} ns per complex Gaussian"
    )
    print(
        f"Engine, CPU s per drop over {TIMED_DROPS} drops: mean {statistics.mean(seconds):.2f}, "
        f"median {statistics.median(seconds):.2f}, range {min(seconds):.2f} to {max(seconds):.2f}"
    )
    print(
        f"Floor: {products + gaussians:.2f} s = {products:.2f} products + {gaussians:.2f} Gaussians"
    )
    set_up, per_block = isolated(time_dense)
    print(f"Dense: {set_up + 1000 * per_block:.0f} s, extrapolated from {DENSE_BLOCKS} blocks\n")

    print("| Case | CPU s | Work, in units | CPU s per unit | Peak MB | Forecast s | Forecast MB |")
    print("|---|---|---|---|---|---|---|")
    cases = ((name, isolated(time_scaled, changes)) for name, changes in SCALED.items())
    for name, (taken, peak_mb, needed, forecast, forecast_mb) in cases:
        units = needed @ rates / (products + gaussians)
        print(
            f"| {name} | {taken:.1f} | {units:.1f} | {taken / units:.2f} | {peak_mb:.0f} "
            f"| {forecast:.1f} | {forecast_mb} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
