"""`rispipe drop`"""

import argparse

from rispipe.cli.options import assignments, chosen_study
from rispipe.inputs.drop_files import drop_file_text
from rispipe.inputs.sweeps import pick_simulation
from rispipe.stages.drops import make_drop
from rispipe.stages.in_memory import run_searches
from rispipe.stages.tuning import tuned_system
from rispipe.storage.atomic import write_text
from rispipe.streams import Streams


def run(options: argparse.Namespace) -> None:
    scenario = chosen_study(options).scenario(options.scenario)
    at = {key: value for each in assignments(options.at, "--at") for key, value, _ in each.leaves()}
    simulation = pick_simulation(scenario, at, options.drop)
    # With `auto` resolved as the study resolves it, the file gives the study's numbers.
    system = tuned_system(simulation.system, run_searches(simulation))
    text = drop_file_text(make_drop(simulation, Streams(simulation.seed, options.drop)), system)
    if options.output:
        write_text(options.output, text)
    else:
        print(text, end="")
