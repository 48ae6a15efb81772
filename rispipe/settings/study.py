"""A study, as its file describes it and as it stands once everything is resolved."""

import itertools
import math
from collections.abc import Callable, Collection
from typing import Annotated, Any

from pydantic import Field

from rispipe.errors import InputError, suggest
from rispipe.settings.execution import Execution
from rispipe.settings.fields import (
    INTEGER,
    MAY_BE_EMPTY,
    NUMBER,
    ONE_OR_MANY,
    FileName,
    Names,
    Settings,
    composed,
)
from rispipe.settings.metrics import quantile_of
from rispipe.settings.placing import SEARCH, fewer_surfaces, search_of
from rispipe.settings.presentation import Answer, Claim, Curve, Figure, Style
from rispipe.settings.schemes import SchemeNames
from rispipe.settings.simulation import (
    Axis,
    BlocksOrAuto,
    Drops,
    Simulation,
    SimulationKeys,
    Tuning,
)
from rispipe.settings.system import System
from rispipe.settings.trace_checks import trace_checks
from rispipe.version import STUDY_FORMAT

Paths = Annotated[tuple[str, ...], ONE_OR_MANY]
Sweep = Annotated[dict[str, Any], MAY_BE_EMPTY]
Precision = Annotated[float, Field(gt=0, lt=1), NUMBER]

# With fewer drops, an interval's own width is too uncertain to stop on.
_FEWEST_DROPS, _FEWEST_IN_TAIL = 30, 5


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
    precision: Precision | None = None
    """Add shards, up to `drops`, until the answer's and the claims' intervals are within ± this."""
    sweep: Sweep = Field(default_factory=dict)
    """One or two axes: a setting with a list or a range, or points that each set several keys."""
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
    style: Style = Field(default_factory=Style)
    execution: Execution = Field(default_factory=Execution)


class Scenario(Settings):
    """One simulation for each combination of the axes' values, the last axis running fastest."""

    axes: tuple[Axis, ...]
    simulations: tuple[Simulation, ...]
    answer: Answer
    precision: float | None = None

    @property
    def most_drops(self) -> int:
        return max(simulation.drops for simulation in self.simulations)

    @property
    def varies_walls(self) -> bool:
        """Whether its sweep has several roughnesses, or points with no walls to roughen."""
        scenes = (each.system.scene for each in self.simulations)
        return len({x.scattering if x and not x.deepmimo else None for x in scenes}) > 1

    @property
    def placing_points(self) -> list[int]:
        """Those whose RISs' places are searched for."""
        return [point for point, x in enumerate(self.simulations) if x.system.ris.placement]

    def checks(self, point: int) -> dict[str, Simulation]:
        """The reruns that test one point's trace, and show what each placed RIS adds."""
        own = self.simulations[point]
        return trace_checks(own, self.answer, not self.varies_walls) | fewer_surfaces(
            own, self.answer
        )

    def simulation(self, point: int, check: str = "") -> Simulation:
        if check == SEARCH:
            return search_of(self.simulations[point], self.answer)
        return self.checks(point)[check] if check else self.simulations[point]

    def with_drops(self, drops: int | None) -> "Scenario":
        """With no more than `drops` at any point."""
        if drops is None:
            return self
        cut = [x.model_copy(update={"drops": min(x.drops, drops)}) for x in self.simulations]
        return self.model_copy(update={"simulations": tuple(cut)})


class Study(Settings):
    """A checked study with all defaults filled in. It refers to no file but its drop files."""

    name: str
    scenarios: dict[str, Scenario]
    figures: dict[str, Figure]
    claims: dict[str, Claim]
    style: Style
    execution: Execution
    notes: tuple[str, ...] = ()

    def scenario(self, name: str | None) -> Scenario:
        """The named scenario, or the first."""
        if name is None:
            return next(iter(self.scenarios.values()))
        if (name := composed(name)) not in self.scenarios:
            raise InputError(
                f"{self.name} has no scenario '{name}'. {suggest(name, self.scenarios)}"
            )
        return self.scenarios[name]

    def claims_about(self, scenarios: Collection[str]) -> dict[str, Claim]:
        return {key: x for key, x in self.claims.items() if x.scenarios & set(scenarios)}

    @property
    def statistics(self) -> list[str]:
        """All that it names."""
        curves = [curve for figure in self.figures.values() for curve in figure.curves]
        naming: list[Answer | Curve | Claim] = [
            *(x.answer for x in self.scenarios.values()),
            *curves,
            *self.claims.values(),
        ]
        return sorted({str(each.statistic) for each in naming})

    @property
    def precision_groups(self) -> list[tuple[str, ...]]:
        """The scenarios whose drops `precision` decides, with those that claims tie them to."""
        groups = [{name} for name in self.scenarios]
        for claim in self.claims.values():
            tied = [group for group in groups if group & claim.scenarios]
            groups = [group for group in groups if group not in tied] + [set().union(*tied)]
        ordered = [tuple(name for name in self.scenarios if name in group) for group in groups]
        return [x for x in ordered if any(self.scenarios[name].precision for name in x)]

    def in_whole_shards(self, scenario: str, drops: float) -> int:
        """The fewest drops, no fewer than `drops`, that end a shard; or else all there are."""
        size, most = self.execution.shard_drops, self.scenarios[scenario].most_drops
        return min(math.ceil(min(drops, most) / size) * size, most)

    def first_drops(self, group: Collection[str]) -> dict[str, int]:
        """The drops of each of a group's scenarios when precision is first checked."""
        first = {}
        for name in group:
            claimed = [str(claim.statistic) for claim in self.claims_about([name]).values()]
            shares = [
                quantile_of(x) or 0.5 for x in (self.scenarios[name].answer.statistic, *claimed)
            ]
            fewest = max(_FEWEST_DROPS, *(_FEWEST_IN_TAIL / min(x, 1 - x) for x in shares))
            first[name] = self.in_whole_shards(
                name, fewest if self.scenarios[name].precision else math.inf
            )
        return first

    def settled_drops(
        self, group: Collection[str], following: Callable[[int, dict[str, int]], dict[str, int]]
    ) -> dict[str, int]:
        """The rounds of `precision`. `following` takes a round's number and drops to the next's."""
        drops, rounds = self.first_drops(group), itertools.count()
        while (more := following(next(rounds), drops)) != drops:
            drops = more
        return drops
