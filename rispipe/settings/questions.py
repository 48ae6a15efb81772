"""The table of questions that a study answers, each by comparing operations."""

from typing import NamedTuple

from rispipe.settings.operations import BASELINE, OPERATIONS


class Question(NamedTuple):
    """Does the best of `challengers` beat `rival`?"""

    key: str  # its columns in the answer's table are KEY_pays and KEY_gain
    heading: str
    text: str
    challengers: tuple[str, ...]
    rival: str
    needs: str  # the schemes that a study must list to ask it
    subject: str  # of the sentence that answers it, and what that is compared with
    reference: str
    is_one_sided: bool = True  # the challengers cost more, so a tie is a no
    is_optional: bool = False  # and so goes unmentioned unless its rival is listed


_WITH_RIS = tuple(name for name, row in OPERATIONS.items() if row.uses_ris)
AGAINST_REPEATERS = Question(
    key="ris_over_repeater",
    heading="RIS over repeater?",
    text="Does the RIS beat the repeater?",
    challengers=_WITH_RIS,
    rival="repeater",
    needs="a short-term or a long-term scheme",
    subject="RISs",
    reference="repeaters",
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
        needs="a conventional scheme",
        subject="RISs",
        reference="no RIS",
    ),
    Question(
        key="estimation",
        heading="Estimation?",
        text="Does it need channel estimation?",
        challengers=("short-term",),
        rival="long-term",
        needs="a short-term and a long-term scheme",
        subject="phases from channel estimates",
        reference="phases from long-term statistics",
    ),
    AGAINST_REPEATERS,
)
