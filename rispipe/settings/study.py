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
    """The keys that a scenario may override."""

    system: System = Field(default_factory=System)
    """Overrides the study's `system`, key by key."""
    schemes: SchemeNames | None = None
    """Replaces the study's `schemes`."""
    combiners: Names | None = None
    """Replaces the study's `combiners`."""
    drops: Drops | None = None
    """Replaces the study's `drops`."""
    precision: Precision | None = None
    """Replaces the study's `precision`."""
    realizations: BlocksOrAuto | None = None
    """Replaces the study's `realizations`."""
    tuning: Tuning = Field(default_factory=Tuning)
    """Overrides the study's `tuning`, key by key."""
    parameters: Parameters = Field(default_factory=dict)
    """Overrides the study's `parameters`, key by key."""
    sweep: Sweep = Field(default_factory=dict)
    """Replaces the study's `sweep`."""
    what_if: WhatIf = None
    """Replaces the study's `what_if`."""
    drop_files: Paths = ()
    """Replaces the study's `drop_files`."""


class StudyFile(SimulationKeys):
    """A rispipe study. Every key is optional."""

    version: Annotated[int, Field(ge=1), INTEGER] = STUDY_FORMAT
    """The version of the study format. A study of format 1 is read on top of `paper-model`."""
    name: FileName | None = None
    """The outputs go to `results/<name>/`. By default it is the file's name. It is never
    inherited."""
    extends: Paths | None = None
    """The studies to build on, as names of shipped studies or as files. Each overrides those
    before it."""
    reproduces: Text = ""
    """The paper that this study reproduces. The report then opens with the figures. It is never
    inherited."""
    precision: Precision | None = None
    """The relative half-width, such as 0.02, that the intervals of the answer and the claims
    should reach. Drops are added until they do, up to `drops`."""
    sweep: Sweep = Field(default_factory=dict)
    """One or two axes along which the simulation is repeated. An axis is a setting with a list
    or a range of values, or a set of named points that each change several keys."""
    what_if: WhatIf = None
    """The [cases](../planning/what-if.md) in which the answer is computed again under other
    assumptions. The default is `auto`."""
    drop_files: Paths = ()
    """Drop files, or patterns such as `drops/*.json`, to use in place of random drops."""
    plugins: Paths = ()
    """Python files with your own algorithms, path-loss models or metrics. Reading the study runs
    them."""
    scenarios: Annotated[dict[FileName, ScenarioKeys], MAY_BE_EMPTY] = Field(default_factory=dict)
    """Named variants of the study. By default there is one, called `baseline`."""
    answer: Answer = Field(default_factory=Answer)
    figures: Annotated[dict[FileName, Figure], MAY_BE_EMPTY] = Field(default_factory=dict)
    """The figures to draw. By default there is one for each scenario, and a map of the site."""
    claims: Annotated[dict[str, Claim], MAY_BE_EMPTY] = Field(default_factory=dict)
    """Statements about ratios, which the workflow tests against the results."""
    dataset: Annotated[Dataset, MAY_BE_EMPTY] | None = None
    """Also save the channels and rates of each block, for example to train a model."""
    style: Style = Field(default_factory=Style)
    execution: Execution = Field(default_factory=Execution)
