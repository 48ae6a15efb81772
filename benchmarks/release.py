"""The released commits, against which all speed is stated, as a ratio measured in turns."""

import json
import os
import subprocess
import sys
import tempfile
from contextlib import contextmanager
from pathlib import Path

RELEASE = "1a0ccfc"
SECOND_RELEASE = "fb11bb9"
CHECKOUT = Path(__file__).resolve().parent.parent

# Runs in either version: for each line of a study's keys and a range of drops, the CPU seconds.
_TIMER = """
import json, sys, time, rispipe
try:
    from rispipe.in_memory.stages import run_stages
except ImportError:
    from rispipe.stages.in_memory import run_stages
for line in sys.stdin:
    keys, drops = json.loads(line)
    simulation = rispipe.load_study(keys).scenario(None).simulations[0]
    began = time.process_time()
    run_stages(simulation, [range(*drops)])
    print(time.process_time() - began, flush=True)
"""


@contextmanager
def released_checkout(commit=RELEASE):
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "archive", commit], cwd=CHECKOUT)
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        yield Path(folder)


def environment(checkout):
    return os.environ | {"PYTHONPATH": str(checkout), "OPENBLAS_NUM_THREADS": "1"}


@contextmanager
def timer(checkout):
    """Gives a function that times all stages of some drops, in one process of that checkout."""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    command = [sys.executable, "-P", "-c", _TIMER]
    with subprocess.Popen(command, env=environment(checkout), **pipes) as process:

        def seconds(keys, start, stop):
            print(json.dumps([keys, [start, stop]]), file=process.stdin, flush=True)
            return float(process.stdout.readline())

        yield seconds
