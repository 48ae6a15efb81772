"""The frozen copy of a study that all jobs of a run read, whatever is edited meanwhile."""

from pathlib import Path

from rispipe.pipeline.plan import FrozenStudy, Plan, digest
from rispipe.storage.atomic import write_text

# Snakemake's `--config` key for such a copy.
FROZEN_KEY = "frozen_study"
# Where a run tells its jobs the address of their Dask scheduler, if they have one.
SCHEDULER_VARIABLE = "RISPIPE_SCHEDULER"


def freeze(plan: Plan) -> Path:
    """Write the copy, and the stamps that are missing."""
    text = plan.frozen.model_dump_json()
    path = plan.state / "studies" / f"{digest(text)}.json"
    write_text(path, text)
    for job in plan.jobs.values():
        if job.stamp and not job.stamp.exists():
            write_text(job.stamp, "")
    return path


def thaw(path: Path) -> Plan:
    return Plan(FrozenStudy.model_validate_json(path.read_bytes()))


def retire_stamps(plan: Plan) -> None:
    """Remove other plans' stamps, so that going back to one of them makes its stamps new again."""
    current = {job.stamp for job in plan.jobs.values()}
    for stamp in set((plan.state / "stamps").iterdir()) - current:
        stamp.unlink(missing_ok=True)
