"""Dask workers as SLURM jobs, for the length of a run.

dask-jobqueue writes the batch script. It would submit in the background, where a refusal is lost,
and never replace a job. So the jobs are submitted and watched here.
"""

import subprocess
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from rispipe.errors import RispipeError
from rispipe.pipeline.workers.slurm_script import idle_cluster
from rispipe.settings.execution import DaskOnSlurm

POLL_SECONDS = 5
_COMMAND_SECONDS = 60
# So many rounds of jobs may end in a row, with drops waiting and none finished.
_FRUITLESS_ROUNDS = 3
_POLLS_BEFORE_SAYING_WHY = 6


def _slurm(*command: str, script: str | None = None) -> str:
    try:
        done = subprocess.run(
            command, input=script, capture_output=True, text=True, timeout=_COMMAND_SECONDS
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        raise RispipeError(f"{command[0]} could not be run ({error})") from None
    if done.returncode:
        said = (done.stderr + done.stdout).strip()
        raise RispipeError(said or f"{command[0]} ended with status {done.returncode}")
    return done.stdout


class _Supervisor:
    """Keeps the jobs at their number."""

    def __init__(self, cluster: Any, wanted: int, logs: Path) -> None:
        self._cluster = cluster
        self._wanted = wanted
        self._logs = logs
        self.jobs: set[str] = set()
        self._fruitless = self._polls_pending = self._finished = 0

    def submit_missing(self) -> None:
        while len(self.jobs) < self._wanted:
            try:
                reply = _slurm("sbatch", "--parsable", script=self._cluster.job_script())
            except RispipeError as error:
                raise RispipeError(
                    f"SLURM did not take the Dask workers. Check execution.slurm: {error}"
                ) from None
            self.jobs.add(reply.strip().rpartition("\n")[2].partition(";")[0])

    def _states(self) -> dict[str, str]:
        """Return the states of the SLURM jobs that have not ended."""
        try:
            listing = _slurm("squeue", "-h", "-o", "%i %T (%r)", "-j", ",".join(self.jobs))
        except RispipeError as error:
            if "Invalid job id" in str(error):  # all of them are long gone
                return {}
            return dict.fromkeys(self.jobs, f"PENDING, or unknown: {error}")
        return dict(line.split(" ", 1) for line in listing.splitlines() if " " in line)

    def poll(self) -> None:
        states = self._states()
        scheduler = self._cluster.scheduler
        ended = self.jobs - set(states)
        self.jobs = self.jobs & set(states)
        finished = sum(
            group.state_counts["memory"] for group in list(scheduler.task_prefixes.values())
        )
        waiting = bool(scheduler.tasks) and finished == self._finished
        self._fruitless = (
            self._fruitless + len(ended) * waiting if finished == self._finished else 0
        )
        self._finished = finished
        if self._fruitless >= _FRUITLESS_ROUNDS * self._wanted:
            raise RispipeError(
                f"{self._fruitless} jobs of Dask workers ended before finishing a drop. Check "
                f"execution.slurm's walltime_min, memory and interface, and {self._logs}."
                + "".join(f"\n  {line}" for line in self._last_words(max(ended)))
            )
        pending = [state for state in states.values() if state.startswith("PENDING")]
        self._polls_pending += bool(pending) and not scheduler.workers
        if self._polls_pending == _POLLS_BEFORE_SAYING_WHY and pending:
            self._polls_pending += 1
            print(f"rispipe: the Dask workers' SLURM jobs are {pending[0]}", file=sys.stderr)
        try:
            self.submit_missing()
        except RispipeError:
            if not self.jobs:  # while some job lives, the next poll tries again
                raise

    def _last_words(self, job: str) -> list[str]:
        logs = self._logs.glob(f"*-{job}.err")
        return [x for log in logs for x in log.read_text(errors="replace").splitlines()[-3:]]


@contextmanager
def slurm_cluster(
    settings: DaskOnSlurm, needed_mb: int, logs: Path, abort: Callable[[str], None]
) -> Iterator[str]:
    """Give the scheduler's address. `abort` is called, with the reason, if no worker can be had."""
    stopped = threading.Event()

    def watch() -> None:
        try:
            while not stopped.wait(POLL_SECONDS):
                supervisor.poll()
        except RispipeError as error:
            if not stopped.is_set():
                abort(str(error))

    with idle_cluster(settings, needed_mb, logs) as cluster:
        supervisor = _Supervisor(cluster, settings.jobs, logs)
        watcher = threading.Thread(target=watch, daemon=True)
        try:
            supervisor.submit_missing()
            watcher.start()
            yield cluster.scheduler_address
        finally:
            stopped.set()
            if watcher.is_alive():  # it may be about to submit
                watcher.join(2)
            if supervisor.jobs:
                with suppress(RispipeError):  # workers also end once their scheduler has gone
                    _slurm("scancel", *supervisor.jobs)
