"""The most that a sweep's points could save by sharing work: `python -m benchmarks.sweeps`.

One point is profiled, and the steps that the swept key leaves alone, or only scales, are added up.
"""

import time
from contextlib import ExitStack
from unittest import mock

import rispipe
from benchmarks.drop import FIVE_PATHS
from rispipe.engine.channels import draws, fading, statistics
from rispipe.engine.estimation import subsurface_pilots
from rispipe.engine.phases import long_term_tiles, tile_rules
from rispipe.engine.schemes import drop_parts, tiles_per_block
from tests.stages import run_drops
from tests.support import merged

DROPS = 20
STATISTICS_AND_DRAWS = [
    (statistics.UserLinks, "of"),
    (long_term_tiles, "long_term_problem"),
    (long_term_tiles.LongTermProblem, "upper_bound"),
    (fading, "user_channels"),
    (draws.Draws, "weights"),
    (draws.Draws, "_onward"),
    (subsurface_pilots.SubsurfaceNoise, "__init__"),
    (subsurface_pilots.ReceivedPilots, "__init__"),
]
SHORT_TERM_ESTIMATES = [
    (drop_parts.DropParts, "cascaded_estimators"),
    (tiles_per_block, "observe"),
    (tile_rules, "relaxed_optimum"),
]
SWEEPS = {
    "power or pilots": ({}, STATISTICS_AND_DRAWS),
    "hardware": (
        {"system": {"ris": {"hardware": {"phase_bits": 2}}}},
        STATISTICS_AND_DRAWS + SHORT_TERM_ESTIMATES,
    ),
}


def share_of_time(keys, steps):
    simulation = rispipe.load_study(keys).scenario(None).simulations[0]
    run_drops(simulation, range(1))
    spent = depth = 0

    def timed(function):
        def step(*arguments):
            nonlocal spent, depth
            began, depth = time.perf_counter(), depth + 1
            result = function(*arguments)
            depth -= 1
            spent += (time.perf_counter() - began) * (depth == 0)
            return result

        return step

    with ExitStack() as patches:
        for owner, name in steps:
            patches.enter_context(mock.patch.object(owner, name, timed(getattr(owner, name))))
        began = time.perf_counter()
        run_drops(simulation, range(DROPS))
        return spent / (time.perf_counter() - began)


def main():
    for name, (changes, steps) in SWEEPS.items():
        for blocks in (100, 1000):
            keys = merged(merged(FIVE_PATHS, changes), {"realizations": blocks})
            print(f"{name}, {blocks} blocks: {share_of_time(keys, steps):.0%} of a point's time")


if __name__ == "__main__":
    main()
