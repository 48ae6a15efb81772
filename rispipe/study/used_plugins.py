"""The plugins that a simulation uses, each with the parameters that its used functions take.

Only these enter a result's key, so editing another plugin or parameter reruns nothing.
"""

import inspect
from collections.abc import Collection, Iterator, Mapping

from rispipe.errors import suggest
from rispipe.plugins.parameters import keywords_for, optional_arguments
from rispipe.plugins.tables import TABLES, Function, tables_of
from rispipe.reading.findings import Finding
from rispipe.settings.simulation import Plugin, Simulation

# For each table, the names that are used; None stands for all.
Wanted = Mapping[str, Collection[str] | None]


def _functions(plugin: Plugin, wanted: Wanted) -> Iterator[Function]:
    for table, names in wanted.items():
        for name, function in tables_of(plugin)[table].items():
            if names is None or name in names:
                yield from filter(callable, (function, getattr(function, "patterns", 0)))


def _wanted(simulation: Simulation) -> dict[str, Wanted]:
    _, estimators, rules = zip(*simulation.parsed, strict=True)
    return {
        "plugins": {
            **dict.fromkeys(("ESTIMATORS", "PILOT_ESTIMATORS"), estimators),
            **dict.fromkeys(("PHASE_RULES", "JOINT_RULES", "BEAMFORMERS"), rules),
            **dict.fromkeys(("COMBINERS", "PRECODERS"), simulation.combiners),
            "POWER_RULES": simulation.power_control.rules,
        },
        "path_loss_plugins": {"PATH_LOSS_MODELS": [simulation.system.propagation.model]},
        "metric_plugins": {"METRICS": None},
    }


def plugins_used(simulation: Simulation, plugins: tuple[Plugin, ...]) -> dict[str, object]:
    """Return the simulation's fields that hold plugins."""

    def bound(wanted: Wanted) -> Iterator[Plugin]:
        for plugin in plugins:
            if functions := list(_functions(plugin, wanted)):
                taken = {name for function in functions for name in optional_arguments(function)}
                own = sorted(x for x in simulation.parameters.items() if x[0] in taken)
                yield plugin.model_copy(update={"parameters": tuple(own)})

    return {field: tuple(bound(wanted)) for field, wanted in _wanted(simulation).items()}


def check_parameters(simulation: Simulation, plugins: tuple[Plugin, ...]) -> Iterator[Finding]:
    """Check that each parameter is read, and that each used function gets its arguments."""
    given = simulation.parameters
    every = [x for plugin in plugins for x in _functions(plugin, dict.fromkeys(TABLES))]
    known = list(dict.fromkeys(name for x in every for name in optional_arguments(x)))
    for name in given:
        key = (f"parameters.{name}",)
        if name not in known:
            fix = f"Give one an argument with a default, as in `{name}=1`."
            yield Finding(
                key, f"no plugin's function takes it. {suggest(name, known) if known else fix}"
            )
        try:
            for function in every:
                keywords_for(function, [(name, given[name])])
        except ValueError as error:
            yield Finding(key, f"{error}.")
    for wanted in _wanted(simulation).values():
        for function in (x for plugin in plugins for x in _functions(plugin, wanted)):
            for name, default in optional_arguments(function).items():
                if default is inspect.Parameter.empty and name not in given:
                    message = f"{function.__name__} needs `{name}`. Give it under `parameters`."
                    yield Finding(("parameters", "plugins"), message)
