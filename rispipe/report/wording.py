"""The answer and the numbers, in words."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

from rispipe.analysis.answer import NO_SERVICE, NOBODY, NOT_ASKED
from rispipe.analysis.comparison import SAME, UNDECIDED
from rispipe.analysis.metrics import MERITS, merit
from rispipe.analysis.wording import (
    capitalised,
    counted,
    elements_needed,
    is_gross,
    measure_name,
    merit_of,
    statistic_of,
)
from rispipe.derived.sample_sizes import samples_needed
from rispipe.settings.metrics import BOUND, IN_DECIBELS, MEASURE_NAMES, OUTAGE, Quantity
from rispipe.settings.operations import OPERATIONS, QUESTIONS, WMMSE, Question

Row = Mapping[Any, Any]


def number(value: float, digits: int = 2) -> str:
    if math.isnan(value):
        return "undefined"
    return "∞" if math.isinf(value) else f"{value:.{digits}f}"


def rounded(value: float) -> str:
    """Write a number to three significant digits, with no exponent."""
    return f"{float(f'{value:.3g}'):,.3f}".rstrip("0").rstrip(".")


def listed(texts: Sequence[str], last: str = "and") -> str:
    """Join texts as in `a, b and c`."""
    return f" {last} ".join(filter(None, [", ".join(texts[:-1]), texts[-1]]))


def with_interval(row: Row, name: str, digits: int = 2) -> str:
    """Write a value such as `1.67 [1.57, 1.80]`, or a dash if the row has no such number."""
    if math.isnan(row.get(name, math.nan)):
        return "–"
    value, low, high = (number(row[name + end], digits) for end in ("", "_low", "_high"))
    return f"{value} [{low}, {high}]"


def percent(share: float) -> str:
    return f"{100 * share:.3g}%"


def measure(row: Row) -> str:
    """Name what is compared, such as `median SE (ergodic rate, RZF, max-min)`."""
    quantity = Quantity.in_row(row)
    power = "" if row["combiner"] == WMMSE else row["power"]
    details = [measure_name(quantity), row["combiner"].upper(), power]
    if row["downlink"]:
        details.insert(0, "downlink")
    return f"{statistic_of(row['statistic'], quantity)} ({', '.join(filter(None, details))})"


def merit_name(row: Row) -> str:
    return merit_of(row["statistic"], Quantity.in_row(row))


def what_ratios_are_of(row: Row) -> str:
    """Write a sentence on what the ratios are of, if that is not the metric itself."""
    return f"Ratios are of the {merit_name(row)}." if row["metric"] in MERITS else ""


def rate_statistic(statistic: str) -> str:
    return statistic_of(statistic, Quantity.per_ue(BOUND))


def at_points(count: int, points: int) -> str:
    return f", at {count} of {points} points" if points > 1 else ""


def verdict_text(said: str, margin: float) -> str:
    return f"the same within {percent(margin)}" if said == SAME else said


def verdict(row: Row, question: Question) -> str:
    return verdict_text(row[f"{question.key}_pays"], row["margin"])


def headline(rows: Sequence[Row], question: Question) -> str:
    """Answer one question in a few words."""
    said = Counter(verdict(row, question) for row in rows)
    if len(decided := said.keys() - {UNDECIDED}) > 1:
        return "It depends on the setting"
    if len(said) > 1:
        return capitalised(f"{decided.pop()}, where it can be decided")
    (text,) = said
    return capitalised(f"{text} throughout" if len(rows) > 1 else text)


def change(ratio: float) -> str:
    share = 100 * (ratio - 1)
    digits = 1 if abs(share) < 10 else 0
    return f"{share:+z.{digits}f}%".replace("-", "\N{MINUS SIGN}")


def _level(row: Row, operation: str) -> float:
    """Return the value of the quantity that `merit_name` names, with a rate in Mbit/s."""
    column = OPERATIONS[operation].column
    if row["metric"] in MEASURE_NAMES:
        return float(row[f"{column}_mbit_per_s"])
    if row["metric"] in IN_DECIBELS:
        return float(row[column])
    return float(merit(Quantity.in_row(row))(row[column]))


def _levels(row: Row, question: Question) -> str:
    """Write both sides of a comparison, such as `73 against 47 Mbit/s`."""
    tried = [name for name in question.challengers if OPERATIONS[name].column in stood(row)]
    own = max(_level(row, name) for name in tried)
    other = _level(row, question.rival)
    if row["metric"] == OUTAGE:
        digits = 1 if f"{own:.0%}" == f"{other:.0%}" and own != other else 0
        return f"{own:.{digits}%} against {other:.{digits}%}"
    unit = "Mbit/s" if row["metric"] in MEASURE_NAMES else row["unit"]
    if unit == "Mbit/s" and is_gross(row):
        unit += " gross"
    return f"{float(f'{own:.3g}'):g} against {float(f'{other:.3g}'):g} {unit}".rstrip()


def has_interval(row: Row) -> bool:
    """Say whether an answer has enough independent samples for a 95% interval."""
    return bool(
        min(row["drops"], row["pool_groups"] or math.inf) >= samples_needed(row["statistic"])
    )


def _too_few_drops(rows: Sequence[Row]) -> str:
    for row in rows:
        if row["drops"] < (needed := samples_needed(row["statistic"])):
            return f" A decision on the {merit_name(row)} needs at least {needed} drops."
    return ""


def explanation(rows: Sequence[Row], question: Question) -> str:
    """Say by how much and how surely, in a sentence that can be quoted."""
    row = rows[0]
    name = f"{question.key}_gain"
    said = Counter(verdict(each, question) for each in rows)
    judged = merit_name(row)
    if row["metric"] in MEASURE_NAMES:
        judged = judged.replace("SE", "rate per UE")
    lead = f"With {question.subject} in place of {question.reference}, the {judged}"
    if len(rows) > 1:
        counts = ", ".join(f"{text} at {count}" for text, count in said.items())
        gains = sorted(each[name] for each in rows if math.isfinite(each[name]))
        span = f"{lead} changes by {change(gains[0])} to {change(gains[-1])}. " if gains else ""
        return f"{span}Over {len(rows)} points: {counts}.{_too_few_drops(rows)}"
    if NO_SERVICE in said:
        return f"Neither gives any service in the {judged}, so no winner is named."
    value, low, high = (row[name + end] for end in ("", "_low", "_high"))
    interval = f"95% interval {change(low)} to {change(high)}"
    if row["drops"] == 1 and math.isfinite(value + low + high):
        lead += f" changes by {change(value)} ({interval}, for the fading of this one drop)"
    elif not has_interval(row) and math.isfinite(value):
        lead += f" changes by {change(value)}"
    elif math.isfinite(value + low + high):
        lead += f" changes by {change(value)} ({interval})"
    else:
        lead += " is no finite multiple of the other, which can be 0"
    return f"{lead}: {_levels(row, question)}.{_too_few_drops(rows)}"


def ceiling(rows: Sequence[Row], question: Question) -> str:
    if not (capped := [row for row in rows if row.get(f"{question.key}_at_ceiling")]):
        return ""
    whom = " for most UEs" if rows[0]["statistic"] == "mean" else ""
    return (
        f"Both are at the modem's ceiling{whom}{at_points(len(capped), len(rows))}, which leaves "
        "little to gain. To tell them apart, judge weaker UEs with `answer: {statistic: q05}`, or "
        "raise system.radio.max_se."
    )


def outcome(row: Row) -> str:
    if row["best"] == NOBODY:
        return NO_SERVICE
    if row["settled"] and not row["decided"]:
        return f"{row['best']} = {row['same_as_best'].replace(', ', ' = ')}"
    return str(row["best"]) if row["decided"] else "undecided"


def mentioned(rows: Sequence[Row]) -> list[Question]:
    """List the questions that these answers ask."""
    return [x for x in QUESTIONS if rows[0].get(f"{x.key}_pays", NOT_ASKED) != NOT_ASKED]


def ties(chosen: Sequence[Row]) -> str:
    """Mention the candidates that tie with the chosen rows of `placement.csv`."""
    tied = sorted({row["chosen"] for row in chosen if row["tied_with"]})
    if not tied:
        return ""
    device = chosen[0]["placed_device"]
    return (
        f"The place of {device} {' and '.join(map(str, tied))} tied with another in the "
        f"{merit_name(chosen[0])}, on the search's own drops. The mean rate broke the tie, or "
        f"where that tied too, the gain through the {device}. Raise tuning.drops to tell them "
        "apart."
    )


def break_even(line: Row, row: Row) -> str:
    return (
        f"To come within {percent(row['margin'])} of the repeaters, each RIS needs "
        f"{elements_needed(line, line['sizes'])}."
    )


def amplifier_gains(rows: Sequence[Row]) -> str:
    said = []
    for key, name in stood(rows[0]).items():
        gains = (row.get(f"{key}_amplifier_gain_db", math.nan) for row in rows)
        if known := sorted({round(gain) for gain in gains if math.isfinite(gain)}):
            said.append(f"{' to '.join(map(str, sorted({known[0], known[-1]})))} dB for {name}")
    if not said:
        return ""
    left_out = "Self-interference and delay in the device are not modelled."
    return f"The amplifiers' gain in the median drop: {', '.join(said)}. {left_out}"


def stood(row: Row) -> dict[str, str]:
    """Map the column prefix of each listed operation to its name."""
    tried = (x for x in OPERATIONS.values() if isinstance(row.get(f"{x.column}_scheme"), str))
    return {operation.column: operation.label for operation in tried}


def stand_ins(row: Row) -> str:
    schemes = ", ".join(f"{row[f'{key}_scheme']} for {name}" for key, name in stood(row).items())
    judged = f"Judged by the {measure(row)}, from {counted(row['drops'], 'drop')}, with {schemes}."
    if is_gross(row):
        return f"{judged} Mbit/s are gross: radio.data_share takes off duplexing and overhead."
    return f"{judged} Data has {percent(row['stated_data_share'])} of the time and the band."


def cost_of_more(row: Row, drops: Mapping[str, int], drop_seconds: Mapping[str, float]) -> str:
    """Say what it would cost to reach the target precision, or once there to halve the interval."""
    met = row["half_width"] <= row["target"]
    needed = 4 * row["drops"] if met else row["needed"]
    if not math.isfinite(needed):
        return "no estimate: a ratio is undefined in some resamples"
    seconds = sum(max(needed - drops[name], 0) * drop_seconds[name] for name in row["scenarios"])
    aim = "half the width" if met else "the target"
    rounded = float(f"{needed:.2g}")
    minutes = math.ceil(seconds / 60)
    return f"{aim} at about {rounded:.0f} drops, for {minutes} min more of job time"
