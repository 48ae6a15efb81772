"""A frozen copy of the study, which all jobs of a run read, whatever is edited meanwhile."""

from functools import cache, cached_property
from pathlib import Path

from rispipe.derived.study import Study
from rispipe.graph.code import code_digest
from rispipe.graph.identity import digest
from rispipe.graph.jobs import STATE
from rispipe.graph.plan import Plan
from rispipe.graph.stages import STAGES
from rispipe.settings.fields import Settings
from rispipe.storage.atomic import write_text

# Snakemake's `--config` key for such a copy.
FROZEN_KEY = "frozen_study"


class FrozenStudy(Settings):
    """A study and the digests of the code, as they were when a run began."""

    study: Study
    code: dict[str, str]

    @classmethod
    def of(cls, study: Study) -> "FrozenStudy":
        """Freeze a study.

        It is read back from its text as jobs will read it, so that all plan the same keys.
        """
        code = {stage.function: code_digest(stage) for stage in STAGES}
        return cls.model_validate_json(cls(study=study, code=code).model_dump_json())

    @cached_property
    def plan(self) -> Plan:
        return Plan(self.study, self.code)

    @property
    def root(self) -> Path:
        return self.plan.root

    @property
    def state(self) -> Path:
        return self.root / STATE

    def save(self) -> Path:
        text = self.model_dump_json()
        path = self.state / "studies" / f"{digest(text)}.json"
        if not path.exists():
            write_text(path, text)
        return path


@cache
def thaw(path: Path) -> FrozenStudy:
    return FrozenStudy.model_validate_json(path.read_bytes())
