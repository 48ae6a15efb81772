"""Whole workflows: `python -m benchmarks.studies`.

The quick study against the release, two cores against one, and ten times the drops.
"""

import json
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

from benchmarks.drop import FIVE_PATHS
from benchmarks.release import CHECKOUT, environment, for_checkout, released_checkout
from tests.support import small_study

MAIN = "import sys; from rispipe.cli.main import main; sys.exit(main())"


class Taken(NamedTuple):
    wall_seconds: float
    cpu_seconds: float


def run(checkout, study, cores=2):
    with tempfile.TemporaryDirectory() as folder:
        if isinstance(study, dict):
            Path(folder, "study.json").write_text(json.dumps(for_checkout(study, checkout)))
            study = "study.json"
        began, before = time.monotonic(), resource.getrusage(resource.RUSAGE_CHILDREN)
        command = [sys.executable, "-c", MAIN, "run", study, "--cores", str(cores)]
        subprocess.run(
            command, cwd=folder, env=environment(checkout), check=True, capture_output=True
        )
        after = resource.getrusage(resource.RUSAGE_CHILDREN)
        return Taken(
            time.monotonic() - began, sum(after[:2]) - sum(before[:2])
        ), after.ru_maxrss / 1024


def quick():
    with released_checkout() as old:
        for checkout in (old, CHECKOUT):  # compiles the kernels
            run(checkout, small_study())
        released, present = (run(checkout, "quick")[0] for checkout in (old, CHECKOUT))
    print(f"quick: released {released}, now {present}")
    print(f"{present.cpu_seconds / released.cpu_seconds:.2f} of the released CPU time")


def two_cores():
    one, two = (
        run(CHECKOUT, FIVE_PATHS | {"drops": 100}, cores)[0].wall_seconds for cores in (1, 2)
    )
    print(f"{one:.0f} s on one core, {two:.0f} s on two: {one / two:.2f} times as fast")


def many_drops():
    """With the paper's eight UEs on small arrays, so that all around the engine shows."""
    for drops in (600, 6000):
        taken, peak_mb = run(CHECKOUT, small_study(drops=drops, system={"users": {"count": 8}}))
        print(f"{drops} drops: {taken}, largest process so far {peak_mb:.0f} MB")


if __name__ == "__main__":
    for name in sys.argv[1:] or ("many_drops", "two_cores", "quick"):
        globals()[name]()
