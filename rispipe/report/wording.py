"""The answer and the numbers, in words."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from rispipe.analysis.answer import NO_SERVICE, NOBODY, NOT_ASKED
from rispipe.analysis.bootstrap import MIN_DROPS_TO_DECIDE
from rispipe.analysis.comparison import SAME
from rispipe.analysis.metrics import MERITS
from rispipe.analysis.wording import elements_needed, measure_name, statistic_of
from rispipe.settings.metrics import BOUND, MEASURE_NAMES, Quantity
from rispipe.settings.operations import OPERATIONS
from rispipe.settings.questions import QUESTIONS, Question
from rispipe.settings.schemes import Scheme
from rispipe.settings.study import Scenario

Row = Mapping[Any, Any]
_MODEM_SE = 7.4  # 3GPP TS 38.214


def number(value: float, digits: int = 2) -> str:
    if math.isnan(value):
        return "undefined"
    return "∞" if math.isinf(value) else f"{value:.{digits}f}"


def with_interval(row: Row, name: str, digits: int = 2) -> str:
    """As in `1.67 [1.57, 1.80]`; a dash if the row has no such number."""
    if math.isnan(row.get(name, math.nan)):
        return "–"
    value, low, high = (number(row[name + end], digits) for end in ("", "_low", "_high"))
    return f"{value} [{low}, {high}]"


def percent(share: float) -> str:
    return f"{100 * share:.3g}%"


def measure(row: Row, as_merit: bool = False) -> str:
    """As in `median SE (ergodic rate, RZF, max-min)`."""
    quantity = Quantity(**{name: row[name] for name in Quantity.model_fields})
    details = (
        "downlink" * row["downlink"],
        measure_name(quantity),
        row["combiner"].upper(),
        row["power"],
    )
    name = statistic_of(row["statistic"], quantity)
    if as_merit and quantity.metric in MERITS:
        name = MERITS[quantity.metric][0]
    return f"{name} ({', '.join(filter(None, details))})"


def rate_statistic(statistic: str) -> str:
    return statistic_of(statistic, Quantity.per_ue(BOUND))


def at_points(count: int, points: int) -> str:
    return f", at {count} of {points} points" if points > 1 else ""


def verdict(row: Row, question: Question, check: str = "") -> str:
    said: str = row[f"{check}_{question.key}_pays".lstrip("_")]
    return f"the same within {percent(row['margin'])}" if said == SAME else said


def headline(rows: Sequence[Row], question: Question) -> str:
    """One question's answer in a few words."""
    said = Counter(verdict(row, question) for row in rows)
    if len(said) > 1:
        return "It depends on the setting"
    (text,) = said
    return text[0].upper() + text[1:] + " throughout" * (len(rows) > 1 and text != NOT_ASKED)


def explanation(rows: Sequence[Row], question: Question) -> str:
    """By how much and how surely."""
    row, name = rows[0], f"{question.key}_gain"
    said = Counter(verdict(each, question) for each in rows)
    if NOT_ASKED in said:
        return f"To ask it, list {question.needs}."
    if len(rows) > 1:
        counts = ", ".join(f"{text} at {count}" for text, count in said.items())
        return f"By {measure(row)}, over {len(rows)} points: {counts}."
    if NO_SERVICE in said:
        return f"Neither gives any service in the {measure(row)}, so no winner is named."
    value, low, high = (row[name + end] for end in ("", "_low", "_high"))
    rival = OPERATIONS[question.rival].label
    text = f"With {question.challengers_label}, the {measure(row, as_merit=True)} is "
    if math.isfinite(value + low + high):
        text += f"{value:.3f} times that with {rival} (95% interval {low:.3f} to {high:.3f})"
    else:
        text += f"no finite multiple of that with {rival}, which can be 0"
    if row["drops"] < MIN_DROPS_TO_DECIDE:
        return f"{text}. A decision needs at least {MIN_DROPS_TO_DECIDE} drops."
    return f"{text}, from {row['drops']} drops."


def outcome(row: Row) -> str:
    if row["best"] == NOBODY:
        return NO_SERVICE
    if row["settled"] and not row["decided"]:
        return f"{row['best']} = {row['same_as_best'].replace(', ', ' = ')}"
    return str(row["best"]) if row["decided"] else "undecided"


