"""The answer: is a RIS worth having, and does it need channel estimation?"""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from rispipe.analysis.bootstrap import estimate
from rispipe.analysis.comparison import SAME, YES, Bracket, beats, best_of
from rispipe.analysis.selection import points, without_padding
from rispipe.settings.metrics import BOUND, ERGODIC, METRIC_NAMES
from rispipe.settings.presentation import Answer
from rispipe.settings.schemes import CONVENTIONAL, LONG_TERM, SHORT_TERM, schemes_by_operation

CHOICES = {CONVENTIONAL: "no RIS", SHORT_TERM: "short-term", LONG_TERM: "long-term"}
NOBODY, NO_SERVICE, NOT_ASKED = "none", "no service", "not asked"

Row = dict[str, Any]


def answer_table(result: xr.Dataset, answer: Answer) -> pd.DataFrame:
    """A row for each sweep point; none if the scenario has only one operation."""
    schemes = schemes_by_operation(result["scheme"].values)
    if len(schemes) < 2:
        return pd.DataFrame()
    chosen = result.sel(combiner=answer.combiner, power=answer.power)
    return pd.DataFrame([at | _answer(chosen.sel(at), schemes, answer) for at in points(result)])


def _answer(point: xr.Dataset, schemes: Mapping[str, list[str]], answer: Answer) -> Row:
    def brackets(metric: str) -> dict[str, Bracket]:
        return {
            key: Bracket.of(point.sel(scheme=names[0]), metric, answer.statistic)
            for key, names in schemes.items()
        }

    standing = brackets(answer.judged_by)
    row, same = _ranking(standing, answer)
    row |= answer.model_dump(include={"statistic", "combiner", "power"})
    row |= {"drops": next(iter(standing.values())).drops, "realizations": int(point["blocks"])}
    if CONVENTIONAL in standing:
        best = max((each.lower for each in standing.values()), key=lambda each: each.value)
        row |= (best / standing[CONVENTIONAL].lower).columns("over_no_ris")
    for operation, each in standing.items():
        name = _column(operation)
        row |= each.lower.columns(name)
        row[f"{name}_pilot_length"] = int(point["pilot_length"].sel(scheme=schemes[operation][0]))
    row |= {"metric": answer.judged_by, "margin": answer.margin} | same
    row |= _questions(standing, answer)
    for operation, names in schemes.items():
        row |= _stand_in(point, operation, names, standing[operation], answer)
    other = ERGODIC if answer.judged_by == BOUND else BOUND
    if other in point:
        theirs = _ranking(brackets(other), answer)[0]
        row["other_metric"] = other
        row |= {f"other_{name}": theirs[name] for name in ("best", "decided", "lead")}
    return row


def _column(operation: str) -> str:
    return operation.replace("-", "_")


def _serves(brackets: Iterable[Bracket], answer: Answer) -> bool:
    return max(each.upper.value for each in brackets) > answer.least_service


def _ranking(standing: Mapping[str, Bracket], answer: Answer) -> tuple[Row, Row]:
    """The best operation, and which others are the same as it."""
    best, *others = sorted(standing, key=lambda key: -standing[key].lower.value)
    first, serves = standing[best].lower, _serves(standing.values(), answer)
    verdicts = {key: beats(standing[best], standing[key], answer.margin) for key in others}
    leads = np.array([first.resampled - standing[key].upper.resampled for key in others])
    ranking = {
        "best": CHOICES[best] if serves else NOBODY,
        "runner_up": CHOICES[others[0]] if serves else NOBODY,
        "decided": serves and set(verdicts.values()) == {YES},
        "share_of_resamples": (leads > 0).all(axis=0).mean(),
        **(first / standing[others[0]].lower).columns("lead"),
    }
    same = [CHOICES[key] for key in others if serves and verdicts[key] == SAME]
    settled = serves and set(verdicts.values()) <= {YES, SAME}
    return ranking, {"same_as_best": ", ".join(same) or NOBODY, "settled": settled}


def _questions(standing: Mapping[str, Bracket], answer: Answer) -> Row:
    with_ris = [each for key, each in standing.items() if key != CONVENTIONAL]
    asked = {
        "ris": (best_of(with_ris), standing.get(CONVENTIONAL)),
        "estimation": (standing.get(SHORT_TERM), standing.get(LONG_TERM)),
    }
    row: Row = {}
    for name, (first, second) in asked.items():
        row[f"{name}_pays"] = NOT_ASKED
        if first and second:
            serves = _serves([first, second], answer)
            row[f"{name}_pays"] = beats(first, second, answer.margin) if serves else NO_SERVICE
            row |= (first.lower / second.lower).columns(f"{name}_gain")
    return row


def _stand_in(
    point: xr.Dataset, operation: str, names: list[str], standing: Bracket, answer: Answer
) -> Row:
    """The scheme that stood for an operation, and the best of any that clearly beat it."""
    column, better, ratio = _column(operation), NOBODY, 1.0
    for name in names[1:]:
        rival = Bracket.of(point.sel(scheme=name), answer.judged_by, answer.statistic)
        lead = (rival.lower / standing.lower).value
        if beats(rival, standing, answer.margin) == YES and lead > ratio:
            better, ratio = name, lead
    return {f"{column}_scheme": names[0], f"{column}_better": better, f"{column}_better_by": ratio}


def tightness_table(result: xr.Dataset, answer: Answer) -> pd.DataFrame:
    """The answer's statistic in each measure, for every scheme and sweep point."""
    chosen, rows = result.sel(combiner=answer.combiner, power=answer.power), []
    for at in points(result):
        for scheme in result["scheme"].values.tolist():
            one = chosen.sel(at | {"scheme": scheme})
            each = {
                metric: estimate(without_padding(one[metric].values), answer.statistic)
                for metric in METRIC_NAMES
            }
            values = {metric: x.value for metric, x in each.items()}
            share = (each[BOUND] / each[ERGODIC]).columns("tightness")
            rows.append(at | {"scheme": scheme} | values | share)
    return pd.DataFrame(rows)
