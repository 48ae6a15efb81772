"""What the Snakefile and its rules ask of a study."""

import os
import re
import sys
from collections.abc import Iterable, Mapping
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import Any, NoReturn

from snakemake.shell import shell

from rispipe.errors import InputError, suggest
from rispipe.graph.stages import SHARDED
from rispipe.graph.stamps import write_missing
from rispipe.locations import PROJECT, shipped_studies
from rispipe.pipeline import snakemake_internals as internals
from rispipe.pipeline.ending import Ending, ending_on_user_errors
from rispipe.pipeline.live_run import LiveRun
from rispipe.pipeline.planning.freezing import FROZEN_KEY, FrozenStudy, thaw
from rispipe.pipeline.rule_jobs import RuleJobs

SHARDED_STAGES = tuple(stage.rule for stage in SHARDED)
STAGE_TARGETS = (
    "all",
    *SHARDED_STAGES,
    "spectral_efficiency",
    "buildings",
    "trace",
    "drive_test",
    "placement",
    "tuning",
    "dataset",
    "figures",
    "summary",
    "report",
)


def _read_study(files: list[Path], keys: Mapping[str, Any], standalone: bool) -> FrozenStudy:
    if FROZEN_KEY in keys:
        return thaw(Path(keys[FROZEN_KEY]))
    from rispipe.study.loading import load_study

    if len(files) > 1:
        raise InputError("--configfile: give one study, and join others to it with `extends`.")
    if standalone or not keys:
        source = files[0] if files else shipped_studies()["paper"]
        with suppress(ValueError):  # on Windows, another drive has no relative path
            source = Path(os.path.relpath(source))
        study = load_study(source, keys)
    else:
        study = load_study(keys)
    for note in study.notes:
        print(f"rispipe: note: {note}", file=sys.stderr)
    return FrozenStudy.of(study)


class Session:
    """One invocation of Snakemake. Reading takes no lock, so `--dag` works during a run."""

    def __init__(self, workflow: Any, config: Mapping[str, Any], checkpoints: Any) -> None:
        self._workflow = workflow
        self._checkpoints = checkpoints
        self._ending = Ending()
        with ending_on_user_errors():
            self.standalone = internals.main_snakefile(workflow).resolve() == PROJECT / "Snakefile"
            in_charge = self.standalone and internals.is_main_process(workflow)
            if in_charge:
                self._ending.catch_signals()
            given = internals.command_line_config(workflow) if self.standalone else ([], config)
            frozen = _read_study(*given, self.standalone)
            self._plan = frozen.plan
            self._frozen = frozen.save()
            write_missing(self._plan.final_jobs)
            if in_charge:
                internals.replace_config_of_cluster_jobs(workflow, f"{FROZEN_KEY}={self._frozen}")
        self.study = self._plan.study
        self.root = self._plan.root.as_posix()
        self._run = LiveRun(self._plan, self._frozen, workflow, self._ending)

    def jobs(self, rule: str) -> RuleJobs:
        return RuleJobs(rule, self._plan, self._frozen, self._run, self._checkpoints)

    @staticmethod
    def one_of(names: Iterable[str]) -> str:
        return "|".join(map(re.escape, names))

    @cached_property
    def targets(self) -> list[str]:
        return [path.as_posix() for job in self._plan.final_jobs for path in job.outputs]

    def each_scenario(self, pattern: str) -> list[str]:
        return [f"{self.root}/{pattern.format(scenario=name)}" for name in self.study.scenarios]

    def outputs_of(self, rule: str) -> list[str]:
        jobs = [job for job in self._plan.jobs.values() if job.rule == rule]
        return [path.as_posix() for job in jobs for path in job.outputs]

    @cached_property
    def _known_files(self) -> list[str]:
        linked = [path for x in SHARDED_STAGES for path in self.each_scenario(f"{{scenario}}/{x}")]
        return [*self.targets, *linked]

    @property
    def unknown_targets(self) -> str:
        """A pattern for whatever no other rule builds."""
        inner = self.one_of(f"{self.root}/{x}/" for x in ("stages", ".run", "logs", "benchmarks"))
        return f"(?!(?:{self.one_of(self._known_files)})$|{inner}).+"

    def refuse_target(self, wildcards: Any) -> NoReturn:
        fix = suggest(
            wildcards.target, self._known_files if "/" in wildcards.target else STAGE_TARGETS
        )
        with ending_on_user_errors():
            raise InputError(f"{self.study.name} has no target '{wildcards.target}'. {fix}")

    def start(self) -> None:
        if self.standalone and os.name == "posix":
            # The run ends its jobs. One that Ctrl-C met as Python starts would print a traceback.
            shell.prefix("set -euo pipefail; trap '' INT; ")
        with ending_on_user_errors():
            self._run.start()

    def finish(self) -> None:
        self._run.stop()
        report = self._plan.root / "report.html"
        built = report.as_posix() in self._run.outputs or (
            self.study.precision_groups and report.exists()
        )
        print(
            f"rispipe: the report is {report}" if built else f"rispipe: results are in {self.root}"
        )

    def fail(self) -> None:
        self._ending.end(f"a job failed. Its message is above, and in {self.root}/logs.", 1)
