"""How work on drops is handed out."""

import traceback
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from rispipe.errors import RispipeError
from rispipe.streams import Streams


class DropError(RispipeError):
    """One drop failed."""

    def __init__(self, streams: Streams, reason: str) -> None:
        super().__init__(streams, reason)
        self.streams = streams
        self.reason = reason

    def __str__(self) -> str:
        kind = " ".join([*self.streams.family, "drop"])
        return f"{kind} {self.streams.drop} with seed {self.streams.seed} failed: {self.reason}"


@dataclass(frozen=True)
class DropTask:
    """The work on one drop. It holds all that it needs, so any worker can run it."""

    streams: Streams
    work: Callable[[], Any]

    def __call__(self) -> Any:
        try:
            return self.work()
        except RispipeError as error:
            raise DropError(self.streams, str(error)) from None
        except Exception as error:
            frame = traceback.extract_tb(error.__traceback__)[-1]
            reason = f"{type(error).__name__}: {error} ({frame.filename}:{frame.lineno})"
            raise DropError(self.streams, reason) from error


# Runs tasks, anywhere and in any order, and returns their results in the order given.
Runner = Callable[[Sequence[DropTask]], list[Any]]


def run_here(tasks: Sequence[DropTask]) -> list[Any]:
    return [task() for task in tasks]
