"""The types of `headings` and `where`, with which a study says how to read one of its files."""

from typing import Annotated

from rispipe.settings.fields import MAY_BE_EMPTY, Name, Names, Number, Settings, either

ANY = ("any",)


class Limits(Settings):
    """A condition on a column, other than a list of the values to keep."""

    other_than: Names | None = None
    min: Number | None = None
    max: Number | None = None


Condition = Annotated[
    Names | Limits,
    either("a value, a list of values, any, {other_than: [a, b]} or {min: 1, max: 2}"),
]
Headings = Annotated[dict[Name, str], MAY_BE_EMPTY]
Where = Annotated[dict[str, Condition], MAY_BE_EMPTY]
