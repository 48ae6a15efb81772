"""What pins a run to its settings: a frozen copy of the study, and stamps.

All jobs read the frozen copy, whatever is edited meanwhile. A stamp is an empty file among a job's
inputs, named by a digest of what decides an output that has a fixed name. So other settings make
that output out of date, even if Snakemake's own records are lost.
"""

import hashlib
import json
from collections.abc import Iterable
from functools import cache
from pathlib import Path
from typing import Any

from rispipe.derived.study import Study
from rispipe.pipeline.planning.sources import ENTRY_MODULES, code_digest
from rispipe.settings.fields import Settings
from rispipe.storage.atomic import write_text

# Snakemake's `--config` key for such a copy.
FROZEN_KEY = "frozen_study"


def digest(*parts: Any) -> str:
    text = json.dumps(parts, sort_keys=True, default=str)
    return hashlib.sha256(text.encode()).hexdigest()[:16]


class FrozenStudy(Settings):
    """A study and the digests of the code, as they were when a run began."""

    study: Study
    code: dict[str, str]

    @classmethod
    def of(cls, study: Study) -> "FrozenStudy":
        return cls(study=study, code={rule: code_digest(rule) for rule in ENTRY_MODULES})

    @property
    def root(self) -> Path:
        return Path("results", self.study.name)

    @property
    def state(self) -> Path:
        return self.root / ".run"

    def save(self) -> Path:
        text = self.model_dump_json()
        path = self.state / "studies" / f"{digest(text)}.json"
        if not path.exists():
            write_text(path, text)
        return path


@cache
def thaw(path: Path) -> FrozenStudy:
    return FrozenStudy.model_validate_json(path.read_bytes())


def stamp_folder(state: Path, label: str) -> Path:
    return state / "stamped" / label


def write_missing(stamps: Iterable[Path]) -> None:
    for stamp in stamps:
        if not stamp.exists():
            write_text(stamp, "")


def retire_others(stamp: Path) -> None:
    """Once an output is written. Going back to other settings then makes their stamp new again."""
    for other in set(stamp.parent.iterdir()) - {stamp}:
        other.unlink(missing_ok=True)


def outdate(folder: Path) -> None:
    """Have the output rebuilt, whichever settings come next."""
    for stamp in folder.iterdir():
        stamp.touch()
