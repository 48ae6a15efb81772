"""Short-term `joint-sum` against L-BFGS from a start for each UE: `python -m benchmarks.sum_rate`.

rispipe's time is that of the whole study. The climb is given the same blocks ready made.
"""

import time
import warnings

import numpy as np

import rispipe
from tests.climb import blocks_of, climbed_rate
from tests.support import merged

UPLINK = {"radio": {"link": "uplink", "max_power_dbm": 5}}


def site(users, antennas, side, power_dbm, drops, blocks, more=None):
    """The site of Jiang, Cheng and Yu, at other sizes."""
    system = {"users": {"count": users}, "bs": {"antennas": antennas}}
    system |= {"ris": {"rows": side, "columns": side}, "radio": {"bs_power_dbm": power_dbm}}
    scenario = {"schemes": "short-term/perfect/joint-sum", "sweep": "remove"}
    scenario |= {"system": merged(system, more or {}), "combiners": "rzf" if more else "wmmse"}
    keys = {"scenarios": {"power": scenario, "pilots": "remove"}, "figures": "remove"}
    return rispipe.load_study("jiang", drops=drops, realizations=blocks, **keys)


CASES = {
    "3 UEs, 8 antennas, 100 elements, 15 dBm, 2 blocks a drop": (3, 8, 10, 15, 60, 2),
    "the same with 20 blocks a drop": (3, 8, 10, 15, 6, 20),
    "1 UE, 4 antennas, 64 elements": (1, 4, 8, 10, 6, 20),
    "6 UEs, 4 antennas, 144 elements, uplink": (6, 4, 12, 15, 6, 20, UPLINK),
    "12 UEs, 6 antennas, 144 elements": (12, 6, 12, 20, 2, 6),
    "8 UEs, 16 antennas, 256 elements, 30 dBm": (8, 16, 16, 30, 2, 4),
}


def timed(work, *arguments):
    began = time.process_time()
    return work(*arguments), time.process_time() - began


def climbed(blocks, is_downlink):
    return np.mean([climbed_rate(*block, is_downlink) for block in blocks])


def main():
    warnings.simplefilter("ignore")
    for name, sizes in CASES.items():
        study = site(*sizes)
        (simulation,) = study.scenario(None).simulations
        rispipe.simulate(site(*sizes[:4], 1, 2, *sizes[6:]))  # which loads the kernels
        result, seconds = timed(rispipe.simulate, study)
        rate = float(result["se_ergodic_upper"].sum("ue").mean())
        blocks = [x for drop in range(simulation.drops) for x in blocks_of(simulation, drop)]
        theirs, their_seconds = timed(climbed, blocks, simulation.system.radio.is_downlink)
        print(
            f"{name}: {rate:.3f} bit/s/Hz, {rate / theirs:.3f} of the climb's, "
            f"in {seconds / their_seconds:.2f} of its time",
            flush=True,
        )


if __name__ == "__main__":
    main()
