"""The record of what a reader used of a file, and what it left out."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

_MOST_LISTED = 12
_LONGEST_TEXT = 40


def quoted(texts: Iterable[str], most: int = _MOST_LISTED) -> str:
    """List a user's headings or values for a message, and cut a long list short."""
    every = list(texts)
    shown = ", ".join(repr(text[:_LONGEST_TEXT]) for text in every[:most])
    return shown + f" and {len(every) - most} more" * (len(every) > most)


@dataclass
class Account:
    """What a reader understood. `notes` become warnings, and `rispipe check` prints `summary`."""

    path: Path
    items: str = "rows"  # or "shapes"
    total: int = 0
    left_out: Counter[str] = field(default_factory=Counter)  # by the reason
    read: dict[str, str] = field(default_factory=dict)  # the quantity under each used heading
    headings: list[str] = field(default_factory=list)  # all that the file has
    facts: list[str] = field(default_factory=list)  # sentences that a user can verify
    notes: list[str] = field(default_factory=list)

    def note(self, text: str, line: int | None = None) -> None:
        self.notes.append(f"{self.path}{f':{line}' if line else ''}: {text}")

    def leave_out(self, count: int, reason: str) -> None:
        """Count items that are not used. The `reason` completes "3 rows that …"."""
        if count:
            self.left_out[reason] += int(count)

    def warn_of(self, count: int, reason: str, line: int | None = None) -> None:
        """Count unused items that the study did not ask to leave out, and add a note on them."""
        self.leave_out(count, reason)
        if count:
            which = f"{self.items} such as this" if line else f"some {self.items}"
            self.note(f"{which} {reason}, and are left out: {count} in all.", line)

    @property
    def summary(self) -> str:
        """One line on the items and their values, and one on the columns."""
        sentences = [f"{self.path}:"]
        if self.total:
            used = self.total - self.left_out.total()
            sentences.append(f"{used} of {self.total} {self.items} are used.")
        if self.left_out:
            reasons = (f"{count} that {reason}" for reason, count in self.left_out.items())
            sentences.append(f"Left out: {'; '.join(reasons)}.")
        columns = []
        if self.read:
            named = (repr(x) + f" as {name}" * (x != name) for x, name in self.read.items())
            columns.append(f"Columns read: {', '.join(named)}.")
        if unread := [x for x in self.headings if x and x not in self.read]:
            columns.append(f"Columns not read: {quoted(unread)}.")
        return "\n".join(map(" ".join, filter(None, [sentences + self.facts, columns])))
