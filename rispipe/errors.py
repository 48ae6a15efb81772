"""Errors that the user can mend. They are shown without a traceback."""

import difflib
from collections.abc import Iterable


class RispipeError(Exception):
    """A failure whose message says what to do."""


class InputError(RispipeError):
    """One or more mistakes in what the user wrote, one to a line."""

    def __init__(self, *problems: str) -> None:
        self.problems = tuple(dict.fromkeys(problems))
        super().__init__("\n".join(self.problems))


def suggest(name: str, choices: Iterable[str]) -> str:
    """The fix for an unknown name: the nearest choice, or else all of them."""
    names = list(choices)
    nearest = difflib.get_close_matches(name.lower(), names, n=1)
    if nearest:
        return f"Did you mean '{nearest[0]}'?"
    return f"Choose from: {', '.join(names)}." if names else "There is none to choose from."
