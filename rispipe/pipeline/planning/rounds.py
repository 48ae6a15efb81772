"""The rounds in which a run with `precision` adds drops. Each leaves a file that names the next."""

import json
from collections.abc import Callable
from pathlib import Path

from rispipe.pipeline.planning.plan import CHECKS, Job, Plan

# Given a round's wildcards, its file once that is done. It may raise, or give None, if it is not.
Finished = Callable[[str, str], Path | None]


def round_file(plan: Plan, key: str, part: str) -> Path:
    return plan.root / "stages" / "precision" / key / f"{part}.json"


def drops_in_round(plan: Plan, key: str, part: str) -> dict[str, int]:
    """The drops that each of a group's scenarios has in that round."""
    number = int(part.removeprefix("round-"))
    if number == 0:
        return plan.study.first_drops(plan.groups[key])
    return dict(json.loads(round_file(plan, key, f"round-{number - 1}").read_bytes()))


def round_job(plan: Plan, key: str, part: str) -> Job:
    counts = drops_in_round(plan, key, part).items()
    shards = {
        stage: [path for name, drops in counts for path in plan.shards(name, stage, drops)]
        for stage in ("estimation", CHECKS)
    }
    # Snakemake overlooks the inputs of a job that waits for a checkpoint. Without its stamp here,
    # a result from other settings would count as up to date.
    stamps = [plan.jobs["spectral_efficiency", name].inputs["settings"][0] for name, _ in counts]
    inputs = shards | {"stamps": stamps}
    return Job("precision", f"{key}/{part}", (round_file(plan, key, part),), inputs)


def final_drops(plan: Plan, scenario: str, finished: Finished) -> int | None:
    """After the last finished round; None if the scenario simply takes all its drops."""
    key = next((key for key, group in plan.groups.items() if scenario in group), "")

    def following(number: int, drops: dict[str, int]) -> dict[str, int]:
        done = finished(key, f"round-{number}")
        return json.loads(done.read_bytes()) if done else drops

    return plan.study.settled_drops(plan.groups[key], following)[scenario] if key else None
