"""What is wrong or doubtful in a user's files, gathered so that all of it is shown at once."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import NamedTuple

from rispipe.errors import InputError
from rispipe.reading.account import Account
from rispipe.reading.tree import KeyPath, Origin, Section, descend, locate


class Finding(NamedTuple):
    """An error or a note. `keys` are the dotted settings involved, the most likely cause first."""

    keys: tuple[str, ...]
    message: str
    is_error: bool = True


def finding(keys: str, message: str, is_error: bool = True) -> Finding:
    """Build a finding about settings under `system`, whose keys are separated by spaces."""
    return Finding(tuple(f"system.{key}" for key in keys.split()), message, is_error)


@dataclass
class Notices:
    problems: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    inputs: list[str] = field(default_factory=list)  # what was understood of each input file

    def add_account(self, account: Account) -> None:
        self.notes += account.notes
        self.inputs.append(account.summary)

    @contextmanager
    def gathering(self) -> Iterator[None]:
        """Record an `InputError` from the block, so that the search for mistakes goes on."""
        try:
            yield
        except InputError as error:
            self.problems += error.problems

    def add(self, findings: Iterable[Finding], tree: Section, removed: set[KeyPath]) -> None:
        """Record findings, except those about `removed` keys, which were already reported."""
        for keys, message, is_error in findings:
            paths = [tuple(key.split(".")) for key in keys]
            if not any(path[: len(gone)] == gone for path in paths for gone in removed):
                listed = self.problems if is_error else self.notes
                listed.append(f"{_blame(tree, keys)}: {message}")

    def refuse_problems(self) -> None:
        if self.problems:
            raise InputError(*self.problems)


def _blame(tree: Section, keys: tuple[str, ...]) -> Origin:
    """Find where the first of `keys` that is not a default was written."""
    for key in keys:
        path = [int(step) if step.isdecimal() else step for step in key.split(".")]
        # A list of one may be written as a single value.
        needed = len(path) - 1 if isinstance(path[-1], int) else len(path)
        if len(descend(tree, path)) >= needed and not locate(tree, path).is_default:
            return locate(tree, path)
    return tree.origin._replace(key=next((x for x in keys if _is_in_use(tree, x)), keys[0]))


def _is_in_use(tree: Section, key: str) -> bool:
    """Say whether a key applies. The keys of a search do not in a study without one."""
    before, placement, _ = key.partition(".placement.")
    section = [*before.split("."), "placement"]
    return not placement or len(descend(tree, section)) == len(section)
