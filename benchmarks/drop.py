"""One drop against the second release, in turns: `python -m benchmarks.drop`."""

import sys

import numpy as np

from benchmarks.release import CHECKOUT, SECOND_RELEASE, released_checkout, timer
from tests.support import merged

FIVE_PATHS = {
    "extends": "paper-method",
    "system": {"propagation": {"specular_paths": 5}, "pilots": {"conventional_repeats": 28}},
}
# Name: (changes, drops in a turn). A shard shares some fixed costs, so short drops come in fives.
CASES = {
    "1000 blocks": ({}, 1),
    "100 blocks": ({"realizations": 100}, 5),
    "a `joint` design": ({"realizations": 2, "schemes": "long-term/lmmse/joint"}, 1),
    "a `joint-bound` design": ({"realizations": 2, "schemes": "long-term/lmmse/joint-bound"}, 1),
    "short-term `joint`, 100 blocks": (
        {"realizations": 100, "schemes": "short-term/lmmse/joint"},
        1,
    ),
}


def seconds_per_drop(timers, changes, drops, turns):
    """`[turns, timers]`."""
    keys = merged(FIVE_PATHS, changes)
    if "schemes" in changes:  # of which none is conventional
        keys["system"] = {"propagation": keys["system"]["propagation"]}
    seconds = [
        [time(keys, turn * drops, (turn + 1) * drops) / drops for time in timers]
        for turn in range(1 + turns)
    ]
    return np.array(seconds[1:])  # the first turn compiles


def main(turns=20, count=None):
    with released_checkout(SECOND_RELEASE) as old, timer(old) as then, timer(CHECKOUT) as now:
        for name, (changes, drops) in list(CASES.items())[:count]:
            released, present = seconds_per_drop([then, now], changes, drops, turns).T
            ratio = present.sum() / released.sum()
            error = np.std(present - ratio * released) / released.mean() / np.sqrt(turns)
            print(f"{name}: {present.mean():.3f} CPU s, {ratio:.2f} ± {error:.2f} of the release's")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
