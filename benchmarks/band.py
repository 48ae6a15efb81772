"""What a slot of F sub-bands costs, in blocks: `python -m benchmarks.band`.

A slot's time is the slope between two counts of slots, so a drop's set-up cancels.
"""

import time
import tracemalloc

import numpy as np

from benchmarks.drop import FIVE_PATHS
from rispipe.engine.operations import short_term
from rispipe.forecast.simulations import Cost
from rispipe.study.loading import load_study
from tests.stages import run_drops

SUBBANDS, TURNS = (2, 8, 64), 3
# Name: (keys, the blocks in the shorter run).
CASES = {
    "relaxed": ({"schemes": "short-term/lmmse/relaxed"}, 256),
    "relaxed, with a control delay": (
        {
            "schemes": "short-term/lmmse/relaxed",
            "system": {"users": {"speed_kmh": 30}, "ris": {"control_delay_ms": 6}},
        },
        256,
    ),
    "joint": ({"schemes": "short-term/lmmse/joint"}, 128),
    "relaxed, true channels": ({"schemes": "short-term/perfect/relaxed"}, 128),
}


def simulation_of(keys, subbands, slots):
    """Sub-bands of 1 MHz fade nearly apart, which costs the most."""
    radio = {"subbands": subbands, "bandwidth_hz": subbands * 1e6, "max_power_mw": subbands * 100}
    study = load_study(FIVE_PATHS, keys, {"realizations": slots, "system": {"radio": radio}})
    return study.scenario(None).simulations[0]


def seconds(keys, subbands, blocks, drop):
    simulation, began = simulation_of(keys, subbands, blocks // subbands), time.process_time()
    run_drops(simulation, range(drop, drop + 1))
    return time.process_time() - began


def peak_mb(simulation):
    tracemalloc.start()
    run_drops(simulation, range(1))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 2**20


def main():
    # Or `joint` may hold its design, which costs next to nothing.
    short_term._ranked = lambda _parts, _run, _objective, schemes, *_: schemes
    for name, (keys, few) in CASES.items():
        seconds(keys, 8, 16, 0)
        slopes = np.sum(
            [
                [
                    seconds(keys, x, 4 * few, drop) - seconds(keys, x, few, drop)
                    for x in (1, *SUBBANDS)
                ]
                for drop in range(TURNS)
            ],
            axis=0,
        )
        print(
            f"{name}: a slot over F blocks, at F = {SUBBANDS}: {(slopes[1:] / slopes[0]).round(2)}"
        )
    for slots in (4, 40, 160):
        simulation = simulation_of(CASES["relaxed"][0], 64, slots)
        forecast = Cost(simulation).engine_mb(slots)
        print(f"{slots} slots of 64: arrays of {peak_mb(simulation):.0f} MB, forecast {forecast}")


if __name__ == "__main__":
    main()
