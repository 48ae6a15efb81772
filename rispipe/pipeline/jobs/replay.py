"""Turning a failed drop into a command that replays it alone."""

import shlex
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import xarray as xr

from rispipe.errors import RispipeError
from rispipe.propagation.links import Drop
from rispipe.searches.trials import tuned
from rispipe.settings.simulation import Simulation
from rispipe.sites.drop_text import drop_file_text
from rispipe.storage.atomic import write_text
from rispipe.streams import Streams
from rispipe.tasks import DropError


@contextmanager
def explaining_failures(
    scenario: str,
    simulation: Simulation,
    drop_of: Callable[[Streams], Drop],
    searches: Sequence[xr.Dataset],
    folder: Path,
) -> Iterator[None]:
    """The failed drop and the plugins are saved in `folder`."""
    try:
        yield
    except DropError as error:
        simulation = tuned(simulation, searches)
        streams = error.streams
        drop_file = folder / f"drop-{streams.drop}.json"
        write_text(drop_file, drop_file_text(drop_of(streams), simulation.system))
        plugins = {
            folder / f"{index}-{x.name}": x.source for index, x in enumerate(simulation.plugins)
        }
        for path, source in plugins.items():
            write_text(path, source)
        options: dict[str, Iterable[object]] = {
            "scheme": simulation.schemes,
            "combiner": simulation.combiners,
            "power": simulation.power_control.rules,
            "plugin": plugins,
            "realizations": [simulation.realizations],
            "seed": [streams.seed],
            "drop": [streams.drop],
        }
        words = [f"--{name}={value}" for name, values in options.items() for value in values]
        command = shlex.join(["rispipe", "evaluate", str(drop_file), *words])
        raise RispipeError(
            f"scenario {scenario}: {error}\nTo replay it alone:\n  {command}"
        ) from error
