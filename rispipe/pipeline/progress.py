"""Progress of a run. Jobs, wherever they are, add a byte to a file for each finished drop."""

import sys
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

from tqdm import tqdm

from rispipe.pipeline.plan import Job, Plan

_BAR_SECONDS, _LINE_SECONDS = 1, 10


def _tally_file(plan: Plan, job: Job) -> Path:
    return plan.state / "progress" / job.label.replace("/", "-")


def drop_counter(plan: Plan, job: Job) -> Callable[[], None]:
    """What a job calls after each drop. A full disk is left for the job's own output to report."""
    tally = _tally_file(plan, job)
    tally.unlink(missing_ok=True)

    def count() -> None:
        with suppress(OSError), tally.open("ab") as file:
            file.write(b".")

    return count


def _drops_done(plan: Plan, job: Job) -> int:
    try:
        return _tally_file(plan, job).stat().st_size
    except OSError:
        return 0


@contextmanager
def showing_progress(plan: Plan, seconds: Mapping[Job, float]) -> Iterator[None]:
    """Report on the estimation jobs in `seconds`: a bar on a terminal, lines in a log."""
    (plan.state / "progress").mkdir(exist_ok=True)
    for job in seconds:
        _tally_file(plan, job).unlink(missing_ok=True)
    total, stopped = sum(len(job.drops) for job in seconds), threading.Event()
    terminal = sys.stderr.isatty()
    bar = tqdm(total=total, bar_format="{bar} {desc}", disable=not (terminal and total))

    def watch() -> None:
        began, shown = time.monotonic(), 0
        while total:
            last = stopped.wait(_BAR_SECONDS if terminal or not shown else _LINE_SECONDS)
            counts = {job: _drops_done(plan, job) for job in seconds}
            done, now = sum(counts.values()), time.monotonic()
            if not done:
                began = now
            elif terminal or done != shown:
                # Drops differ in cost, so the time left follows the work and not the count.
                work = sum(seconds[job] * count / len(job.drops) for job, count in counts.items())
                left = tqdm.format_interval(
                    (now - began) * max(sum(seconds.values()) / work - 1, 0)
                )
                bar.n, text = done, f"{done}/{total} drops done, {left} left"
                bar.set_description_str(text) if terminal else print(
                    f"rispipe: {text}", file=sys.stderr
                )
            shown = done
            if last:
                return

    watcher = threading.Thread(target=watch, daemon=True)
    watcher.start()
    try:
        yield
    finally:
        stopped.set()
        watcher.join()
        bar.close()
