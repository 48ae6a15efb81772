"""Reading a study of format 1, whose defaults were the paper's."""

from collections.abc import Iterator
from typing import Any

from rispipe.reading.bases import paper_model
from rispipe.reading.tree import Section, from_python, laid_under
from rispipe.settings.fields import parse_number
from rispipe.settings.operations import DEFAULT_SCHEMES

_FORMAT_1_SCHEMES = ("short-term/lmmse/relaxed", "long-term/lmmse/relaxed")


def is_format_1(version: Any) -> bool:
    """Say whether that is what a `version` key states. The validation refuses what is no number."""
    try:
        return parse_number(version) == 1
    except ValueError:
        return False


def _schemes_named_in(value: Any) -> Iterator[str]:
    if isinstance(value, Section):
        yield "".join(str(value.get("scheme")).lower().split())
        value = list(value.values())
    for item in value if isinstance(value, list) else ():
        yield from _schemes_named_in(item)


def from_format_1(tree: Section) -> Section:
    """Put the paper's physical assumptions under `tree`.

    If it lists no schemes, its figures, claims and data set may still name those that were the
    default. They are then simulated too, after today's, which stand for their operations.
    """
    defaults = paper_model()
    named = set(_schemes_named_in(tree))
    schemes = [*DEFAULT_SCHEMES, *(name for name in _FORMAT_1_SCHEMES if name in named)]
    origin = defaults.origin.child("schemes")
    defaults.put("schemes", from_python(schemes, origin), origin)
    return laid_under(defaults, tree)
