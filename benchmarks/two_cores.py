"""The real workflow on one core and on two: `python -m benchmarks.two_cores`."""

import json
import subprocess
import tempfile
import time
from pathlib import Path

from benchmarks.engine import FIVE_PATHS

STUDY = FIVE_PATHS | {"drops": 200}


def wall_seconds(cores):
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "study.json").write_text(json.dumps(STUDY))
        began = time.monotonic()
        command = ["rispipe", "run", "study.json", "--cores", str(cores)]
        subprocess.run(command, cwd=folder, check=True, capture_output=True)
        return time.monotonic() - began


if __name__ == "__main__":
    one, two = wall_seconds(1), wall_seconds(2)
    print(f"{one:.0f} s on one core, {two:.0f} s on two: {one / two:.2f} times as fast")
