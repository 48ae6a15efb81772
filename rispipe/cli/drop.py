"""`rispipe drop`: write one drop of a study as a drop file."""

import argparse

from rispipe.cli.options import assignments, chosen_study
from rispipe.graph.memory import SimulationRun
from rispipe.sites.drop_text import drop_file_text
from rispipe.storage.atomic import write_text
from rispipe.streams import Streams
from rispipe.study.sweep_points import pick_simulation


def run(options: argparse.Namespace) -> None:
    scenario = chosen_study(options).scenario(options.scenario)
    at = {key: value for each in assignments(options.at, "--at") for key, value, _ in each.leaves()}
    stages = SimulationRun(pick_simulation(scenario, at, options.drop), scenario.answer)
    simulation = stages.simulation()
    text = drop_file_text(stages.site()(Streams(simulation.seed, options.drop)), simulation.system)
    if options.output:
        write_text(options.output, text)
    else:
        print(text, end="")
