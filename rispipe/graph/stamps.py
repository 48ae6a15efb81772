"""Stamps, which keep the outputs with fixed names from going stale.

A stamp is an empty file among a job's inputs, which is named by the job's key. Other settings need
a new stamp, and that makes the output out of date, even if Snakemake's own records are lost.
"""

from collections.abc import Iterable
from pathlib import Path

from rispipe.graph.jobs import Job
from rispipe.storage.atomic import write_text


def write_missing(jobs: Iterable[Job]) -> None:
    for stamp in (stamp for job in jobs for stamp in job.stamps):
        if not stamp.exists():
            write_text(stamp, "")


def retire_others(stamp: Path) -> None:
    """Delete an output's other stamps, so that going back to earlier settings rebuilds it."""
    for other in set(stamp.parent.iterdir()) - {stamp}:
        other.unlink(missing_ok=True)


def outdate(folder: Path) -> None:
    """Have the output rebuilt, whichever settings come next."""
    for stamp in folder.iterdir():
        stamp.touch()
