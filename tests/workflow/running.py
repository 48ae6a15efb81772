"""Running the real workflow, and watching its processes."""

import json
import os
import re
import signal
import subprocess
import tempfile
import time
import uuid
from collections import Counter
from contextlib import suppress
from pathlib import Path

import psutil
import xarray as xr

import rispipe
from rispipe.pipeline.planning.freezing import FrozenStudy
from rispipe.study.loading import load_study
from tests.support import REPOSITORY, merged, small_study
from tests.workflow import warm

RESULT = "results/small/baseline/se.nc"
SNAKEMAKE = ["snakemake", "--snakefile", REPOSITORY / "Snakefile", "--configfile", "study.yaml"]

# A phase rule that stalls while the file `hold` exists, once a shard is finished. It lets a test
# strike at a known moment. On every back end, it also sees that BLAS has one thread.
GATE = """
import os, time
from pathlib import Path
import numpy as np
from threadpoolctl import threadpool_info

FOLDER = Path({folder!r})

def gated(problem, rng):
    assert all(pool["num_threads"] == 1 for pool in threadpool_info())
    while (FOLDER / "hold").exists() and any(FOLDER.glob("results/*/stages/estimation/*/*.nc")):
        (FOLDER / f"waiting-{{os.getpid()}}").touch()
        time.sleep(0.1)
    return np.exp(1j * np.angle(problem.relaxed))

PHASE_RULES = {{"gated": gated}}
"""


def write_study(folder, **changes):
    keys = small_study(**merged({"drops": 4, "execution": {"shard_drops": 2}}, changes))
    (folder / "study.yaml").write_text(json.dumps(keys, indent=1))


def write_gated_study(folder, **changes):
    (folder / "gate.py").write_text(GATE.format(folder=str(folder)))
    (folder / "hold").touch()
    write_study(folder, plugins="gate.py", schemes="short-term/lmmse/gated", **changes)


def run(folder, *command, status=0, timeout=400, **options):
    """Run a command to its end, and give all that it printed."""
    with Background(folder, *command, **options) as started:
        assert started.finish(timeout) == status, started.output
        return started.output


def build(folder, *arguments, **options):
    """Build the scenario's `se.nc`, which leaves out the figures."""
    return run(
        folder, "rispipe", "run", "study.yaml", RESULT, "--cores", "2", *arguments, **options
    )


STAGE_OF_RULE = {
    **{f"{stage}_shard": stage for stage in ("geometry", "correlation", "estimation")},
    "scenario_result": "spectral_efficiency",
    "draw_figure": "figure",
}


def jobs_in(output):
    """How many jobs of each stage Snakemake's log shows."""
    rules = re.findall(r"^(?:local)?(?:rule|checkpoint) (?!all:)(\w+):", output, re.MULTILINE)
    return dict(Counter(STAGE_OF_RULE.get(rule, rule) for rule in rules))


def missing(folder):
    """How many stored files of each stage the study's plan still lacks. Their names say it all."""
    plan = FrozenStudy.of(load_study(folder / "study.yaml")).plan
    stored = (job for job in plan.jobs.values() if "stages" in job.outputs[0].parts)
    return dict(Counter(job.rule for job in stored if not (folder / job.outputs[0]).exists()))


def assert_undisturbed(folder):
    """The stored numbers are, bit for bit, those of one process with no workflow."""
    (folder / "hold").unlink(missing_ok=True)
    expected = rispipe.simulate(
        rispipe.load_study(folder / "study.yaml", execution={"shard_drops": 100})
    )
    xr.testing.assert_equal(xr.load_dataset(folder / RESULT), expected)


def wait_for(condition, seconds=180):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.1)
    return result


def stalled(folder):
    """The processes that are waiting at the gate."""
    return [int(path.name.partition("-")[2]) for path in folder.glob("waiting-*")]


def shards(folder):
    """When each finished shard was written."""
    return {
        path: path.stat().st_mtime_ns for path in folder.glob("results/*/stages/estimation/*/*.nc")
    }


def _hear_ctrl_c():
    """If the tests were started in the background, it would be inherited as ignored."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)


class Background:
    """A command in its own session. That, or a mark in the environment, tells its descendants.

    It starts as a user's does if it is `cold` or has an `env`, and otherwise as in `warm.py`.
    """

    def __init__(self, folder, *command, cold=False, env=None, preexec_fn=_hear_ctrl_c):
        words = list(map(str, command))
        self._mark = uuid.uuid4().hex
        self._kept = tempfile.TemporaryDirectory()
        self._log = Path(self._kept.name, "log")
        marked = (env or os.environ) | {"RISPIPE_TEST_MARK": self._mark}
        with self._log.open("w") as log:
            if words[0] in warm.COMMANDS and not (cold or env):
                self.process = warm.WarmProcess(words, folder, self._log, marked)
            else:
                self.process = subprocess.Popen(
                    words,
                    cwd=folder,
                    stdout=log,
                    stderr=log,
                    env=marked,
                    start_new_session=True,
                    preexec_fn=preexec_fn,
                )

    @property
    def output(self):
        return self._log.read_text()

    def _has_started(self, process):
        with suppress(psutil.Error, OSError):
            return process.status() != psutil.STATUS_ZOMBIE and (
                os.getsid(process.pid) == self.process.pid
                or process.environ().get("RISPIPE_TEST_MARK") == self._mark
            )
        return False

    def processes(self):
        return list(filter(self._has_started, psutil.process_iter()))

    def listening_on(self):
        sockets = []
        for process in self.processes():
            with suppress(psutil.NoSuchProcess, FileNotFoundError):  # a short job
                sockets += process.net_connections()
        return {each.laddr for each in sockets if each.status == psutil.CONN_LISTEN}

    def wait_for(self, condition):
        """Wait for something that this command should bring about while it runs."""
        wait_for(lambda: condition() or self.process.poll() is not None)
        assert condition(), self.output
        return condition()

    def finish(self, timeout=300):
        """Wait for the end, and see that no process is left behind."""
        status = self.process.wait(timeout)
        with suppress(AssertionError):
            wait_for(lambda: not self.processes(), seconds=30)
        assert not [process.cmdline() for process in self.processes()]
        return status

    def __enter__(self):
        return self

    def __exit__(self, *failure):
        for process in self.processes():
            with suppress(psutil.NoSuchProcess):
                process.kill()
        self.process.wait()
