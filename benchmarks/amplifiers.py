"""What an active RIS and a repeater cost, in passive RISs: `python -m benchmarks.amplifiers`."""

import time

import numpy as np

from benchmarks.drop import FIVE_PATHS
from rispipe.study.loading import load_study
from tests.stages import run_drops

DROPS = 5
ACTIVE = {"system": {"ris": {"amplifier": {"gain_db": 25}}}}
REPEATER = {
    "schemes": "repeater/lmmse",
    "system": {"repeaters": {"gain_db": 80}, "pilots": {"repeater_repeats": 20}},
}
JOINT = ["conventional/lmmse", "short-term/lmmse/joint", "long-term/lmmse/joint"]
CASES = {
    "the paper's schemes, 1000 blocks": ({"realizations": 1000}, ACTIVE),
    "the paper's schemes, 100 blocks": ({"realizations": 100}, ACTIVE),
    "joint phases, 100 blocks": ({"realizations": 100, "schemes": JOINT}, ACTIVE),
    "long-term alone, 1000 blocks": ({"schemes": "long-term/lmmse/relaxed"}, ACTIVE),
    "repeaters against that": ({"schemes": "long-term/lmmse/relaxed"}, REPEATER),
}


def seconds(drop, *keys):
    simulation = load_study(FIVE_PATHS, *keys).scenario(None).simulations[0]
    began = time.process_time()
    run_drops(simulation, range(drop, drop + 1))
    return time.process_time() - began


def main():
    for name, (keys, rival) in CASES.items():
        pairs = [(seconds(drop, keys), seconds(drop, keys, rival)) for drop in range(1 + DROPS)]
        passive, amplifying = np.mean(pairs[1:], axis=0)  # the first compiles
        print(f"{name}: {amplifying / passive:.2f} times the passive {passive:.2f} s")


if __name__ == "__main__":
    main()
