"""The operations that a study can compare, their schemes, and the questions between them.

An operation's algorithm and cost are in `engine/operations/NAME.py`. All other code reads the
tables here. A scheme is `OPERATION/ESTIMATOR`, followed by `/PHASES` if the operation uses a RIS.
"""

from collections.abc import Collection, Iterable
from typing import Annotated, Final, NamedTuple

from pydantic import AfterValidator, Field

from rispipe.errors import suggest
from rispipe.settings.fields import ANY_CASE, DISTINCT, ONE_OR_MANY
from rispipe.settings.kinds import REPEATER, RIS, DeviceKind

SUBSURFACE = "ris.subsurface"
PATTERNS = "pilots.patterns"  # which takes its place, if it is given


class Operation(NamedTuple):
    name: str  # the first part of its schemes' names
    label: str  # in figures and answers. Its first letter marks it on a map.
    device: DeviceKind | None  # what it puts between the UEs and the BS
    pilot_key: str  # the setting, under `system`, that gives its pilot length
    adapts: bool = False  # to each block's training, so that the band and the UEs' speed matter
    own_rule: str = ""  # the only phase rule that it takes, if it has one of its own

    @property
    def uses_ris(self) -> bool:
        """Whether the operation uses a RIS, and so has a phase rule."""
        return self.device == RIS

    @property
    def column(self) -> str:
        """The prefix of its columns in the answer's table, and its module's name."""
        return self.name.replace("-", "_")


OPERATIONS = {
    row.name: row
    for row in (
        Operation("conventional", "no RIS", None, "pilots.conventional_repeats"),
        Operation("short-term", "short-term", RIS, SUBSURFACE, adapts=True),
        Operation("long-term", "long-term", RIS, "pilots.long_term_repeats"),
        Operation("repeater", "repeater", REPEATER, "pilots.repeater_repeats"),
        Operation("fixed", "fixed", RIS, "pilots.long_term_repeats", own_rule="joint"),
        Operation("codebook", "codebook", RIS, "pilots.long_term_repeats", own_rule="sweep"),
    )
}
# What every gain is measured against.
BASELINE = "conventional"
# Whose pilot is sent again, once RISs with a control delay have switched.
SECOND_PILOT = "long-term"
FIXED = "fixed"
CODEBOOK = "codebook"
# The RIS's operations, from the least control to the most.
LADDER = (BASELINE, FIXED, CODEBOOK, "long-term", "short-term")


# The built-in rules that set all RISs together, for what the study's answer measures.
JOINT, JOINT_BOUND, JOINT_SUM = JOINT_PHASES = ("joint", "joint-bound", "joint-sum")
# The built-in precoder that sets its own powers, so that no power rule acts on it.
WMMSE: Final = "wmmse"

DEFAULT_SCHEMES = ("conventional/lmmse", "short-term/lmmse/joint", "long-term/lmmse/joint")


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
        needed = 2 if OPERATIONS[operation].uses_ris else 1
        if len(rest) != needed or not all(rest):
            example = cls.of(operation, "lmmse", "joint")
            raise ValueError(f"'{name}' has the wrong number of parts. Write it like {example}")
        if OPERATIONS[operation].own_rule not in ("", rest[-1]):
            example = cls.of(operation, *rest)
            raise ValueError(f"{operation} operation sets its phases in one way. Write {example}")
        return cls(operation, *rest)

    @classmethod
    def of(cls, operation: str, estimator: str, phases: str) -> "Scheme":
        """Build a scheme. `phases` is ignored if the operation has no RIS, or a rule of its own."""
        row = OPERATIONS[operation]
        return cls(operation, estimator, row.own_rule or (phases if row.uses_ris else ""))

    def __str__(self) -> str:
        return "/".join(filter(None, self))


def schemes_by_operation(names: Iterable[str]) -> dict[str, list[str]]:
    """Group scheme names by their operation.

    The first of each list represents its operation. Taking the best one would favour long lists.
    """
    schemes: dict[str, list[str]] = {}
    for name in names:
        schemes.setdefault(Scheme.parse(name).operation, []).append(str(name))
    return schemes


SchemeName = Annotated[str, ANY_CASE, AfterValidator(lambda name: str(Scheme.parse(name)))]
SchemeNames = Annotated[
    tuple[SchemeName, ...], Field(min_length=1, max_length=128), ONE_OR_MANY, DISTINCT
]


class Question(NamedTuple):
    """The question of whether the best of `challengers` beats `rival`."""

    key: str  # its columns in the answer's table are KEY_pays and KEY_gain
    heading: str
    text: str
    challengers: tuple[str, ...]
    rival: str
    subject: str  # of the sentence that answers it, and what that is compared with
    reference: str
    contrast: str  # the same in plain words, above its gains
    is_one_sided: bool = True  # the challengers cost more, so a tie is a no
    is_optional: bool = False  # and so goes unmentioned unless its rival is listed

    def is_asked_by(self, operations: Collection[str]) -> bool:
        return self.rival in operations and any(x in operations for x in self.challengers)


_WITH_RIS = tuple(name for name, row in OPERATIONS.items() if row.uses_ris)
AGAINST_REPEATERS = Question(
    key="ris_over_repeater",
    heading="RIS over repeater?",
    text="Does the RIS beat the repeater?",
    challengers=_WITH_RIS,
    rival="repeater",
    subject="RISs",
    reference="repeaters",
    contrast="A RIS, over a repeater",
    is_one_sided=False,
    is_optional=True,
)
QUESTIONS = (
    Question(
        key="ris",
        heading="RIS?",
        text="Is a RIS worth having?",
        challengers=_WITH_RIS,
        rival=BASELINE,
        subject="RISs",
        reference="no RIS",
        contrast="A RIS, over none",
    ),
    Question(
        key="estimation",
        heading="Estimation?",
        text="Does it need channel estimation?",
        challengers=("short-term",),
        rival="long-term",
        subject="phases from channel estimates",
        reference="phases from long-term statistics",
        contrast="A short-term RIS, over a long-term one",
    ),
    AGAINST_REPEATERS,
    Question(
        key="over_fixed",
        heading="More than fixed?",
        text="Does it need more than one fixed setting?",
        challengers=LADDER[LADDER.index(FIXED) + 1 :],
        rival=FIXED,
        subject="controlled RISs",
        reference="fixed ones",
        contrast="A controlled RIS, over a fixed one",
        is_optional=True,
    ),
    Question(
        key="over_codebook",
        heading="More than a codebook?",
        text="Does it need more than a codebook of beams?",
        challengers=LADDER[LADDER.index(CODEBOOK) + 1 :],
        rival=CODEBOOK,
        subject="phases made for the UEs",
        reference="the best of a codebook",
        contrast="A RIS designed for its UEs, over a codebook RIS",
        is_optional=True,
    ),
)


def has_ladder(operations: Collection[str]) -> bool:
    rungs = [name for name in LADDER if name in operations]
    return len(rungs) > 1 and (FIXED in rungs or CODEBOOK in rungs)