def mentioned(rows: Sequence[Row]) -> list[Question]:
    return [question for question in QUESTIONS if f"{question.key}_pays" in rows[0]]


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
    left_out = "Self-interference, delay in the device and neighbouring cells are not modelled."
    return f"The amplifiers' gain in the median drop: {', '.join(said)}. {left_out}" * bool(said)


def stood(row: Row) -> dict[str, str]:
    """The prefix of each listed operation's columns, with its name."""
    listed = (x for x in OPERATIONS.values() if isinstance(row.get(f"{x.column}_scheme"), str))
    return {operation.column: operation.label for operation in listed}


def stand_ins(row: Row) -> str:
    listed = ", ".join(f"{row[f'{key}_scheme']} for {name}" for key, name in stood(row).items())
    return f"The schemes that stood: {listed}."


def cautions(rows: Sequence[Row], scenario: Scenario) -> Iterator[str]:
    """What could have changed the answer."""

    def where(some: Sequence[Row]) -> str:
        return at_points(len(some), len(rows))

    if starved := [row for row in rows if not row["trace_converged"]]:
        yield (
            f"The trace has not converged{where(starved)}, so nothing is decided from it: more "
            "rays still moved the rates. Raise system.scene.rays and ris_rays fourfold."
        )
    caps = (each.system.radio.max_se for each in scenario.simulations)
    unlimited = [row for row, cap in zip(rows, caps, strict=True) if cap is None]
    if fast := [row for row in unlimited if row["highest_rate"] > _MODEM_SE]:
        yield (
            f"The rates reach {max(row['highest_rate'] for row in fast):.1f} bit/s/Hz before the "
            f"pilots' cost{where(fast)}, and a 5G modem with 256-QAM carries {_MODEM_SE} at most. "
            f"Set system.radio.max_se to {_MODEM_SE}, or to your modem's limit."
        )
    if few := [row for row in rows if 0 < row["pool_groups"] < MIN_DROPS_TO_DECIDE]:
        yield (
            f"The pool is too small to decide from{where(few)}. "
            "Raise system.scene.points to at least 15 for each UE of a drop."
        )
    for key in stood(rows[0]):
        for scheme in dict.fromkeys(row[f"{key}_better"] for row in rows):
            if scheme != NOBODY:
                some = [row for row in rows if row[f"{key}_better"] == scheme]
                lead = max(row[f"{key}_better_by"] for row in some)
                yield (
                    f"{scheme} did clearly better than {rows[0][f'{key}_scheme']}{where(some)}: "
                    f"{'up to ' * (len(some) > 1)}{number(lead, 3)} times. "
                    "List it first to let it stand."
                )
    standing = [Scheme.parse(rows[0][f"{key}_scheme"]) for key in stood(rows[0])]
    if any(scheme.phases == "relaxed" for scheme in standing):
        yield (
            "The paper's relaxed phases serve one UE a tile. To judge each operation at its "
            "best, list it first with joint phases."
        )
    differing = [
        row
        for row in rows
        if row["other_decided"] and not (row["decided"] and row["best"] == row["other_best"])
    ]
    if differing:
        winners = " or ".join(dict.fromkeys(row["other_best"] for row in differing))
        lead = f", by {number(differing[0]['other_lead'], 3)} times" * (len(rows) == 1)
        yield (
            f"The {MEASURE_NAMES[rows[0]['other_measure']]} would have chosen another winner"
            f"{where(differing)}: {winners}{lead}."
        )


def cost_of_more(row: Row, drops: Mapping[str, int], drop_seconds: Mapping[str, float]) -> str:
    """What it would take to reach the target, or once there to halve the width."""
    met = row["half_width"] <= row["target"]
    needed = 4 * row["drops"] if met else row["needed"]
    if not math.isfinite(needed):
        return "no estimate: a ratio is undefined in some resamples"
    seconds = sum(max(needed - drops[name], 0) * drop_seconds[name] for name in row["scenarios"])
    aim = "half the width" if met else "the target"
    rounded, minutes = float(f"{needed:.2g}"), math.ceil(seconds / 60)
    return f"{aim} at about {rounded:.0f} drops, for {minutes} min more of job time"
