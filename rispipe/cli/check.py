"""`rispipe check`: validate a study, and forecast its cost."""

import argparse
from collections.abc import Iterator

from rispipe.analysis.wording import counted
from rispipe.checks.conventions import eirp_dbm
from rispipe.checks.site_physics import missing_cosines_db
from rispipe.cli.options import chosen_study, print_notes
from rispipe.derived.cells import other_cells
from rispipe.graph.plan import Plan
from rispipe.pipeline.planning.machine import Machine, slowness
from rispipe.pipeline.planning.resources import Resources


def _duration(seconds: float) -> str:
    if seconds < 120:
        return f"{seconds:.0f} CPU seconds"
    return (
        f"{seconds / 60:.0f} CPU minutes" if seconds < 7200 else f"{seconds / 3600:.1f} CPU hours"
    )


def dataset_size(plan: Plan) -> str:
    keys = plan.study.dataset
    assert keys
    return (
        f"{counted(keys.drops or 0, 'drop')} × {counted(keys.blocks or 0, 'block')} of "
        f"{keys.scheme}, about "
        f"{Resources(plan).dataset_mb:.1f} MB, in {plan.root / keys.scenario / 'dataset'}"
    )


def run(options: argparse.Namespace) -> None:
    plan = Plan(chosen_study(options))
    study = plan.study
    forecast = Resources(plan).forecast()
    print(f"{study.name} is valid. Its results go to {plan.root}.")
    for name, scenario in study.scenarios.items():
        first = scenario.simulations[0]
        sweep = "".join(f" × {len(axis.values)} {axis.dimension}" for axis in scenario.axes)
        drops = "up to " * bool(scenario.precision) + counted(first.drops, "drop")
        size = f"{drops} × {first.realizations} blocks × {counted(len(first.schemes), 'scheme')}"
        print(f"  {name}: {size}{sweep}")
        if cells := other_cells(first.system):
            print(f"    neighbours: {len(cells)} cells on {len({x.site for x in cells})} sites")
        if cases := scenario.cases(0):
            print(f"    what if: {', '.join(case.name for case in cases)}")
        sending = [x.system for x in scenario.simulations if x.system.radio.is_downlink]
        if levels := sorted({round(eirp_dbm(system)) for system in sending}):
            span = f"{levels[0]} to {levels[-1]}" if len(levels) > 1 else levels[0]
            print(f"    the BS's EIRP, with all its power in one beam: {span} dBm")
        if first.system.repeaters:
            limit_dbm = first.system.repeaters.output_limit_dbm(first.system.radio.bandwidth_hz)
            print(f"    each repeater sends at most {limit_dbm:.3g} dBm")
        if (cosines_db := missing_cosines_db(first)) is not None:
            print(f"    isotropic RIS elements: cosines would cost {cosines_db:.0f} dB")
    if study.dataset:
        print(f"  data set: {dataset_size(plan)}")
    print(f"  figures: {len(study.figures)}, claims: {len(study.claims)}, jobs: {len(plan.jobs)}")
    if study.inputs:
        print("This is what was read from the input files. Check it against what you know:")
        print("\n".join("  " + summary.replace("\n", "\n    ") for summary in study.inputs))
    if study.assumed:
        print("These defaults matter most. Set any under `system` that does not fit your site:")
        print("\n".join(f"  {sentence}" for sentence in study.assumed))
    print(f"From nothing, expect {'at most ' if study.precision_groups else ''}about:")
    print(f"  time:   {_duration(forecast.cpu_seconds * slowness())}, shared between the cores")
    print(f"  memory: {forecast.worker_mb} MB for each core")
    print(f"  disk:   {forecast.disk_mb:.1f} MB")
    print_notes(_memory_notes(plan, forecast.worker_mb))


def _memory_notes(plan: Plan, needed_mb: int) -> Iterator[str]:
    slurm = plan.study.execution.slurm
    here_mb = Machine.here().memory_mb
    if needed_mb > here_mb:
        yield (
            f"one core needs about {needed_mb / 1024:.0f} GB, and this machine has "
            f"{here_mb / 1024:.0f} GB, so the study cannot run here. Use a cluster, or make "
            "the arrays or execution.shard_drops smaller."
        )
    worker_mb = Resources(plan).worker_mb
    if slurm and slurm.memory_per_core_gb and 1000 * slurm.memory_per_core_gb < worker_mb:
        yield (
            f"execution.slurm.memory_per_core_gb: a worker needs about {worker_mb / 1000:.2f} GB, "
            "so SLURM may kill it. Raise this, or leave it out."
        )
