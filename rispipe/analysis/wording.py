"""Metrics and statistics in words, for figures and the report alike."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from rispipe.settings.metrics import (
    ERRORS,
    IN_DECIBELS,
    MEASURE_NAMES,
    NMSE,
    NMSE_CASCADED,
    OUTAGE,
    RECEIVED_POWER,
    RSRP,
    SINR_DB,
    SUM_SE,
    THROUGHPUT,
    Quantity,
    quantile_of,
)

_NOUNS = dict.fromkeys(MEASURE_NAMES, "SE") | {SUM_SE: "sum SE", NMSE: "NMSE"}
_NOUNS |= {NMSE_CASCADED: "NMSE of the cascaded channel"}
_NOUNS |= {RECEIVED_POWER: "received power", RSRP: "RSRP", SINR_DB: "SINR"}
_UNITS = dict.fromkeys([*MEASURE_NAMES, SUM_SE], "bit/s/Hz") | {THROUGHPUT: "Mbit/s"}
_UNITS |= {RECEIVED_POWER: "dBm", RSRP: "dBm", SINR_DB: "dB"}


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]


def counted(count: int | str, noun: str) -> str:
    """Write a count with its noun, such as `1 drop` or `2 drops`."""
    return f"{count} {noun}{'' if count == 1 else 's'}"


def noun(quantity: Quantity) -> str:
    if quantity.metric == OUTAGE and quantity.threshold_rsrp_dbm:
        return f"share of UEs below an RSRP of {quantity.threshold_rsrp_dbm:g} dBm"
    if quantity.metric == OUTAGE and quantity.threshold_mbit_per_s:
        return f"share of UEs below {quantity.threshold_mbit_per_s:g} Mbit/s"
    if quantity.metric == OUTAGE:
        return f"share of UEs below {quantity.threshold:g} bit/s/Hz"
    return _NOUNS.get(str(quantity.metric), str(quantity.metric).replace("_", " "))


def built_in_unit(metric: str | None) -> str:
    return _UNITS.get(str(metric), "")


def statistic_of(statistic: str, quantity: Quantity) -> str:
    """Name a statistic, such as `median SE`, or `95%-likely SE` for the 5th percentile."""
    share = quantile_of(statistic)
    name = noun(quantity)
    if quantity.metric == OUTAGE:
        return name
    if share is None or statistic == "median":
        return f"{statistic} {name}"
    if quantity.metric in ERRORS:
        return f"{100 * share:g}% quantile of the {name}"
    return f"{100 - 100 * share:g}%-likely {name}"


def merit_of(statistic: str, quantity: Quantity) -> str:
    """Name the quantity of which ratios are taken. A higher value is always better."""
    if quantity.metric == OUTAGE:
        return "share of UEs not in outage"
    name = statistic_of(statistic, quantity)
    if quantity.metric in IN_DECIBELS:
        return f"{name} (in linear terms)"
    return f"inverse of the {name}" if quantity.metric in ERRORS else name


def measure_name(quantity: Quantity) -> str:
    """Name the measure of rate, or return nothing for a metric that does not depend on one."""
    return "" if quantity.is_rateless else MEASURE_NAMES[str(quantity.measure)]


def elements_needed(found: Mapping[Any, Any], sizes: Sequence[float]) -> str:
    """Write a break-even size, such as `about 700 elements (95% interval 520 to over 1024)`.

    `sizes` are the simulated sizes, in ascending order.
    """

    def count(value: float) -> str:
        if 0 < value < math.inf:
            return f"{float(f'{value:.2g}'):.0f}"
        return f"over {sizes[-1]:.0f}" if value else f"at most {sizes[0]:.0f}"

    value, low, high = (count(found[f"break_even_elements{x}"]) for x in ("", "_low", "_high"))
    needed = f"about {value} elements" if value.isdigit() else f"{value} elements"
    return needed if low == high else f"{needed} (95% interval {low} to {high})"


def power_name(rule: str, downlink: bool = False) -> str:
    return f"{'equal' if downlink and rule == 'full' else rule} power"


def is_gross(row: Mapping[Any, Any]) -> bool:
    """Say whether a row's throughputs ignore duplexing and overhead."""
    return not row.get("stated_data_share", 0) > 0
