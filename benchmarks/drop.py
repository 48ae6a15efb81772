"""One drop against the release, in turns: `python -m benchmarks.drop`."""

import sys

import numpy as np

from benchmarks.release import CHECKOUT, released_checkout, timer
from tests.support import merged

FIVE_PATHS = {
    "system": {"propagation": {"specular_paths": 5}, "pilots": {"conventional_repeats": 28}},
}
# Name: (changes, drops in a turn). A shard shares some fixed costs, so short drops come in tens.
CASES = {
    "1000 blocks": ({}, 2),
    "100 blocks": ({"realizations": 100}, 10),
    "a `joint` design": ({"realizations": 2, "schemes": "long-term/lmmse/joint"}, 1),
    "a `joint-bound` design": ({"realizations": 2, "schemes": "long-term/lmmse/joint-bound"}, 1),
    "short-term `joint`, 100 blocks": (
        {"realizations": 100, "schemes": "short-term/lmmse/joint"},
        1,
    ),
    "short-term `joint`, 1000 blocks": ({"schemes": "short-term/lmmse/joint"}, 1),
}


def seconds_per_drop(cases, turns):
    """For the released 1000-block drop, and then for each case."""
    with released_checkout() as old, timer(old) as released, timer(CHECKOUT) as present:
        timings = [(released, {}, 2), *((present, *case) for case in cases)]
        seconds = [
            [
                time(merged(FIVE_PATHS, changes), turn * drops, (turn + 1) * drops) / drops
                for time, changes, drops in timings
            ]
            for turn in range(1 + turns)
        ]
    return np.mean(seconds[1:], axis=0)  # the first turn compiles


def main(turns=10, count=None):
    cases = dict(list(CASES.items())[:count])
    unit, *seconds = seconds_per_drop(cases.values(), turns)
    print(f"The released drop, at 1000 blocks: {unit:.3f} CPU s")
    for name, taken in zip(cases, seconds, strict=True):
        print(f"{name}: {taken:.3f} s, {taken / unit:.3f} of it, {unit / taken:.2f} times as fast")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
