"""The jobs of one simulation, from its scene to its shards of `estimation`."""

from collections.abc import Mapping, Sequence
from functools import cached_property

from rispipe.derived.auto_settings import (
    BLOCKS,
    DESIGN,
    FILES_FOR_DELAYS,
    SUBBANDS,
    design_drops,
    searches_before,
    searches_of,
    searching_on,
)
from rispipe.derived.dependencies import settings_for
from rispipe.derived.drive_parts import LEVELS, PLACES, driven_parts
from rispipe.derived.search_for_places import rival_count, rival_sites, search_of
from rispipe.derived.trace_parts import POOL, TracePart, neighbour_parts, trace_parts
from rispipe.graph import stages
from rispipe.graph.jobs import File, Graph, Subject
from rispipe.graph.scene_settings import (
    building_settings,
    drive_settings,
    moved_kinds,
    trace_settings,
)
from rispipe.settings.kinds import RIS, DeviceKind
from rispipe.settings.placement import FACADES
from rispipe.settings.presentation import Answer
from rispipe.settings.simulation import Simulation


class SimulationJobs:
    """Adds each job to the graph when its file is first asked for.

    `places` has the file that says where each kind of device goes, if that is searched for.
    """

    def __init__(
        self, graph: Graph, subject: Subject, places: Mapping[DeviceKind, File] | None = None
    ) -> None:
        assert subject.simulation
        self._graph = graph
        self._subject = subject
        self._places = places or {}
        self._views: dict[str, Simulation] = {}
        self.simulation = subject.simulation
        self.places = list(self._places.values())

    @classmethod
    def placed(cls, graph: Graph, subject: Subject, answer: Answer) -> "SimulationJobs":
        """Begin with the searches for its devices' places, which `answer` judges."""
        unplaced = cls(graph, subject)
        kinds = unplaced.simulation.system.placed_kinds
        return cls(graph, subject, {kind: unplaced._placement(kind, answer) for kind in kinds})

    def rerun(self, check: str, simulation: Simulation, searches_anew: bool) -> "SimulationJobs":
        """Return the jobs of a variant, which keeps the places and perhaps the searches."""
        subject = self._subject._replace(check=check, simulation=simulation)
        jobs = SimulationJobs(self._graph, subject, self._places)
        if not searches_anew:
            jobs.searches = self.searches
        return jobs

    def _add(
        self,
        stage: stages.Stage,
        part: str | range,
        given: Mapping[str, object],
        **inputs: File | list[File],
    ) -> File:
        return self._graph.add(stage, part, given, inputs, self._subject)

    @cached_property
    def buildings(self) -> list[File]:
        scene = self.simulation.system.scene
        if not (scene and scene.buildings):
            return []
        given = {"simulation": building_settings(self.simulation)}
        return [self._add(stages.BUILDINGS, "blocks", given)]

    def trace(self, part: TracePart, rivals: Sequence[File] = (), **given: object) -> File:
        """Return one part's file. A search for walls may have `rivals`, and more arguments."""
        moved = moved_kinds(self.simulation.system, part)
        places = [self._places[kind] for kind in moved if kind in self._places]
        needed = [self._driven_places] if part.is_driven else list(map(self.trace, part.needs))
        given |= trace_settings(self.simulation, part, awaits_places=bool(places))
        inputs = {"traces": [*needed, *rivals, *self.buildings], "places": places}
        subject = self._subject._replace(trace_part=part)
        return self._graph.add(stages.TRACE, part.name, given, inputs, subject)

    @cached_property
    def _driven_places(self) -> File:
        given = {"simulation": drive_settings(self.simulation, PLACES)}
        return self._add(stages.DRIVE_TEST, PLACES, given, traces=self.buildings)

    @cached_property
    def levels(self) -> File:
        """The drive test, fitted to the traces from its places and from the pool to the BS."""
        direct = [x for x in trace_parts(self.simulation.system) if x.has_direct_links]
        traces = [self.trace(TracePart(POOL)), self._driven_places]
        traces += map(self.trace, [*driven_parts(self.simulation), *direct])
        traces += () if self.simulation.system.has_paths else self.buildings
        given = {"simulation": drive_settings(self.simulation, LEVELS)}
        return self._add(stages.DRIVE_TEST, LEVELS, given, traces=traces)

    @cached_property
    def traces(self) -> list[File]:
        """All that a site is made of. The pool comes first, and any drive test last."""
        system = self.simulation.system
        parts = map(self.trace, trace_parts(system) + neighbour_parts(system))
        return [*parts, *self.buildings, *([self.levels] if self.simulation.drive_source else [])]

    def _search_for_places(self, kind: DeviceKind, answer: Answer) -> "SimulationJobs":
        """Return the jobs of a search's own simulation, which has a device at each candidate."""
        system = self.simulation.system
        search = search_of(self.simulation, answer, kind)
        subject = self._subject._replace(check=kind.search, simulation=search)
        jobs = SimulationJobs(self._graph, subject)
        if search.system.placement_of(kind).candidates != FACADES:
            return jobs
        rivals = (
            self._search_for_places(RIS, answer).places
            if rival_count(system, kind) and system.ris.placement
            else []
        )
        walls = jobs.trace(TracePart(FACADES), rivals, rivals_m=rival_sites(system, kind))
        return SimulationJobs(self._graph, subject, {kind: walls})

    def _placement(self, kind: DeviceKind, answer: Answer) -> File:
        jobs = self._search_for_places(kind, answer)
        search = jobs.simulation
        given = {"simulation": settings_for(stages.PLACEMENT.rule, search), "answer": answer}
        return jobs._add(stages.PLACEMENT, "places", given, traces=jobs.traces, places=jobs.places)

    def _search(self, search: str, earlier: list[File]) -> File:
        simulation = searching_on(self.simulation, search)
        jobs = self
        files = FILES_FOR_DELAYS if search == SUBBANDS else simulation.tuning.drops
        if search == DESIGN:
            jobs = self.rerun(self._subject.check, simulation, searches_anew=True)
            files = design_drops(simulation)
        stage = stages.BLOCKS_TUNING if search == BLOCKS else stages.TUNING
        given = {"simulation": settings_for(search, simulation, range(files)), "search": search}
        return jobs._add(
            stage, search, given, traces=jobs.traces, places=self.places, searches=earlier
        )

    @cached_property
    def searches(self) -> list[File]:
        files: dict[str, File] = {}
        for search in searches_of(self.simulation):
            earlier = [files[name] for name in searches_before(self.simulation, search)]
            files[search] = self._search(search, earlier)
        return list(files.values())

    def _given(self, stage: stages.Stage, files: range = range(0)) -> dict[str, Simulation]:
        if files and self.simulation.drop_sources:
            return {"simulation": settings_for(stage.rule, self.simulation, files)}
        if stage.rule not in self._views:
            self._views[stage.rule] = settings_for(stage.rule, self.simulation)
        return {"simulation": self._views[stage.rule]}

    def geometry(self, drops: range) -> File:
        given = self._given(stages.GEOMETRY, drops)
        return self._add(stages.GEOMETRY, drops, given, traces=self.traces, places=self.places)

    def correlation(self, drops: range) -> File:
        given = self._given(stages.CORRELATION)
        geometry = self.geometry(drops)
        return self._add(stages.CORRELATION, drops, given, geometry=geometry, places=self.places)

    def estimation(self, drops: range) -> File:
        correlation = self.correlation(drops)
        return self._add(
            stages.ESTIMATION,
            drops,
            self._given(stages.ESTIMATION),
            correlation=correlation,
            searches=self.searches,
            **correlation.job.inputs,
        )

    def shard(self, stage: str, drops: range) -> File:
        """Return the file of one of `stages.SHARDED`, by its rule's name."""
        file: File = getattr(self, stage)(drops)
        return file
