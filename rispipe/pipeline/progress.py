"""Progress of a run. Jobs, wherever they are, add a byte to a file for each finished drop."""

import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Self

from rispipe.pipeline.planning.plan import Job

_BAR_SECONDS, _LINE_SECONDS = 1, 10


def _tally_file(state: Path, output: Path) -> Path:
    return state / "progress" / f"{output.parent.name}-{output.stem}"


def drop_counter(state: Path, output: Path) -> Callable[[], None]:
    """What a job calls after each drop. A full disk is left for the job's own output to report."""
    tally = _tally_file(state, output)
    tally.unlink(missing_ok=True)

    def count() -> None:
        with suppress(OSError), tally.open("ab") as file:
            file.write(b".")

    return count


class Progress:
    """Reports on the expected estimation jobs: a bar on a terminal, lines in a log."""

    def __init__(self, state: Path) -> None:
        self._state, self._stopped = state, threading.Event()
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
        try:
            return _tally_file(self._state, job.outputs[0]).stat().st_size
        except OSError:
            return 0

    def _watch(self) -> None:
        from tqdm import tqdm

        terminal, bar = sys.stderr.isatty(), None
        began, shown, last = time.monotonic(), 0, False
        while not last:
            last = self._stopped.wait(_BAR_SECONDS if terminal or not shown else _LINE_SECONDS)
            seconds, now = self._seconds, time.monotonic()
            counts = {job: self._done(job) for job in seconds}
            done, total = sum(counts.values()), sum(len(job.drops) for job in seconds)
            if not done:
                began = now
            elif terminal or done != shown:
                # Drops differ in cost, so the time left follows the work and not the count.
                work = sum(seconds[job] * count / len(job.drops) for job, count in counts.items())
                left = (now - began) * max(sum(seconds.values()) / work - 1, 0)
                text = f"{done}/{total} drops done, {tqdm.format_interval(left)} left"
                if terminal:
                    bar = tqdm(total=total, bar_format="{bar} {desc}") if bar is None else bar
                    bar.n, bar.total = done, total
                    bar.set_description_str(text)
                else:
                    print(f"rispipe: {text}", file=sys.stderr)
            shown = done
        if bar is not None:
            bar.close()
