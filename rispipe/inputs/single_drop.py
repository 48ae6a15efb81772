"""One drop file as a simulation of its own."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from rispipe.errors import InputError
from rispipe.inputs.simulations import SimulationReader, read_plugins
from rispipe.inputs.text import read_bytes
from rispipe.inputs.tree import Origin, from_python
from rispipe.settings.simulation import Simulation


def load_single_drop(path: Path, options: Mapping[str, Any]) -> tuple[Simulation, list[str]]:
    """The simulation of the drop in `path`, and any notes. `options` are a study's keys."""
    read_bytes(path)  # a missing file is named here, before it is taken for a pattern
    tree = from_python({**options, "drop_files": str(path)}, Origin(Path("command line")))
    tree.origin = Origin(path)
    problems: list[str] = []
    reader = SimulationReader(read_plugins(tree), problems)
    simulation = reader.read(tree, set())
    if problems:
        raise InputError(*problems)
    return simulation, reader.notes
