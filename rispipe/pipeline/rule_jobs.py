"""One rule's inputs, command and resources, as functions of Snakemake's wildcards."""

import math
import sys
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from rispipe.errors import InputError
from rispipe.graph import stages
from rispipe.graph.folder import Folder, files_behind
from rispipe.graph.jobs import Job, files_in
from rispipe.graph.plan import Plan
from rispipe.locations import PROJECT
from rispipe.pipeline.ending import ending_on_user_errors
from rispipe.pipeline.live_run import LiveRun

# What a cluster is asked for, over the estimate: nodes differ, and a job that is cut off is wasted.
_TIME_MARGIN = 4
_TIME_SPARE_MIN = 5
_MEMORY_MARGIN = 2

InputFunction = Callable[[Any], list[str]]


def _texts(paths: Iterable[Path]) -> list[str]:
    return [path.as_posix() for path in paths]


@dataclass(frozen=True)
class RuleJobs:
    _rule: str
    _plan: Plan
    _frozen: Path
    _run: LiveRun
    _checkpoints: Any

    def _after_checkpoint(self, checked: Job) -> Mapping[str, int]:
        """Snakemake stops an input function here, until that round of `precision` has run."""
        self._checkpoints.check_precision.get(key=checked.key, part=checked.part)
        return Folder(self._plan.root).outcome(checked)

    def _job(self, wildcards: Any, waits: bool = False) -> Job:
        """Find the job for these wildcards.

        With `precision`, its drops are final only if it `waits`.
        """
        name = "/".join(wildcards)
        outcome = self._after_checkpoint if waits else Folder(self._plan.root).outcome
        try:
            return self._plan.job(self._rule, name, outcome)
        except KeyError:
            with ending_on_user_errors():
                raise InputError(
                    f"this study has no {self._rule} file {name}. Ask for `{self._rule}`."
                ) from None

    def _settled(self, wildcards: Any) -> Job:
        """Return the job with its final drops, after any rounds of `precision`.

        A target before `estimation` does not wait for them, since they run the whole simulation.
        """
        last = getattr(wildcards, "stage", stages.ESTIMATION.rule)
        waits = self._rule != stages.PRECISION.rule and last == stages.ESTIMATION.rule
        job = self._job(wildcards, waits)
        self._run.notice(job)
        return job

    def input(self, name: str) -> InputFunction:
        return lambda x: _texts(y.path for y in files_in(self._settled(x).inputs.get(name, ())))

    def linked(self, stage: str) -> InputFunction:
        """List the files of an earlier stage, to which a scenario's result has shortcuts."""

        def paths(wildcards: Any) -> list[str]:
            points = self._settled(wildcards).inputs[stages.ESTIMATION.rule]
            return _texts(x.path for runs in points for x in files_behind(runs[""])[stage])

        return paths

    def stamps(self, wildcards: Any) -> list[str]:
        return _texts(self._job(wildcards).stamps)

    def command(self, wildcards: Any, output: Any) -> list[str]:
        """Return the words that run the job, with the frozen study.

        Snakemake reruns nothing for a changed parameter that takes `output`, and it need not: the
        names of the job's files follow all that matters.
        """
        script = PROJECT / "workflow" / "scripts" / "stage.py"
        label = self._job(wildcards).label
        return [sys.executable, "-P", str(script), label, self._frozen.as_posix()]

    def priority(self, wildcards: Any) -> int:
        return self._run.resources.priority(self._job(wildcards))

    def threads(self, wildcards: Any) -> int:
        """Here, a job books as many cores as keep the machine from being overfilled."""
        job = self._job(wildcards)
        if not job.stage.is_heavy:
            needed_mb = self._run.resources.memory_mb(job)
            return self._run.threads_for(needed_mb) if self._run.is_local else 1
        if self._run.is_local:
            return self._run.threads_to_book
        return self._run.resources.cluster_threads(job)

    def workers(self, wildcards: Any, threads: int) -> int:
        """Count a job's own Dask workers.

        A local job has none, but may feed the run's Dask cluster.
        """
        return 1 if self._run.is_local else threads

    def memory_mb(self, wildcards: Any, threads: int, attempt: int) -> int:
        job = self._job(wildcards)
        resources = self._run.resources
        is_large = job.stage.is_heavy or job.stage in (stages.TRACE, stages.DATASET)
        if self._run.is_local or not is_large:
            return resources.memory_mb(job, 0 if self._run.uses_scheduler else 1)
        return int(_MEMORY_MARGIN * resources.memory_mb(job, threads) * 2 ** (attempt - 1))

    def runtime_min(self, wildcards: Any, threads: int, attempt: int) -> int:
        minutes = self._run.resources.seconds(self._job(wildcards)) / threads / 60
        return int(math.ceil(_TIME_MARGIN * minutes + _TIME_SPARE_MIN) * 2 ** (attempt - 1))
