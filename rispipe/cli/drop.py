"""`rispipe drop`"""

import argparse

from rispipe.cli.options import assignments, chosen_study
from rispipe.inputs.drop_files import drop_file_text
from rispipe.inputs.sweeps import pick_simulation
from rispipe.stages.drops import make_drop
from rispipe.stages.in_memory import run_searches
from rispipe.stages.searches import tuned
from rispipe.storage.atomic import write_text
from rispipe.streams import Streams


def run(options: argparse.Namespace) -> None:
    scenario = chosen_study(options).scenario(options.scenario)
    at = {key: value for each in assignments(options.at, "--at") for key, value, _ in each.leaves()}
    simulation = pick_simulation(scenario, at, options.drop)
    text = drop_file_text(
        make_drop(simulation, Streams(simulation.seed, options.drop)),
        tuned(simulation, run_searches(simulation)).system,
    )
    if options.output:
        write_text(options.output, text)
    else:
        print(text, end="")
