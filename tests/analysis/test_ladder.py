"""The ladder of control, on results whose truth is known."""

import pytest

import rispipe
from rispipe.figures.terms import plainly
from rispipe.report.ladder import ladder_text
from rispipe.study.loading import load_study
from tests.analysis.test_answer import result_with, row_of
from tests.support import run_to_report, small_study

# Not in the ladder's order.
SCHEMES = [
    "long-term/lmmse/joint",
    "conventional/lmmse",
    "fixed/lmmse/joint",
    "codebook/lmmse/sweep",
    "short-term/lmmse/joint",
]


def ladder(none, fixed, codebook, long, short, drops=3000):
    return row_of(result_with([long, none, fixed, codebook, short], drops, schemes=SCHEMES))


@pytest.mark.parametrize(
    ("levels", "drops", "simplest", "is_decided"),
    [
        ((1, 2, 3, 4, 5), 3000, "short-term", True),
        ((1, 2, 3, 5, 5), 3000, "long-term", True),
        ((1, 2, 5, 5, 4), 3000, "codebook", True),
        ((1, 5, 3, 5, 5), 3000, "fixed", True),
        ((5, 5, 4, 5, 5), 3000, "no RIS", True),
        ((1, 2, 3, 4.95, 5), 12, "long-term", False),
        ((1, 2, 3, 4, 5), 3, "short-term", False),
    ],
)
def test_it_names_the_simplest_within_the_margin_of_the_best(levels, drops, simplest, is_decided):
    row = ladder(*levels, drops)
    assert (row["ladder_simplest"], row["ladder_decided"]) == (simplest, is_decided)
    doubt = "." if is_decided else ", though the intervals allow another."
    assert f"within 2% of the best is “{plainly(simplest)}”{doubt}" in ladder_text([row])


def test_each_step_has_its_share_of_the_gain():
    row = ladder(1, 2, 4.2, 5, 4.6)
    shares = [row[f"{x}_step_share"] for x in ("fixed", "codebook", "long_term", "short_term")]
    assert shares == pytest.approx([0.25, 0.55, 0.2, -0.1], abs=0.01)
    assert row["fixed_step_share_low"] < 0.25 < row["fixed_step_share_high"]
    assert (
        "“fixed RIS” 25%, “codebook RIS” 55%, “long-term RIS” 20%, “short-term RIS” −10%"
    ) in ladder_text([row])
    assert (row["over_fixed_pays"], row["over_codebook_pays"]) == ("yes", "yes")
    assert "No step from “no RIS” gains more than 2%" in ladder_text([ladder(5, 5, 4, 5, 5)])


def test_the_papers_operations_alone_have_none():
    row = row_of(result_with([1, 2, 3]))
    assert not [key for key in row if "ladder" in key or "fixed" in key or "step" in key]
    assert not ladder_text([row])
    with pytest.raises(rispipe.InputError, match="a ladder needs a fixed or a codebook scheme"):
        load_study(small_study(figures={"steps": {"kind": "ladder"}}))


def test_a_study_gets_the_sentence_the_picture_and_the_cases():
    keys = small_study(schemes=SCHEMES[1:4], tuning={"drops": 1, "design_ues": 9}, realizations=4)
    study = load_study(keys | {"what_if": "real-ris", "sweep": {"count": [1, 2]}})
    _, tables, page = run_to_report(study)
    assert study.figures["baseline-ladder"].kind == "ladder"
    assert "The simplest operation within 2% of the best is" in page
    assert set(tables.what_if["question"]) == {"ris", "over_fixed"}
