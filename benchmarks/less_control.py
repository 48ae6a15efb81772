"""What analog beams and RISs with less control cost: `python -m benchmarks.less_control`."""

import resource
import time

import numpy as np

from benchmarks.amplifiers import JOINT, seconds
from rispipe.graph.memory import SimulationRun
from rispipe.study.loading import load_study
from tests.stages import run_drops

DROPS = 6
CHAINS = {
    "the paper's schemes, 1000 blocks": {"realizations": 1000},
    "the paper's schemes, 100 blocks": {"realizations": 100},
    "joint phases, 100 blocks": {"realizations": 100, "schemes": JOINT},
}
LARGE = {
    "extends": "paper-method",
    "realizations": 100,
    "combiners": "rzf",
    "system": {
        "bs": {"antennas": 64, "rows": 8, "chains": 4},
        "users": {"count": 4},
        "ris": {"positions_m": [[200, 50]], "rows": 40, "columns": 40, "spacing_wavelengths": 0.5},
        "pilots": {"long_term_repeats": 16},
    },
}
CODEBOOK = {"system": {"ris": {"codebook": {"beams": 256, "repeats": 1}}}}


def chains():
    for name, keys in CHAINS.items():
        fewer = [{"system": {"bs": {"chains": count}}} for count in (8, 32, 96)]
        times = [[seconds(drop, keys, x) for x in ({}, *fewer)] for drop in range(1 + DROPS)]
        whole, *parts = np.mean(times[1:], axis=0)  # the first compiles
        ratios = ", ".join(f"{x / whole:.2f}" for x in parts)
        print(f"{name}: 8, 32 and 96 chains take {ratios} of all 100's {whole:.2f} s")


def large_ris():
    def timed(scheme, *keys):
        simulation = load_study(LARGE, {"schemes": scheme}, *keys).scenario(None).simulations[0]
        began = time.process_time()
        (stages := SimulationRun(simulation)).searches()
        searched = time.process_time()
        run_drops(simulation, range(1), stages)
        warm = time.process_time()
        run_drops(simulation, range(1, 1 + DROPS), stages)
        peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
        return (time.process_time() - warm) / DROPS, searched - began, peak_mb

    codebook, _, _ = timed("codebook/lmmse/sweep", CODEBOOK)
    fixed, design, peak_mb = timed("fixed/lmmse/joint")
    joint, _, _ = timed("long-term/lmmse/joint")
    print(f"40×40, in long-term joint drops of {joint:.2f} s, and at most {peak_mb:.0f} MB:")
    print(f"  codebook {codebook / joint:.2f}, fixed {fixed / joint:.2f}")
    print(f"  the fixed design, once: {design / joint:.0f}")


if __name__ == "__main__":
    large_ris()
    chains()
