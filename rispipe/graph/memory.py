"""The store of the Python API and the command line, which runs a job when its file is asked for."""

from collections.abc import Mapping, Sequence
from typing import Any

import xarray as xr

from rispipe.graph import execute, stages
from rispipe.graph.jobs import File, Graph, Job, Subject
from rispipe.graph.simulation_jobs import SimulationJobs
from rispipe.settings.presentation import Answer
from rispipe.settings.simulation import Simulation
from rispipe.sites.site import Site, site_of
from rispipe.sites.tracing.sionna_process import one_process
from rispipe.storage.candidates import placed
from rispipe.storage.datasets import join_drops
from rispipe.tasks import Runner, run_here

# Each part of a scene is traced, and each search for places run, once in the life of this process.
_lasting: dict[str, Any] = {}


class Memory:
    """A store that holds only the last shard of each stage, so that many drops fit in memory.

    With `keeps_shards` it holds all those of `estimation`, which each round of `precision` reads.
    """

    def __init__(self, run: Runner = run_here, keeps_shards: bool = False) -> None:
        self._run = run
        self._keeps_shards = keeps_shards
        self._held: dict[str, dict[str, Any]] = {}
        self._last_site: tuple[str, Site] | None = None

    def _shelf(self, job: Job) -> dict[str, Any]:
        if job.stage.is_on_scene or job.stage == stages.PLACEMENT:
            return _lasting
        return self._held.setdefault(job.rule, {})

    def get(self, file: File) -> Any:
        job = file.job
        shelf = self._shelf(job)
        if job.label not in shelf:
            if job.drops and not (self._keeps_shards and job.stage == stages.ESTIMATION):
                shelf.clear()
            self.traces(job.inputs.get("traces", []))
            execute.run(job, self, run=self._run)
        return shelf[job.label][job.outputs.index(file.path)]

    def put(self, job: Job, contents: Sequence[Any]) -> None:
        self._shelf(job)[job.label] = contents

    def traces(self, files: Sequence[File]) -> list[xr.Dataset]:
        """Trace in one process of Sionna's, which ends before anything else runs."""
        with one_process():
            return list(map(self.get, files))

    def site(self, job: Job) -> Site:
        if not self._last_site or self._last_site[0] != job.key:  # which a stage's shards share
            traces = self.traces(job.inputs["traces"])
            self._last_site = job.key, site_of(execute.simulation_of(job, self), traces)
        return self._last_site[1]

    def outcome(self, checked: Job) -> Mapping[str, int]:
        """Run a round of `precision`."""
        counts: Mapping[str, int] = self.get(checked.file())
        return counts

    def joined(self, shards: Sequence[File]) -> xr.Dataset:
        return join_drops(list(map(self.get, shards)))


class SimulationRun:
    """The stages of one simulation, in memory. `answer` judges any search for places."""

    def __init__(
        self, simulation: Simulation, answer: Answer | None = None, run: Runner = run_here
    ) -> None:
        self.memory = Memory(run)
        subject = Subject(simulation=simulation)
        self.jobs = SimulationJobs.placed(Graph(), subject, answer or Answer())

    def places(self) -> list[xr.Dataset]:
        return list(map(self.memory.get, self.jobs.places))

    def simulation(self) -> Simulation:
        """Return it with its devices at their places."""
        return placed(self.jobs.simulation, *self.places())

    def site(self) -> Site:
        return site_of(self.simulation(), self.memory.traces(self.jobs.traces))

    def searches(self) -> list[xr.Dataset]:
        return list(map(self.memory.get, self.jobs.searches))

    def shard(self, stage: str, drops: range) -> xr.Dataset:
        return self.memory.joined([self.jobs.shard(stage, drops)])
