"""What a study can ask about: measures of rate, metrics made from them, and statistics."""

import re
from collections.abc import Mapping
from contextlib import suppress
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from rispipe.settings.fields import ANY_CASE, NUMBER, Name, Settings, parse_number
from rispipe.settings.units import split_value

# Each measure is a variable of `se.nc`, and as a metric it is the SE per UE.
BOUND = "se"
ERGODIC = "se_ergodic"
ERGODIC_UPPER = "se_ergodic_upper"
Measure = Annotated[Literal["se", "se_ergodic", "se_ergodic_upper"], ANY_CASE]
MEASURE_NAMES = {
    BOUND: "Lemma 2 bound",
    ERGODIC: "ergodic rate",
    ERGODIC_UPPER: "ergodic upper bound",
}

SUM_SE, THROUGHPUT, OUTAGE, NMSE = DERIVED = ("sum_se", "throughput", "outage", "nmse")
NMSE_CASCADED = "nmse_cascaded"
ERRORS = (NMSE, NMSE_CASCADED)
RECEIVED_POWER, RSRP, SINR_DB = IN_DECIBELS = ("received_power_dbm", "rsrp_dbm", "sinr_db")
METRICS = (*MEASURE_NAMES, *DERIVED, NMSE_CASCADED, *IN_DECIBELS)
RATELESS = (*ERRORS, RECEIVED_POWER, RSRP)
DEFAULT_THRESHOLD = 1.0
# The RSRP that operators commonly take for the edge of outdoor coverage.
COVERED_RSRP_DBM = -110.0
THRESHOLDS = ("threshold", "threshold_mbit_per_s", "threshold_rsrp_dbm")


def quantile_of(statistic: str) -> float | None:
    """Return the quantile of a statistic, from 0 to 1, or None for the mean."""
    if statistic == "mean":
        return None
    return 0.5 if statistic == "median" else float(statistic[1:]) / 100


def _check_statistic(name: str) -> str:
    if name in ("mean", "median"):
        return name
    if not re.fullmatch(r"q[0-9]{1,2}(\.[0-9]{1,3})?", name) or not float(name[1:]):
        raise ValueError(
            f"'{name}' is not allowed. Choose from mean, median, or a percentile such as q05 or q99"
        )
    if name.startswith("q0."):
        raise ValueError(
            f"'{name}' could be a share or a percentage. Write the percentile with two digits "
            f"before any point: q{100 * float(name[1:]):02g} or q0{name[1:]}"
        )
    return f"q0{name[1:]}" if len(name.partition(".")[0]) == 2 else name


Statistic = Annotated[str, ANY_CASE, AfterValidator(_check_statistic)]


class Quantity(Settings):
    """A metric, and the measure of rate behind it. Missing keys come from the enclosing section."""

    metric: Name | None = None
    """What is evaluated: one of the measures, or [another metric](answer.md#metrics) such as
    `throughput` or `outage`."""
    measure: Measure | None = None
    """The measure of rate from which the metric is computed, if the metric is not itself a
    measure."""
    threshold: Annotated[float, Field(gt=0), NUMBER] | None = None
    """The spectral efficiency in bit/s/Hz below which a UE is in `outage`, by default 1. It can
    also be written as a throughput, such as `100 Mbit/s`, or as an RSRP, such as `-105 dBm`."""
    threshold_mbit_per_s: Annotated[float, Field(gt=0), NUMBER] | None = None
    """The threshold as a throughput. Each simulation converts it with its own bandwidth."""
    threshold_rsrp_dbm: Annotated[float, Field(ge=-160, le=-20), NUMBER] | None = None
    """The threshold as an RSRP. In `answer`, it also defines the coverage holes of a map, and
    its default there is −110 dBm."""

    @model_validator(mode="before")
    @classmethod
    def _read_another_unit(cls, keys: Any) -> Any:
        if not isinstance(keys, dict) or not isinstance(keys.get("threshold"), str):
            return keys
        if split_value(keys["threshold"].strip())[1]:
            for key in (x for x in THRESHOLDS[1:] if not keys.get(x)):
                with suppress(ValueError):  # which the threshold's own field then explains
                    return keys | {"threshold": None, key: parse_number(keys["threshold"], key)}
        return keys

    @model_validator(mode="after")
    def _check_one_threshold(self) -> Self:
        if len(given := [key for key in THRESHOLDS if getattr(self, key)]) > 1:
            raise ValueError(f"{' and '.join(given)} are one setting. Keep one")
        return self

    @property
    def is_rateless(self) -> bool:
        """Whether the metric is independent of the measure of rate."""
        return self.metric in RATELESS or (self.metric == OUTAGE and bool(self.threshold_rsrp_dbm))

    def threshold_se(self, bandwidth_hz: float) -> float | None:
        if self.threshold_mbit_per_s:
            return self.threshold_mbit_per_s * 1e6 / bandwidth_hz
        return self.threshold

    def columns(self, bandwidth_hz: float) -> dict[str, Any]:
        """Describe it for a table, whose `threshold` is always in bit/s/Hz."""
        columns: dict[str, Any] = {"metric": self.metric, "measure": self.measure}
        columns["threshold"] = self.threshold_se(bandwidth_hz)
        return columns | self.model_dump(include=set(THRESHOLDS[1:]), exclude_none=True)

    @staticmethod
    def in_row(row: Mapping[Any, Any]) -> "Quantity":
        """Read back what `columns` wrote."""
        key = next((x for x in THRESHOLDS[1:] if abs(row.get(x, 0)) > 0), "threshold")
        return Quantity.model_validate({name: row[name] for name in ("metric", "measure", key)})

    def under(self, outer: "Quantity") -> "Quantity":
        """Return this quantity with its missing keys taken from `outer`."""
        named = self.metric if self.metric in MEASURE_NAMES else None
        measure = named or self.measure or outer.measure
        metric = self.metric or outer.metric
        metric = measure if metric in MEASURE_NAMES else metric
        level = self if any(getattr(self, key) for key in THRESHOLDS) else outer
        thresholds = level.model_dump(include=set(THRESHOLDS))
        return Quantity.model_validate({"metric": metric, "measure": measure} | thresholds)

    def in_measure(self, measure: str | None) -> "Quantity":
        return Quantity.model_validate({"measure": measure}).under(self)

    @classmethod
    def per_ue(cls, measure: str | None) -> "Quantity":
        """Return the spectral efficiency per UE in that measure."""
        keys = {"metric": measure, "measure": measure, "threshold": DEFAULT_THRESHOLD}
        return Quantity.model_validate(keys)
