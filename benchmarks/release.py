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

# Runs in either version: for each line of a study's keys and a range of drops, the CPU seconds
# up to a stage, and any mean ergodic rates.
_TIMER = """
import json, sys, time, rispipe
try:
    from rispipe.graph.memory import SimulationRun
    from tests.stages import run_drops
    def run_stages(simulation, shards, last):
        if last == "spectral_efficiency":
            return run_drops(simulation, *shards)
        return SimulationRun(simulation).shard(last, *shards)
except ImportError:
    from rispipe.stages.in_memory import run_stages
for line in sys.stdin:
    keys, drops, last = json.loads(line)
    simulation = rispipe.load_study(keys).scenario(None).simulations[0]
    began = time.process_time()
    result = run_stages(simulation, [range(*drops)], last)
    seconds, rates = time.process_time() - began, None
    if last == "spectral_efficiency" and "se_ergodic" in result:
        rates = result.se_ergodic.isel(combiner=-1).sel(power="max-min").mean(["drop", "ue"])
    print(json.dumps([seconds, rates is not None and rates.values.tolist()]), flush=True)
"""


@contextmanager
def released_checkout(commit=RELEASE):
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "archive", commit], cwd=CHECKOUT)
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        yield Path(folder)


def for_checkout(keys, checkout):
    """The paper's model and method are the defaults of those releases."""
    return keys if checkout == CHECKOUT else {x: y for x, y in keys.items() if x != "extends"}


def environment(checkout):
    return os.environ | {"PYTHONPATH": str(checkout), "OPENBLAS_NUM_THREADS": "1"}


@contextmanager
def runner(checkout):
    """Gives a function for some drops' seconds and rates, in one process of that checkout."""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    command = [sys.executable, "-P", "-c", _TIMER]
    with subprocess.Popen(command, env=environment(checkout), **pipes) as process:

        def run(keys, start, stop, last="spectral_efficiency"):
            request = for_checkout(keys, checkout), [start, stop], last
            print(json.dumps(request), file=process.stdin, flush=True)
            return json.loads(process.stdout.readline())

        yield run


@contextmanager
def timer(checkout):
    with runner(checkout) as run:
        yield lambda *drops: run(*drops)[0]
