"""Finding the module that builds each operation's scheme."""

from importlib import import_module

from rispipe.engine.schemes.drop_parts import DropParts
from rispipe.engine.schemes.run import Run
from rispipe.engine.schemes.scheme import BuiltScheme
from rispipe.settings.operations import BASELINE, OPERATIONS

FILES = {name: import_module(f"{__package__}.{row.column}") for name, row in OPERATIONS.items()}


def build(parts: DropParts, run: Run) -> BuiltScheme:
    """Build a run's scheme for one drop. With no device, operations differ only in their pilots."""
    name = run.scheme.operation if parts.statistics.drop.surfaces else BASELINE
    built: BuiltScheme = FILES[name].build(parts, run)
    return built
