"""The Munich study against the second release's: `python -m benchmarks.munich [FOLDER]`.

The two run side by side on a core each, for most of an hour. FOLDER keeps today's results.
"""

import os
import subprocess
import sys
import tempfile

from benchmarks.release import CHECKOUT, SECOND_RELEASE, environment, released_checkout
from benchmarks.studies import MAIN


def start(checkout, folder):
    command = [sys.executable, "-P", "-c", MAIN, "run", "munich", "--cores", "1"]
    return subprocess.Popen(command, cwd=folder, env=environment(checkout))


def finish(process):
    """The CPU seconds of the whole run, and the MB of its largest process."""
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit("A run failed.")
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


def main(kept=None):
    with (
        released_checkout(SECOND_RELEASE) as old,
        tempfile.TemporaryDirectory() as first,
        tempfile.TemporaryDirectory() as second,
    ):
        runs = [start(old, first), start(CHECKOUT, kept or second)]
        released, present = (finish(run) for run in runs)
    for name, (seconds, peak_mb) in {"released": released, "now": present}.items():
        print(f"{name}: {seconds:.0f} CPU seconds, largest process {peak_mb:.0f} MB")
    print(f"{present[0] / released[0]:.2f} of the released CPU time")


if __name__ == "__main__":
    main(*sys.argv[1:])
