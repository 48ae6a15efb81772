"""All checks, in their order."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from rispipe.checks import consistency
from rispipe.checks.amplifiers import check_amplifiers
from rispipe.checks.band import check_band
from rispipe.checks.conventions import check_conventions, check_drop_conventions
from rispipe.checks.drive_test import changed_links, check_drive_test
from rispipe.checks.idle_keys import idle_notes
from rispipe.checks.measures import threshold_notes
from rispipe.checks.model_range import check_model_range
from rispipe.checks.neighbours import check_neighbours
from rispipe.checks.site_physics import check_precision, check_site_physics
from rispipe.derived.search_for_places import awaiting_places
from rispipe.derived.study import Study
from rispipe.propagation.links import Drop
from rispipe.reading.findings import Finding, Notices, finding
from rispipe.reading.tree import OVERRIDES, KeyPath, Section, locate
from rispipe.settings.simulation import Plugin, Simulation
from rispipe.sites.drop_files import ReadDrop, drop_in
from rispipe.sites.survey import Survey

MAX_SHARDS = 20_000


class Built(NamedTuple):
    """A simulation, and what it was built from."""

    surveyed: Simulation  # with any candidates as its RISs, and heights above the ground
    tree: Section
    drops: list[ReadDrop]
    removed: set[KeyPath]
    plugins: tuple[Plugin, ...]  # all the study's
    survey: Survey = Survey()

    @property
    def as_given(self) -> Simulation:
        return awaiting_places(self.surveyed)

    @property
    def simulation(self) -> Simulation:
        system = self.survey.grounded(self.surveyed.system)
        grounded = {"system": system, "area_ground_m": self.survey.area_ground_m}
        return awaiting_places(self.surveyed.model_copy(update=grounded))


def check_study(study: Study | None, built: list[Built], tree: Section, notices: Notices) -> None:
    stated = tree.written_where(lambda x: not x.is_default or x.file == tree.origin.file)
    if not stated.keys() - {"name", "version"}:
        notices.notes.append(
            f"{tree.origin}: sets nothing, so every key has its default. "
            "`rispipe init` writes a study to start from."
        )
    for each in built:
        check_simulation(each, notices)
    if study is None:
        return
    execution = study.execution
    if execution.scheduler and execution.slurm:
        where = tree.origins["execution"]
        notices.problems.append(f"{where}: has both scheduler and slurm. Keep one.")
    if sum(math.ceil(x.simulation.drops / execution.shard_drops) for x in built) > MAX_SHARDS:
        notices.problems.append(
            f"{locate(tree, ['drops'])}: the study is over the limit of {MAX_SHARDS} shards. "
            "Use fewer drops, or raise execution.shard_drops."
        )
    if not notices.problems:
        notices.notes += threshold_notes(study, tree)
        notices.add(changed_links([x.simulation for x in built]), tree, set())
        idle = idle_notes(study, tree, [(x.tree, x.as_given) for x in built])
        # What a study inherits was written for other uses too.
        own_files = tree.origin.file, OVERRIDES.file
        notices.notes += [note for origin, note in idle.items() if origin.file in own_files]


def check_simulation(built: Built, notices: Notices) -> None:
    drops = [drop_in(x.content, *built.simulation.drop_padding) for x in built.drops]
    for read, drop in zip(built.drops, drops, strict=True):
        notices.notes += [f"{read.system.origin.file}: {x}" for x in check_drop_conventions(drop)]
    # The checks take the UE area for level, at the height of its middle ground.
    system = built.survey.grounded(built.surveyed.system)
    level = system.with_setting(
        "users.height_m", system.users.height_m + built.survey.area_ground_m
    )
    simulation = built.surveyed.model_copy(update={"system": level})
    notices.add(_findings(simulation, drops, built.plugins), built.tree, built.removed)


def _findings(
    surveyed: Simulation, drops: list[Drop], plugins: tuple[Plugin, ...]
) -> Iterator[Finding]:
    system = surveyed.system
    files = len(surveyed.drop_sources)
    if unfit := list(consistency.check_search(surveyed)):
        yield from unfit
        return
    simulation = awaiting_places(surveyed)
    yield from consistency.check_names(simulation, plugins)
    yield from consistency.check_processing(simulation, plugins)
    yield from consistency.check_training(simulation, plugins)
    site = [*consistency.check_arrays(simulation), *check_amplifiers(simulation)]
    yield from site
    yield from check_band(simulation, drops)
    yield from check_conventions(system)
    yield from check_drive_test(simulation)
    yield from check_neighbours(simulation)
    if not files:
        placement = list(consistency.check_distances(system))
        yield from placement
        yield from consistency.check_scene(system)
        # Until a search has run, its devices stand in placeholders.
        ranges = (
            []
            if system.has_paths
            else list(check_model_range(surveyed.system if system.scene else system))
        )
        yield from ranges
        if not any(each.is_error for each in site + placement + ranges):  # or they would repeat
            yield from check_site_physics(surveyed)
            yield from check_precision(surveyed, drops)
    elif system.scene:
        yield finding("scene", "the links come from drop files already. Keep one or the other.")
    elif simulation.drops > files:
        message = f"there are only {files} drop files. Lower `drops`, or leave it out."
        yield Finding(("drops",), message)
    else:
        yield from check_precision(surveyed, drops)
