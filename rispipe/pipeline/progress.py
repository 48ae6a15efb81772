"""Progress of a run. Jobs, wherever they are, add a byte to a file for each finished drop."""

import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Self

from rispipe.graph.jobs import Job

_BAR_SECONDS = 1
_LINE_SECONDS = 10
_SHARE_TO_FORECAST = 0.05
_COUNTED = {
    ("trace",): "parts traced",
    ("placement", "tuning"): "searches done",
    ("estimation",): "drops done",
}


def _units(job: Job) -> int:
    return len(job.drops) or 1


def _tally_file(state: Path, output: Path) -> Path:
    return state / "progress" / f"{output.parent.name}-{output.stem}"


def drop_counter(state: Path, output: Path) -> Callable[[], None]:
    """Return the function that a job calls after each drop.

    It ignores a full disk, which the job's own output will report.
    """
    tally = _tally_file(state, output)
    tally.unlink(missing_ok=True)

    def count() -> None:
        with suppress(OSError), tally.open("ab") as file:
            file.write(b".")

    return count


class Progress:
    """Reports on the expected jobs, also while none ends: a bar on a terminal, lines in a log."""

    def __init__(self, state: Path) -> None:
        self._state = state
        self._stopped = threading.Event()
        self._seconds: dict[Job, float] = {}
        self._watcher = threading.Thread(target=self._watch, daemon=True)

    def expect(self, job: Job, seconds: float) -> None:
        if job not in self._seconds:
            _tally_file(self._state, job.outputs[0]).unlink(missing_ok=True)
            self._seconds = self._seconds | {job: seconds}  # the watcher may be reading the old one

    def __enter__(self) -> Self:
        (self._state / "progress").mkdir(exist_ok=True)
        self._watcher.start()
        return self

    def __exit__(self, *failure: object) -> None:
        self._stopped.set()
        self._watcher.join()

    def _done(self, job: Job) -> int:
        if not job.drops:
            return 1 if job.outputs[0].exists() else 0
        try:
            return _tally_file(self._state, job.outputs[0]).stat().st_size
        except OSError:
            return 0

    def _status(self, elapsed: float) -> tuple[str, float]:
        """Return the status in words, and the share of the forecast work that is done."""
        from tqdm import tqdm

        seconds = self._seconds
        parts = []
        done = {job: self._done(job) for job in seconds}
        for rules, words in _COUNTED.items():
            jobs = [job for job in seconds if job.rule in rules]
            finished, total = (sum(each(x) for x in jobs) for each in (done.__getitem__, _units))
            if total and (finished < total or "estimation" in rules):
                parts.append(f"{finished}/{total} {words}")
        # Jobs differ in cost, so the time left follows the work and not the count.
        work = sum(seconds[job] * count / _units(job) for job, count in done.items())
        share = work / sum(seconds.values()) if work else 0
        clock = elapsed * max(1 / share - 1, 0) if share > _SHARE_TO_FORECAST else elapsed
        when = "left" if share > _SHARE_TO_FORECAST else "so far"
        return ", ".join([*parts, f"{tqdm.format_interval(clock)} {when}"]), share

    def _watch(self) -> None:
        from tqdm import tqdm

        terminal = sys.stderr.isatty()
        bar = None
        began = time.monotonic()
        last = False
        while not last:
            last = self._stopped.wait(_BAR_SECONDS if terminal else _LINE_SECONDS)
            if last and not self._seconds:
                break
            text, share = self._status(time.monotonic() - began)
            if terminal:
                bar = tqdm(total=1, bar_format="{bar} {desc}") if bar is None else bar
                bar.n = share
                bar.set_description_str(text)
            else:
                print(f"rispipe: {text}", file=sys.stderr)
        if bar is not None:
            bar.close()
