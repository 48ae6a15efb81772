"""Element patterns and joint phases against the second release: `python -m benchmarks.joint`.

The site is that release's starter study, at 20 blocks. The two versions take turns on its drops.
"""

import sys

import numpy as np
import yaml

from benchmarks.release import CHECKOUT, SECOND_RELEASE, released_checkout, runner
from tests.support import merged, paper_study

DROPS = 5  # in a turn
ISOTROPIC = {"system": {"bs": {"element": "isotropic"}, "ris": {"element": "isotropic"}}}


def measure(run, site, drops):
    """Seconds for each row of the table, and then short-term's and long-term's joint rates."""

    def tables(keys):
        return run(keys, *drops, "correlation")[0] - run(keys, *drops, "geometry")[0]

    joint = site | {"schemes": [x.replace("relaxed", "joint") for x in site["schemes"]]}
    seconds, rates = run(joint, *drops)
    times = tables(merged(site, ISOTROPIC)), tables(site), run(site, *drops)[0], seconds
    return [*np.divide(times, DROPS), *rates[1:]]


def main(turns=12):
    with released_checkout(SECOND_RELEASE) as old, runner(old) as then, runner(CHECKOUT) as now:
        starter = yaml.safe_load((old / "rispipe/cli/starter.yaml").read_text())
        site = paper_study({key: starter[key] for key in ("schemes", "system")}, realizations=20)
        site = merged(site, {"system": {"pilots": {"conventional_repeats": 31}}})
        spans = [(turn * DROPS, (turn + 1) * DROPS) for turn in range(1 + turns)]
        rows = [[measure(run, site, drops) for run in (then, now)] for drops in spans]
    released, present = np.mean(rows[1:], axis=0)  # the first turn compiles
    names = "isotropic tables", "patterned tables", "relaxed", "joint", "short-term", "long-term"
    for name, before, after in zip(names, released, present, strict=True):
        print(f"{name}: {before:.4f} then, {after:.4f} now, {after / before:.4f} of it")
    print(f"patterned over isotropic: {present[1] / present[0]:.2f}")
    print(f"joint over the released relaxed: {present[3] / released[2]:.2f}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
