"""Applying a study's `headings` and `where` to a drive log, a site list or a map."""

import re
from collections.abc import Callable, Collection, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from rispipe.arrays import Array
from rispipe.errors import InputError
from rispipe.reading.account import Account, quoted
from rispipe.settings.fields import composed
from rispipe.settings.measurements import Measurements
from rispipe.settings.neighbours import Neighbours
from rispipe.settings.scene import Scene
from rispipe.settings.selection import ANY, Condition, Limits

_DECIMAL = re.compile(r"[+-]?\d{1,15}(?:[.,]\d+)?")
_MOST_VALUES_NAMED = 8


def comparable(text: str) -> str:
    """Return a spelling that ignores letter case, and in which 7, 07 and 7.0 are equal."""
    text = composed(text.strip().casefold())
    return f"{float(text.replace(',', '.')):.15g}" if _DECIMAL.fullmatch(text) else text


def each_value(column: pd.Series, function: Callable[[str], object]) -> Array:
    """Map a column of text, with one call of `function` for each distinct value."""
    codes, values = pd.factorize(column)
    return np.asarray(np.array([function(value) for value in values], object)[codes])


def number_in(text: str) -> float:
    """Return the plain decimal number that a cell holds, or else NaN."""
    return float(text.replace(",", ".")) if _DECIMAL.fullmatch(text) else np.nan


def values_listed(column: pd.Series, items: str) -> str:
    """List a column's commonest values for a message, each with its count."""
    counts = column.astype(object).value_counts()
    shown = counts.head(_MOST_VALUES_NAMED).items()
    listed = ", ".join(f"{quoted([str(value)])} ({items}: {count})" for value, count in shown)
    return listed + ", …" * (len(counts) > _MOST_VALUES_NAMED)


def _meets(text: str, condition: Condition) -> bool:
    if not isinstance(condition, Limits):
        return condition == ANY or comparable(text) in map(comparable, condition)
    number = number_in(text)
    return (
        comparable(text) not in map(comparable, condition.other_than or ())
        and (condition.min is None or number >= condition.min)
        and (condition.max is None or number <= condition.max)
    )


class Selection(NamedTuple):
    """The `headings` and `where` of one section of a study, in a form that a cache can hold."""

    section: str = ""  # its dotted key; empty if the file's section has no such settings
    headings: tuple[tuple[str, str], ...] = ()  # a quantity, and the file's heading for it
    where: tuple[tuple[str, Condition], ...] = ()

    @classmethod
    def of(cls, name: str, section: Scene | Measurements | Neighbours) -> "Selection":
        return cls(f"system.{name}", tuple(section.headings.items()), tuple(section.where.items()))

    def mentions(self, heading: str) -> bool:
        named = [x for _, x in self.headings] + [x for x, _ in self.where]
        return comparable(heading) in map(comparable, named)

    def find(self, heading: str, headings: Sequence[str], account: Account, key: str) -> str:
        """Return the file's own spelling of a heading that the study names under `key`."""
        found = [x for x in headings if x == heading]
        found = found or [x for x in headings if comparable(x) == comparable(heading)]
        if len(found) != 1:
            problem = "two columns" if found else "no column"
            raise InputError(
                f"{account.path}: has {problem} named '{heading}', which {self.section}.{key} "
                f"names. Its headings are {quoted(headings, most=40)}."
            )
        return found[0]

    def check_quantities(self, known: Collection[str], is_known: Callable[[str], bool]) -> None:
        for name, _ in self.headings:
            if not is_known(name):
                raise InputError(
                    f"{self.section}.headings: '{name}' is not a quantity of this file. Choose "
                    f"from {', '.join(known)}."
                )

    def kept(self, count: int, column: Callable[[str], pd.Series], account: Account) -> Array:
        """Mark the items that meet every condition, and count the others in the `account`."""
        kept = np.ones(count, bool)
        for name, condition in self.where:
            heading = self.find(name, account.headings, account, "where")
            values = column(heading)
            meets = each_value(values, lambda text, own=condition: _meets(text, own)).astype(bool)  # type: ignore[misc]
            present = set(each_value(values, comparable))
            listed = () if isinstance(condition, Limits) or condition == ANY else condition
            absent = [x for x in listed if comparable(x) not in present]
            if absent or not (kept & meets).any():
                problem = f"the value {quoted(absent)}" if absent else "a value that is asked for"
                raise InputError(
                    f"{account.path}: none of its {account.items} has {problem} under "
                    f"'{heading}'. Change {self.section}.where. The column has "
                    f"{values_listed(values[kept], account.items)}."
                )
            account.leave_out((kept & ~meets).sum(), f"fail the condition on '{heading}'")
            account.read.setdefault(heading, "a filter")
            kept &= meets
        return kept

    def must_choose(self, heading: str, values: pd.Series, items: str) -> str:
        """Write the end of a refusal: a column's values, and how a study chooses among them."""
        first = values.astype(object).value_counts().index[0]
        return (
            f"It has {values_listed(values, items)}. Choose under {self.section}.where, as in "
            f"`where: {{{heading!r}: {first!r}}}`. To use them all, write `any` as the value."
        )
