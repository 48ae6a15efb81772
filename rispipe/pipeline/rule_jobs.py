"""One rule's inputs, arguments and resources, as functions of Snakemake's wildcards."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from rispipe.derived.drive_parts import DRIVE_TEST
from rispipe.errors import InputError
from rispipe.pipeline.ending import ending_on_user_errors
from rispipe.pipeline.live_run import LiveRun
from rispipe.pipeline.planning import rounds
from rispipe.pipeline.planning.plan import CHECKS, HEAVY_RULES, SHARDED_STAGES, Job, Plan

# What a cluster is asked for, over the estimate: nodes differ, and a job that is cut off is wasted.
_TIME_MARGIN = 4
_TIME_SPARE_MIN = 5
_MEMORY_MARGIN = 2


@dataclass(frozen=True)
class RuleJobs:
    _rule: str
    _plan: Plan
    _frozen: Path
    _run: LiveRun
    _checkpoints: Any

    def _job(self, wildcards: Any) -> Job:
        if self._rule == "precision":
            return rounds.round_job(self._plan, wildcards.key, wildcards.part)
        if self._rule == "shortcuts":
            return Job("shortcuts", "", (), scenario=wildcards.scenario)
        name = "/".join(wildcards)
        if (self._rule, name) not in self._plan.jobs:
            with ending_on_user_errors():
                raise InputError(
                    f"this study has no {self._rule} file {name}. Ask for `{self._rule}`."
                )
        return self._plan.jobs[self._rule, name]

    def _drops(self, wildcards: Any) -> int | None:
        """With `precision`, a scenario's drops are known only after its checkpoints."""

        def checked(key: str, part: str) -> Path:
            return Path(self._checkpoints.check_precision.get(key=key, part=part).output[0])

        def as_far_as_known(key: str, part: str) -> Path | None:
            path = rounds.round_file(self._plan, key, part)
            return path if path.exists() else None

        early = self._rule == "shortcuts" and wildcards.stage != "estimation"
        return rounds.final_drops(
            self._plan, wildcards.scenario, as_far_as_known if early else checked
        )

    def input(self, name: str) -> Callable[[Any], list[str]]:
        def paths(wildcards: Any) -> list[str]:
            job = self._job(wildcards)
            if self._rule == "shortcuts":
                files = self._plan.shards(job.scenario, wildcards.stage, self._drops(wildcards))
            elif self._rule == "spectral_efficiency" and name in (*SHARDED_STAGES, CHECKS):
                files = self._plan.shards(job.scenario, name, self._drops(wildcards))
            else:
                files = list(job.inputs[name])
            self._run.notice(job)
            return [path.as_posix() for path in files]

        return paths

    def study(self, wildcards: Any, output: Any) -> list[str]:
        """The frozen study, and the part of it that the job is about.

        Snakemake reruns nothing for a changed parameter that takes `output`, and it need not: the
        names of the job's files follow all that matters.
        """
        job = self._job(wildcards)
        words = [self._frozen.as_posix()]
        if self._rule == "precision":
            counts = rounds.drops_in_round(self._plan, wildcards.key, wildcards.part)
            return [*words, "--scenario", *counts, "--drops", *map(str, counts.values())]
        if self._rule == "figure":
            return [*words, "--figure", job.name]
        if job.scenario:
            words += ["--scenario", job.scenario]
        if job.point:
            words += ["--point", str(job.point)]
        if job.check:
            words += ["--check", job.check]
        if job.drops:
            words += ["--shard", str(job.drops[0]), str(job.drops[-1])]
        elif job.part:
            words += ["--part", job.part.name, "--array", str(job.part.array)]
        elif self._rule == DRIVE_TEST:
            words += ["--part", wildcards.part]
        elif self._rule == "tuning":
            words += ["--search", wildcards.part]
        elif self._rule in ("shortcuts", "spectral_efficiency") and (
            drops := self._drops(wildcards)
        ):
            words += ["--drops", str(drops)]
        return words

    def priority(self, wildcards: Any) -> int:
        return self._run.resources.priority(self._job(wildcards))

    def threads(self, wildcards: Any) -> int:
        """Here, a job books as many cores as keep the machine from being overfilled."""
        if self._rule in ("trace", "dataset"):
            needed_mb = self._run.resources.memory_mb(self._job(wildcards))
            return self._run.threads_for(needed_mb) if self._run.is_local else 1
        if self._run.is_local:
            return self._run.threads_to_book
        return self._run.resources.cluster_threads(self._job(wildcards))

    def workers(self, wildcards: Any, threads: int) -> int:
        """The job's own Dask workers. A job that runs here computes alone, or feeds the pool."""
        return 1 if self._run.is_local else threads

    def memory_mb(self, wildcards: Any, threads: int, attempt: int) -> int:
        job = self._job(wildcards)
        resources = self._run.resources
        if self._run.is_local or self._rule not in (*HEAVY_RULES, "trace", "dataset"):
            return resources.memory_mb(job, 0 if self._run.uses_scheduler else 1)
        return int(_MEMORY_MARGIN * resources.memory_mb(job, threads) * 2 ** (attempt - 1))

    def runtime_min(self, wildcards: Any, threads: int, attempt: int) -> int:
        minutes = self._run.resources.seconds(self._job(wildcards)) / threads / 60
        return int(math.ceil(_TIME_MARGIN * minutes + _TIME_SPARE_MIN) * 2 ** (attempt - 1))
