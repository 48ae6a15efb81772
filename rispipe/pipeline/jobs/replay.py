"""Turning a failed drop into a command that replays it alone."""

import json
import shlex
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from rispipe.errors import RispipeError
from rispipe.graph.folder import Folder
from rispipe.graph.jobs import Job
from rispipe.graph.plan import Plan
from rispipe.plugins.loading import Parcel
from rispipe.propagation.links import Drop
from rispipe.searches.trials import tuned
from rispipe.sites.drop_text import drop_file_text
from rispipe.stages.geometry import drops_in
from rispipe.storage.atomic import write_text
from rispipe.storage.candidates import placed
from rispipe.streams import Streams
from rispipe.tasks import DropError


def _drop_of(job: Job, store: Folder, streams: Streams) -> Drop:
    if "geometry" in job.inputs:
        return drops_in(store.get(job.inputs["geometry"]))[streams.drop - job.drops.start]
    return store.site(job)(streams)


@contextmanager
def explaining_failures(plan: Plan, job: Job, store: Folder) -> Iterator[None]:
    """Save the failed drop and the plugins among the logs, if the job fails."""
    try:
        yield
    except DropError as error:
        assert job.subject.simulation
        simulation = placed(job.subject.simulation, *map(store.get, job.inputs["places"]))
        simulation = tuned(simulation, list(map(store.get, job.inputs["searches"])))
        streams = error.streams
        folder = plan.root / "logs" / "failed" / f"{job.key}-{job.part}"
        drop_file = folder / f"drop-{streams.drop}.json"
        write_text(drop_file, drop_file_text(_drop_of(job, store, streams), simulation.system))
        parcels = enumerate(map(Parcel.of, simulation.plugins))
        plugins = [parcel.unpack(folder / f"plugin-{index}") for index, parcel in parcels]
        answer = plan.study.scenarios[job.subject.scenario].answer
        goal = answer.model_dump(include={"combiner", "power", "statistic", "metric", "measure"})
        options: dict[str, Iterable[object]] = {
            "scheme": simulation.schemes,
            "combiner": simulation.combiners,
            "power": simulation.power_control.rules,
            "plugin": plugins,
            "parameter": [
                f"{name}={json.dumps(value)}"
                for plugin in simulation.plugins
                for name, value in plugin.parameters
            ],
            "answer": [f"{key}={value}" for key, value in goal.items() if value],
            "realizations": [simulation.realizations],
            "seed": [streams.seed],
            "drop": [streams.drop],
        }
        words = [f"--{name}={value}" for name, values in options.items() for value in values]
        command = shlex.join(["rispipe", "evaluate", str(drop_file), *words])
        raise RispipeError(
            f"scenario {job.subject.scenario}: {error}\nTo replay it alone:\n  {command}"
        ) from error
