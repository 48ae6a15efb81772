"""A study, as its file describes it."""

from typing import Annotated, Any

from pydantic import Field

from rispipe.settings.dataset import Dataset
from rispipe.settings.execution import Execution
from rispipe.settings.fields import (
    INTEGER,
    MAY_BE_EMPTY,
    NUMBER,
    ONE_OR_MANY,
    FileName,
    Names,
    Settings,
)
from rispipe.settings.operations import SchemeNames
from rispipe.settings.presentation import Answer, Claim, Figure, Style, Text
from rispipe.settings.simulation import (
    BlocksOrAuto,
    Drops,
    Parameters,
    SimulationKeys,
    Tuning,
)
from rispipe.settings.system import System
from rispipe.version import STUDY_FORMAT

Paths = Annotated[tuple[str, ...], ONE_OR_MANY]
Sweep = Annotated[dict[str, Any], MAY_BE_EMPTY]
WhatIf = str | tuple[Any, ...] | dict[str, Any] | None
Precision = Annotated[float, Field(gt=0, lt=1), NUMBER]


class ScenarioKeys(Settings):
    """What a scenario may override."""

    system: System = Field(default_factory=System)
    """Overrides the study's `system`, key by key."""
    schemes: SchemeNames | None = None
    """Replaces the study's."""
    combiners: Names | None = None
    """Replaces the study's."""
    drops: Drops | None = None
    """Replaces the study's."""
    precision: Precision | None = None
    """Replaces the study's."""
    realizations: BlocksOrAuto | None = None
    """Replaces the study's."""
    tuning: Tuning = Field(default_factory=Tuning)
    """Overrides the study's `tuning`, key by key."""
    parameters: Parameters = Field(default_factory=dict)
    """Overrides the study's `parameters`, key by key."""
    sweep: Sweep = Field(default_factory=dict)
    """Replaces the study's."""
    what_if: WhatIf = None
    """Replaces the study's."""
    drop_files: Paths = ()
    """Replaces the study's."""


class StudyFile(SimulationKeys):
    """A rispipe study. Every key is optional."""

    version: Annotated[int, Field(ge=1), INTEGER] = STUDY_FORMAT
    """Version of the study format. A study of format 1 is read on top of `paper-model`."""
    name: FileName | None = None
    """Outputs go to `results/<name>/`. By default the file's name; never inherited."""
    extends: Paths | None = None
    """Studies to build on, each laid over those before it: shipped names, or files."""
    reproduces: Text = ""
    """The paper that it repeats, so that its report opens with the figures; never inherited."""
    precision: Precision | None = None
    """Add shards, up to `drops`, until the answer's and the claims' intervals are within ± this."""
    sweep: Sweep = Field(default_factory=dict)
    """One or two axes: a setting with a list or a range, or points that each set several keys."""
    what_if: WhatIf = None
    """[Cases](../planning/what-if.md) in which the answer is rerun; by default `auto`."""
    drop_files: Paths = ()
    """Drop files, or patterns such as `drops/*.json`, to use in place of random drops."""
    plugins: Paths = ()
    """Python files with algorithms, path-loss models or metrics. Reading the study runs them."""
    scenarios: Annotated[dict[FileName, ScenarioKeys], MAY_BE_EMPTY] = Field(default_factory=dict)
    """Variants of the study; by default one, `baseline`."""
    answer: Answer = Field(default_factory=Answer)
    figures: Annotated[dict[FileName, Figure], MAY_BE_EMPTY] = Field(default_factory=dict)
    """By default one for each scenario, and a map of the site."""
    claims: Annotated[dict[str, Claim], MAY_BE_EMPTY] = Field(default_factory=dict)
    """Statements for the workflow to judge."""
    dataset: Annotated[Dataset, MAY_BE_EMPTY] | None = None
    """Write the blocks themselves too, as for training a model."""
    style: Style = Field(default_factory=Style)
    execution: Execution = Field(default_factory=Execution)
