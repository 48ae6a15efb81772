"""A study as it stands once everything is resolved: its scenarios, and their simulations."""

import itertools
import math
from collections.abc import Callable, Collection, Mapping
from typing import Any

from pydantic import Field

from rispipe.derived.auto_settings import DESIGN, searches_of, searching_on
from rispipe.derived.reruns import changed_schemes, for_the_answer, with_fewer_rays
from rispipe.derived.sample_sizes import samples_needed
from rispipe.derived.search_for_places import fewer_devices, search_of
from rispipe.derived.what_if import BUILT_IN, WALLS, Case, own_cases
from rispipe.errors import InputError, suggest
from rispipe.settings.dataset import Dataset
from rispipe.settings.execution import Execution
from rispipe.settings.fields import (
    Settings,
    composed,
)
from rispipe.settings.kinds import DEVICE_KINDS, DeviceKind
from rispipe.settings.metrics import Quantity
from rispipe.settings.operations import BASELINE, OPERATIONS, Scheme
from rispipe.settings.presentation import Answer, Claim, Curve, Figure, Style
from rispipe.settings.simulation import (
    Axis,
    Globe,
    Simulation,
)

# With fewer drops, an interval's own width is too uncertain to stop on.
_FEWEST_DROPS = 30


class Scenario(Settings):
    """One simulation for each combination of the axes' values, the last axis running fastest."""

    axes: tuple[Axis, ...]
    simulations: tuple[Simulation, ...]
    answer: Answer
    precision: float | None = None
    what_if: tuple[str, ...] = ()  # of the built-in cases
    own_cases: dict[str, tuple[Simulation, ...]] = Field(default_factory=dict)  # at each point

    @property
    def most_drops(self) -> int:
        return max(simulation.drops for simulation in self.simulations)

    @property
    def has_map(self) -> bool:
        """Whether its first point is on a map of buildings."""
        scene = self.simulations[0].system.scene
        return bool(scene and scene.buildings)

    @property
    def recommends(self) -> bool:
        """Whether it compares a device with none on one real site, and so gets a recommendation."""
        first = self.simulations[0]
        operations = {scheme.operation for scheme in first.parsed}
        return bool(first.system.scene) and operations > {BASELINE} and not self.axes

    @property
    def varies_walls(self) -> bool:
        """Whether its sweep has several roughnesses, or points with no walls to roughen."""
        scenes = (each.system.scene for each in self.simulations)
        return len({x.scattering if x and x.is_traced else None for x in scenes}) > 1

    @property
    def placing_points(self) -> list[int]:
        """The sweep points at which the devices' places are searched for."""
        return [point for point, x in enumerate(self.simulations) if x.system.placed_kinds]

    def placed_kind_of(self, figure: Figure) -> DeviceKind | None:
        """Return the kind of device that a `placement` map shows, by default the first searched."""
        if figure.scheme:
            return OPERATIONS[Scheme.parse(figure.scheme).operation].device
        kinds = (kind for x in self.simulations for kind in x.system.placed_kinds)
        return min(kinds, key=DEVICE_KINDS.index, default=None)

    def placing_points_of(self, figure: Figure) -> list[int]:
        kind = self.placed_kind_of(figure)
        return [point for point, x in enumerate(self.simulations) if kind in x.system.placed_kinds]

    @property
    def designing_points(self) -> list[int]:
        """The sweep points that have fixed RISs."""
        return [point for point, x in enumerate(self.simulations) if DESIGN in searches_of(x)]

    @property
    def globe(self) -> Globe | None:
        """The map projection, if all sweep points share one."""
        globes = {simulation.globe for simulation in self.simulations}
        return globes.pop() if len(globes) == 1 else None

    @property
    def is_mapped_from_results(self) -> bool:
        """Whether the site's map needs results, to show placed devices or the best cell."""
        return bool(self.placing_points) or self.simulations[0].system.has_other_cells

    def point_at(self, at: Mapping[str, Any]) -> int:
        """Return the number of the simulation that has those values, by the axes' dimensions."""
        index = 0
        for axis in self.axes:
            index = index * len(axis.values) + axis.values.index(at[axis.dimension])
        return index

    def cases(self, point: int) -> list[Case]:
        """List the cases at one point. One of the user's replaces a built-in one of its name.

        A sweep of the roughness shows by itself what other walls do.
        """
        given = self.simulations[point]
        named = [x for x in self.what_if if x != WALLS or not self.varies_walls]
        inherited = {"drops": given.drops, "aim": given.aim}
        own = {name: x[point].model_copy(update=inherited) for name, x in self.own_cases.items()}
        built_in = (case for name in named for case in BUILT_IN[name](given))
        return [case for case in built_in if case.name not in own] + own_cases(own)

    @property
    def has_cases(self) -> bool:
        return any(map(self.cases, range(len(self.simulations))))

    def checks(self, point: int) -> dict[str, Simulation]:
        """Return a point's reruns: with fewer rays, in each case, and with fewer placed devices."""
        given = self.simulations[point]
        cases = {
            case.check: for_the_answer(case.simulation, self.answer, changed)
            for case in self.cases(point)
            if (changed := changed_schemes(given, case.simulation))
        }
        return with_fewer_rays(given, self.answer) | cases | fewer_devices(given, self.answer)

    def searches_anew(self, point: int, check: str) -> bool:
        """Say whether a rerun has its own searches.

        Otherwise it keeps the study's pilots and gains.
        """
        return any(case.is_own and case.check == check for case in self.cases(point))

    def simulation(self, point: int, check: str = "") -> Simulation:
        """Return the simulation at a sweep point, or the rerun or search that `check` names.

        If `check` ends in `DESIGN`, the result is the simulation on which that one's fixed phases
        are designed.
        """
        for kind in DEVICE_KINDS:
            if check == kind.search:
                return search_of(self.simulations[point], self.answer, kind)
        if check.endswith(DESIGN):
            return searching_on(self.simulation(point, check.removesuffix(DESIGN)), DESIGN)
        return self.checks(point)[check] if check else self.simulations[point]

    def with_drops(self, drops: int | None) -> "Scenario":
        """Limit every sweep point to `drops` drops."""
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
    dataset: Dataset | None = None
    reproduces: str = ""
    notes: tuple[str, ...] = ()
    inputs: tuple[str, ...] = ()  # what was understood of each input file, in words
    assumed: tuple[str, ...] = ()  # the defaults that matter most, in words

    def scenario(self, name: str | None) -> Scenario:
        """Return the named scenario, or the first."""
        if name is None:
            return next(iter(self.scenarios.values()))
        if (name := composed(name)) not in self.scenarios:
            raise InputError(
                f"{self.name} has no scenario '{name}'. {suggest(name, self.scenarios)}"
            )
        return self.scenarios[name]

    def maps_beside(self, figure: Figure) -> list[Figure]:
        """List the other coverage maps of the same quantity, which share one colour scale."""

        def subject(each: Figure) -> object:
            quantity = each.curves[0].model_dump(include=set(Quantity.model_fields))
            return each.shows, quantity

        maps = [
            x
            for x in self.figures.values()
            if x.traits.is_site_map and x.curves and x.shows != "best"
        ]
        if figure not in maps:
            return []
        return [x for x in maps if x != figure and subject(x) == subject(figure)]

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
        """Round `drops` up to the end of a shard, but not beyond the scenario's drops."""
        size = self.execution.shard_drops
        most = self.scenarios[scenario].most_drops
        return min(math.ceil(min(drops, most) / size) * size, most)

    def first_drops(self, group: Collection[str]) -> dict[str, int]:
        """Return the drops of each scenario in a group at the first check of its precision."""
        first = {}
        for name in group:
            claimed = [str(claim.statistic) for claim in self.claims_about([name]).values()]
            statistics = self.scenarios[name].answer.judged_statistic, *claimed
            fewest = max(_FEWEST_DROPS, *map(samples_needed, statistics))
            first[name] = self.in_whole_shards(
                name, fewest if self.scenarios[name].precision else math.inf
            )
        return first

    def settled_drops(
        self, group: Collection[str], following: Callable[[int, dict[str, int]], dict[str, int]]
    ) -> dict[str, int]:
        """Run the rounds of `precision`, and return the final drops of each scenario.

        `following` maps a round's number and drops to the drops of the next round.
        """
        drops = self.first_drops(group)
        rounds = itertools.count()
        while (more := following(next(rounds), drops)) != drops:
            drops = more
        return drops
