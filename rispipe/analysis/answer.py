"""The answer: is a RIS worth having, does it need channel estimation, and does a repeater do?"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from rispipe.analysis.bootstrap import estimate
from rispipe.analysis.comparison import SAME, YES, Bracket, beats, best_of, bounds
from rispipe.analysis.handover import handover_columns
from rispipe.analysis.ladder import ladder_columns
from rispipe.analysis.metrics import MERITS, bandwidth_in, quantity_columns, samples_of, unit_in
from rispipe.analysis.selection import is_downlink, points
from rispipe.derived.result_names import CODEBOOK_BEAMS
from rispipe.settings.metrics import BOUND, ERGODIC, MEASURE_NAMES, Quantity
from rispipe.settings.operations import (
    BASELINE,
    LADDER,
    OPERATIONS,
    QUESTIONS,
    schemes_by_operation,
)
from rispipe.settings.presentation import Answer

NOBODY = "none"
NO_SERVICE = "no service"
NOT_ASKED = "not asked"

Row = dict[str, Any]


def answer_table(result: xr.Dataset, answer: Answer) -> pd.DataFrame:
    """Build one row for each sweep point, or none if the scenario has only one operation."""
    schemes = schemes_by_operation(result["scheme"].values)
    if len(schemes) < 2:
        return pd.DataFrame()
    chosen = result.sel(combiner=answer.combiner, power=answer.power)
    every = [(at, chosen.sel(at)) for at in points(result)]
    return pd.DataFrame(
        [at | _answer(x, schemes, answer) | handover_columns(x.isel(scheme=0)) for at, x in every]
    )


class _Standing(NamedTuple):
    """Each operation's first scheme, at one point."""

    judged: dict[str, Bracket]
    rates: dict[str, Bracket]  # per UE, in the same measure
    serving: set[str]

    @classmethod
    def of(cls, point: xr.Dataset, schemes: Mapping[str, list[str]], answer: Answer) -> "_Standing":
        judged = _brackets(point, schemes, answer.judged, answer)
        rate = Quantity.per_ue(answer.judged.measure)
        is_rate = answer.judged.metric == rate.metric
        rates = judged if is_rate else _brackets(point, schemes, rate, answer)
        serving = {key for key, each in rates.items() if each.upper.value > answer.least_service}
        return cls(judged, rates, serving)


def _brackets(
    point: xr.Dataset, schemes: Mapping[str, list[str]], quantity: Quantity, answer: Answer
) -> dict[str, Bracket]:
    return {
        key: Bracket.of(point.sel(scheme=names[0]), quantity, answer.judged_statistic)
        for key, names in schemes.items()
    }


def verdicts(point: xr.Dataset, answer: Answer) -> Row:
    """Compute each question's verdict and gain for one sweep point, combiner and power rule."""
    standing, _, serving = _Standing.of(point, schemes_by_operation(point["scheme"].values), answer)
    drops = len(next(iter(standing.values())).samples)
    return _questions(standing, serving, answer.margin) | {"drops": drops}


def _answer(point: xr.Dataset, schemes: Mapping[str, list[str]], answer: Answer) -> Row:
    judged = answer.judged
    statistic = answer.judged_statistic
    standing, rates, serving = _Standing.of(point, schemes, answer)
    row, same = ranking(standing, answer.margin, bool(serving))
    samples = next(iter(standing.values())).samples
    row |= {"statistic": statistic, "combiner": answer.combiner, "power": answer.power}
    row |= {"drops": len(samples), "realizations": int(point["blocks"])}
    if BASELINE in standing:
        best = max((each.lower for each in standing.values()), key=lambda each: each.value)
        row |= (best / standing[BASELINE].lower).columns("over_no_ris")
    for operation, each in standing.items():
        name = OPERATIONS[operation].column
        row |= each.metric.columns(name)
        own = point.sel(scheme=schemes[operation][0])
        if "bandwidth" in point:  # which format 1 lacks
            row[f"{name}_mbit_per_s"] = rates[operation].metric.value * bandwidth_in(point) / 1e6
        row[f"{name}_pilot_length"] = int(own["pilot_length"])
        if (beams := float(own.variables.get(CODEBOOK_BEAMS, 0))) > 0:
            row[f"{name}_beams"] = int(beams)
        if np.isfinite(gain_db := np.median(own.get("amplifier_gain_db", np.nan))):
            row[f"{name}_amplifier_gain_db"] = float(gain_db)
    row |= quantity_columns(judged, point)
    row |= {"unit": unit_in(point, judged.metric), "margin": answer.margin}
    row |= same | _questions(standing, serving, answer.margin)
    if serving & set(LADDER):
        row |= ladder_columns(standing, answer.margin)
    for operation, names in schemes.items():
        row |= _stand_in(point, operation, names, standing[operation], answer)
    other = ERGODIC if judged.measure == BOUND else BOUND
    if other in point:
        in_other = _brackets(point, schemes, judged.in_measure(other), answer)
        theirs = ranking(in_other, answer.margin, bool(serving))[0]
        row["other_measure"] = other
        row |= {f"other_{name}": theirs[name] for name in ("best", "decided", "lead")}
    prelog = point.get("prelog", xr.ones_like(point["pilot_length"]))
    shares = {key: float(prelog.sel(scheme=names[0])) for key, names in schemes.items()}
    carried = {key: each.lower.value / shares[key] for key, each in rates.items()}
    if judged.metric not in MERITS and not judged.is_rateless:
        row |= _at_ceiling(row, _capped(point, schemes, shares, answer))
    return row | {
        "downlink": is_downlink(point),
        "pool_groups": samples.groups,
        "trace_converged": samples.converged,
        "highest_rate": max(carried.values()),
    }


