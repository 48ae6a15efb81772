"""`rispipe check`"""

import argparse

from rispipe.cli.options import chosen_study
from rispipe.pipeline.plan import FrozenStudy, Plan
from rispipe.pipeline.resources import Resources


def _duration(seconds: float) -> str:
    if seconds < 120:
        return f"{seconds:.0f} CPU seconds"
    return (
        f"{seconds / 60:.0f} CPU minutes" if seconds < 7200 else f"{seconds / 3600:.1f} CPU hours"
    )


def run(options: argparse.Namespace) -> None:
    plan = Plan(FrozenStudy.of(chosen_study(options)))
    study, forecast = plan.study, Resources(plan).forecast()
    print(f"{study.name} is valid. Its results go to {plan.root}.")
    for name, scenario in study.scenarios.items():
        first = scenario.simulations[0]
        sweep = "".join(f" × {len(axis.values)} {axis.dimension}" for axis in scenario.axes)
        size = f"{first.drops} drops × {first.realizations} blocks × {len(first.schemes)} schemes"
        print(f"  {name}: {size}{sweep}")
    print(f"  figures: {len(study.figures)}, claims: {len(study.claims)}, jobs: {len(plan.jobs)}")
    print("From nothing, expect about:")
    print(f"  time:   {_duration(forecast.cpu_seconds)}, shared between the cores")
    print(f"  memory: {forecast.worker_mb} MB for each core")
    print(f"  disk:   {forecast.disk_mb:.1f} MB")
