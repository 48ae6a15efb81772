"""Errors that the user can mend. They are shown without a traceback."""

import difflib
from collections.abc import Iterable


class RispipeError(Exception):
    """A failure whose message says what to do."""


class InputError(RispipeError):
    """One or more mistakes in the user's input. The message has one line for each."""

    def __init__(self, *problems: str) -> None:
        self.problems = tuple(dict.fromkeys(problems))
        super().__init__("\n".join(self.problems))


# A slip of the fingers leaves a name this like the right one. `speed_kmh` is 0.6 like `seed`.
_LIKENESS = 0.74
_LONGEST_LIST = 20


def nearest(name: str, choices: Iterable[str]) -> str | None:
    """Return the choice of which `name` is a misspelling, if there is one."""
    return next(iter(difflib.get_close_matches(name.lower(), list(choices), 1, _LIKENESS)), None)


def suggest(name: str, choices: Iterable[str]) -> str:
    """Return the fix for an unknown name: the choice that it misspells, or a list of choices."""
    names = list(choices)
    if meant := nearest(name, names):
        return f"Did you mean '{meant}'?"
    if not names:
        return "There is none to choose from."
    more = f" and {len(names) - _LONGEST_LIST} more" if len(names) > _LONGEST_LIST else ""
    return f"Choose from: {', '.join(names[:_LONGEST_LIST])}{more}."
