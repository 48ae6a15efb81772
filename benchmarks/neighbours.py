"""What 20 neighbouring cells cost, in lone ones: `python -m benchmarks.neighbours [--trace]`."""

import sys
import time

import numpy as np

from benchmarks.amplifiers import JOINT, seconds
from rispipe.derived.trace_parts import neighbour_parts, trace_parts
from rispipe.sites.tracing.sionna_process import one_process
from rispipe.study.loading import load_study
from tests.stages import part_here

DROPS = 6
SECTORS = {"system": {"bs": {"element": "tr38901"}}}
DOWNLINK = {"system": {"radio": {"link": "downlink"}}}
CASES = {
    "the paper's schemes, 1000 blocks": [{"realizations": 1000}],
    "the same in the downlink": [{"realizations": 1000}, DOWNLINK],
    "the paper's schemes, 100 blocks": [{"realizations": 100}],
    "joint phases, 100 blocks": [{"realizations": 100, "schemes": JOINT}],
}


def drops():
    for name, keys in CASES.items():
        rings = [{"system": {"neighbours": {"spacing_m": 600, "load": x}}} for x in (0.5, 1)]
        times = [
            [seconds(drop, SECTORS, *keys, ring) for ring in ({}, *rings)]
            for drop in range(1 + DROPS)
        ]
        lone, half, full = np.mean(times[1:], axis=0)  # the first compiles
        print(f"{name}: {half / lone:.2f} at half load, {full / lone:.2f} at full, of {lone:.2f} s")


def trace():
    simulation = load_study("munich-neighbours").scenario(None).simulations[-1]
    spent = []
    with one_process():
        for parts in (trace_parts, neighbour_parts):
            began = time.perf_counter()
            for part in parts(simulation.system):
                part_here(simulation, part)
            spent.append(time.perf_counter() - began)
    print(f"Munich's neighbours: {spent[1] / spent[0]:.2f} of its own trace's {spent[0]:.0f} s")


if __name__ == "__main__":
    trace() if "--trace" in sys.argv else drops()
