"""`rispipe evaluate`: compute the rates of one drop file."""

import argparse
from functools import reduce
from pathlib import Path

from rispipe.cli.options import assignments, print_notes
from rispipe.errors import InputError
from rispipe.graph.memory import SimulationRun
from rispipe.reading.tree import Origin, Section, merge
from rispipe.settings.metrics import MEASURE_NAMES
from rispipe.stages.spectral_efficiency import spectral_efficiency
from rispipe.storage.tables import csv_text
from rispipe.study.loading import load_single_drop

_COLUMNS = [
    "se",
    "se_error",
    "sinr",
    "transmit_power_mw",
    "pilot_length",
    "se_ergodic",
    "se_ergodic_error",
    "se_ergodic_upper",
    "se_ergodic_upper_error",
    "transmit_power_ergodic_mw",
]


def _section(texts: list[str] | None, option: str) -> Section:
    return reduce(merge, assignments(texts or (), option), Section(Origin(Path(option))))


def run(options: argparse.Namespace) -> None:
    if not 0 <= options.drop < 100_000:
        raise InputError(f"--drop: {options.drop} is out of range. Use 0 to 99999.")
    keys = {
        "schemes": options.scheme,
        "combiners": options.combiner,
        "power_control": options.power and {"rules": options.power},
        "plugins": options.plugin,
        "parameters": _section(options.parameter, "--parameter"),
        "answer": _section(options.answer, "--answer"),
        "realizations": options.realizations,
        "seed": options.seed,
    }
    simulation, notes = load_single_drop(options.file, {k: v for k, v in keys.items() if v})
    print_notes(notes)
    if simulation.realizations == "auto":
        raise InputError("--realizations: auto needs a study's drops. Give a number.")
    # The file stands as drop number `--drop`, and as the only drop to tune on.
    simulation = simulation.model_copy(
        update={
            "drop_sources": simulation.drop_sources * (options.drop + 1),
            "tuning": simulation.tuning.model_copy(update={"drops": 1}),
        }
    )
    estimated = SimulationRun(simulation).shard("estimation", range(options.drop, options.drop + 1))
    result = spectral_efficiency(simulation, estimated).squeeze("drop", drop=True)
    if options.format == "csv":
        table = result[_COLUMNS].to_dataframe(dim_order=result["se"].dims)
        print(csv_text(table.reset_index()), end="")
    else:
        for metric, name in MEASURE_NAMES.items():
            by_ue = (
                result[metric].stack(row=("scheme", "combiner", "power")).transpose().to_pandas()
            )
            print(f"SE in bit/s/Hz ({name}), from {simulation.realizations} blocks")
            print(by_ue.to_string(float_format="{:.3f}".format), end="\n\n")
