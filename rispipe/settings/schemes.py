"""Scheme names: `OPERATION/ESTIMATOR`, and then `/PHASES` if the operation uses a RIS."""

from collections.abc import Iterable
from typing import Annotated, NamedTuple

from pydantic import AfterValidator, Field

from rispipe.errors import suggest
from rispipe.settings.fields import ANY_CASE, DISTINCT, ONE_OR_MANY
from rispipe.settings.operations import OPERATIONS

DEFAULT_SCHEMES = ("conventional/lmmse", "short-term/lmmse/relaxed", "long-term/lmmse/relaxed")


class Scheme(NamedTuple):
    """The parts of a scheme's name."""

    operation: str
    estimator: str
    phases: str = ""

    @classmethod
    def parse(cls, name: str) -> "Scheme":
        operation, *rest = (part.strip() for part in name.split("/"))
        if operation not in OPERATIONS:
            raise ValueError(f"unknown operation '{operation}'. {suggest(operation, OPERATIONS)}")
        if len(rest) != 1 + OPERATIONS[operation].uses_ris or not all(rest):
            example = cls.of(operation, "lmmse", "relaxed")
            raise ValueError(f"'{name}' has the wrong number of parts. Write it like {example}")
        return cls(operation, *rest)

    @classmethod
    def of(cls, operation: str, estimator: str, phases: str) -> "Scheme":
        """With `phases` only if the operation has any."""
        return cls(operation, estimator, phases * OPERATIONS[operation].uses_ris)

    def __str__(self) -> str:
        return "/".join(filter(None, self))


def schemes_by_operation(names: Iterable[str]) -> dict[str, list[str]]:
    """The first of each list stands for its operation. Taking the best would flatter long lists."""
    schemes: dict[str, list[str]] = {}
    for name in names:
        schemes.setdefault(Scheme.parse(name).operation, []).append(str(name))
    return schemes


SchemeName = Annotated[str, ANY_CASE, AfterValidator(lambda name: str(Scheme.parse(name)))]
SchemeNames = Annotated[
    tuple[SchemeName, ...], Field(min_length=1, max_length=128), ONE_OR_MANY, DISTINCT
]
