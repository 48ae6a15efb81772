"""Running one job, on a store that is in memory or in a results folder."""

import inspect
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Protocol

from rispipe.graph.jobs import File, Job, mapped
from rispipe.settings.simulation import Simulation
from rispipe.storage.candidates import placed

if TYPE_CHECKING:
    from rispipe.sites.site import Site


class Store(Protocol):
    def get(self, file: File) -> Any:
        """Return the content of a file."""

    def put(self, job: Job, contents: Sequence[Any]) -> None:
        """Keep the contents of a job's outputs."""

    def site(self, job: Job) -> "Site":
        """Return the site of a job that has `traces`."""


def _streamed(inputs: Any, store: Store) -> Any:
    """Turn each list of files into an iterator, which gets a file only when its turn comes."""
    if isinstance(inputs, dict):
        return {name: _streamed(each, store) for name, each in inputs.items()}
    is_innermost = all(isinstance(each, File) for each in inputs)
    return map(store.get, inputs) if is_innermost else [_streamed(x, store) for x in inputs]


def simulation_of(job: Job, store: Store) -> Simulation:
    """Return the job's settings, with the devices at the places that a search chose."""
    return placed(job.given["simulation"], *map(store.get, job.inputs.get("places", ())))


def _input(job: Job, name: str, store: Store) -> Any:
    if name in job.stage.streamed:
        return _streamed(job.inputs[name], store)
    return mapped(
        job.inputs[name], lambda x: x.path if name in job.stage.as_paths else store.get(x)
    )


def run(job: Job, store: Store, **services: Any) -> None:
    """Call the job's stage with what its parameters name, and store what it returns."""
    offered = {"part": job.part, "drops": job.drops, "output": job.outputs[0], **services}
    offered |= job.given
    arguments: dict[str, Any] = {}
    function = job.stage.load()
    for name in inspect.signature(function).parameters:
        if name == "simulation" and job.inputs.get("places"):
            arguments[name] = simulation_of(job, store)
        elif name == "site":
            arguments[name] = store.site(job)
        elif name in job.inputs:
            arguments[name] = _input(job, name, store)
        elif name in offered:
            arguments[name] = offered[name]
    contents = function(**arguments)
    store.put(job, contents if len(job.outputs) > 1 else [contents])
