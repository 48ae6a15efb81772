"""A study, as its file describes it and as it stands once everything is resolved."""

from typing import Annotated, Any

from pydantic import Field

from rispipe.errors import InputError, suggest
from rispipe.settings.execution import Execution
from rispipe.settings.fields import (
    INTEGER,
    MAY_BE_EMPTY,
    ONE_OR_MANY,
    FileName,
    Names,
    Settings,
)
from rispipe.settings.presentation import Answer, Claim, Figure, Style
from rispipe.settings.schemes import SchemeNames
from rispipe.settings.simulation import Axis, Blocks, Drops, Simulation, SimulationKeys, Tuning
from rispipe.settings.system import System
from rispipe.version import STUDY_FORMAT

Paths = Annotated[tuple[str, ...], ONE_OR_MANY]
Sweep = Annotated[dict[str, Any], MAY_BE_EMPTY]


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
    realizations: Blocks | None = None
    """Replaces the study's."""
    tuning: Tuning = Field(default_factory=Tuning)
    """Overrides the study's `tuning`, key by key."""
    sweep: Sweep = Field(default_factory=dict)
    """Replaces the study's."""
    drop_files: Paths = ()
    """Replaces the study's."""


class StudyFile(SimulationKeys):
    """A rispipe study. Every key is optional."""

    version: Annotated[int, Field(ge=1), INTEGER] = STUDY_FORMAT
    """Version of the study format."""
    name: FileName | None = None
    """Outputs go to `results/<name>/`. By default the file's name; never inherited."""
    extends: str | None = None
    """A study to build on: `paper`, `quick`, a shipped example, or a file."""
    sweep: Sweep = Field(default_factory=dict)
    """One or two settings with their values, as in `{radio.max_power_mw: [10, 100]}`."""
    drop_files: Paths = ()
    """Drop files, or patterns such as `drops/*.json`, to use in place of random drops."""
    plugins: Paths = ()
    """Python files that add algorithms or path-loss models. Reading the study runs them."""
    scenarios: Annotated[dict[FileName, ScenarioKeys], MAY_BE_EMPTY] = Field(default_factory=dict)
    """Variants of the study; by default one, `baseline`."""
    answer: Answer = Field(default_factory=Answer)
    figures: Annotated[dict[FileName, Figure], MAY_BE_EMPTY] = Field(default_factory=dict)
    """By default one for each scenario, and a map of the site."""
    claims: Annotated[dict[str, Claim], MAY_BE_EMPTY] = Field(default_factory=dict)
    """Statements for the workflow to judge."""
    style: Style = Field(default_factory=Style)
    execution: Execution = Field(default_factory=Execution)


class Scenario(Settings):
    """One simulation for each combination of the axes' values, the last axis running fastest."""

    axes: tuple[Axis, ...]
    simulations: tuple[Simulation, ...]
    answer: Answer


class Study(Settings):
    """A checked study with all defaults filled in. It refers to no file but its drop files."""

    name: str
    scenarios: dict[str, Scenario]
    figures: dict[str, Figure]
    claims: dict[str, Claim]
    style: Style
    execution: Execution
    notes: tuple[str, ...]

    def scenario(self, name: str | None) -> Scenario:
        """The named scenario, or the first."""
        if name is None:
            return next(iter(self.scenarios.values()))
        if name not in self.scenarios:
            raise InputError(
                f"{self.name} has no scenario '{name}'. {suggest(name, self.scenarios)}"
            )
        return self.scenarios[name]