def ranking(standing: Mapping[str, Bracket], margin: float, serves: bool) -> tuple[Row, Row]:
    """Find the best operation, and the others that are as good within the margin."""
    best, *others = sorted(standing, key=lambda key: -standing[key].lower.value)
    first = standing[best].lower
    verdicts = {key: beats(standing[best], standing[key], margin) for key in others}
    leads = np.array([first.resampled - standing[key].upper.resampled for key in others])
    row = {
        "best": OPERATIONS[best].label if serves else NOBODY,
        "runner_up": OPERATIONS[others[0]].label if serves else NOBODY,
        "decided": serves and set(verdicts.values()) == {YES},
        "share_of_resamples": (leads > 0).all(axis=0).mean(),
        **(first / standing[others[0]].lower).columns("lead"),
    }
    same = [OPERATIONS[key].label for key in others if serves and verdicts[key] == SAME]
    settled = serves and set(verdicts.values()) <= {YES, SAME}
    return row, {"same_as_best": ", ".join(same) or NOBODY, "settled": settled}


def _questions(standing: Mapping[str, Bracket], serving: set[str], margin: float) -> Row:
    row: Row = {}
    for question in QUESTIONS:
        name = question.key
        second = standing.get(question.rival)
        challengers = [standing[key] for key in question.challengers if key in standing]
        if second or not question.is_optional:
            row[f"{name}_pays"] = NOT_ASKED
        if challengers and second:
            first = best_of(challengers)
            serves = serving & {question.rival, *question.challengers}
            verdict = beats(first, second, margin, question.is_one_sided)
            row[f"{name}_pays"] = verdict if serves else NO_SERVICE
            row |= (first.lower / second.lower).columns(f"{name}_gain")
    return row


def _capped(
    point: xr.Dataset,
    schemes: Mapping[str, list[str]],
    prelogs: Mapping[str, float],
    answer: Answer,
) -> set[str]:
    """Find the operations whose quantile (the median, for a mean) is at the modem's limit."""
    ceiling = float(point.variables.get("modem_ceiling", np.inf))
    if np.isinf(ceiling):
        return set()
    _, most = bounds(Quantity.per_ue(answer.judged.measure))
    statistic = "median" if answer.statistic == "mean" else answer.statistic
    rates = {
        key: estimate(samples_of(point.sel(scheme=names[0]), most), statistic).value
        for key, names in schemes.items()
    }
    return {key for key in rates if rates[key] * (1 + answer.margin) >= prelogs[key] * ceiling}


def _at_ceiling(row: Row, capped: set[str]) -> Row:
    """Say for each question whether both sides are at the modem's limit, and so cannot differ."""
    return {
        f"{question.key}_at_ceiling": question.rival in capped
        and bool(capped & set(question.challengers))
        and row[f"{question.key}_pays"] != YES
        for question in QUESTIONS
        if f"{question.key}_gain" in row
    }


def _stand_in(
    point: xr.Dataset, operation: str, names: list[str], standing: Bracket, answer: Answer
) -> Row:
    """Name the scheme that represents an operation, and any other that clearly beats it."""
    column = OPERATIONS[operation].column
    better = NOBODY
    ratio = 1.0
    for name in names[1:]:
        rival = Bracket.of(point.sel(scheme=name), answer.judged, answer.judged_statistic)
        lead = (rival.lower / standing.lower).value
        if beats(rival, standing, answer.margin) == YES and lead > ratio:
            better = name
            ratio = lead
    return {f"{column}_scheme": names[0], f"{column}_better": better, f"{column}_better_by": ratio}


def tightness_table(result: xr.Dataset, answer: Answer) -> pd.DataFrame:
    """Tabulate the answer's statistic in each measure, for every scheme and sweep point."""
    chosen = result.sel(combiner=answer.combiner, power=answer.power)
    rows = []
    for at in points(result):
        for scheme in result["scheme"].values.tolist():
            one = chosen.sel(at | {"scheme": scheme})
            each = {
                metric: estimate(samples_of(one, Quantity.per_ue(metric)), answer.statistic)
                for metric in MEASURE_NAMES
            }
            values = {metric: x.value for metric, x in each.items()}
            share = (each[BOUND] / each[ERGODIC]).columns("tightness")
            rows.append(at | {"scheme": scheme} | values | share)
    return pd.DataFrame(rows)
