"""What a study can ask about: measures of rate, metrics made from them, and statistics."""

import re
from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from rispipe.settings.fields import ANY_CASE, NUMBER, Name, Settings

# Each measure is a variable of `se.nc`, and as a metric it is the SE per UE.
BOUND, ERGODIC, ERGODIC_UPPER = "se", "se_ergodic", "se_ergodic_upper"
Measure = Annotated[Literal["se", "se_ergodic", "se_ergodic_upper"], ANY_CASE]
MEASURE_NAMES = {
    BOUND: "Lemma 2 bound",
    ERGODIC: "ergodic rate",
    ERGODIC_UPPER: "ergodic upper bound",
}

SUM_SE, THROUGHPUT, OUTAGE, NMSE = DERIVED = ("sum_se", "throughput", "outage", "nmse")
METRICS = (*MEASURE_NAMES, *DERIVED)
DEFAULT_THRESHOLD = 1.0


def quantile_of(statistic: str) -> float | None:
    """Its share, from 0 to 1; None for the mean."""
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
    """A metric, in one measure of rate. What is left out comes from the level above."""

    metric: Name | None = None
    """A measure; or `sum_se`, `throughput`, `outage`, `nmse`, or a plugin's metric."""
    measure: Measure | None = None
    """The rate behind a metric that is not itself a measure."""
    threshold: Annotated[float, Field(gt=0), NUMBER] | None = None
    """The SE in bit/s/Hz below which a UE is in `outage`; by default 1."""

    @property
    def quantity(self) -> "Quantity":
        return Quantity(metric=self.metric, measure=self.measure, threshold=self.threshold)

    def under(self, outer: "Quantity") -> "Quantity":
        """Complete, if `outer` is."""
        named = self.metric if self.metric in MEASURE_NAMES else None
        measure = named or self.measure or outer.measure
        metric = self.metric or outer.metric
        metric = measure if metric in MEASURE_NAMES else metric
        threshold = self.threshold or outer.threshold
        return Quantity.model_validate(
            {"metric": metric, "measure": measure, "threshold": threshold}
        )

    def in_measure(self, measure: str | None) -> "Quantity":
        return Quantity.model_validate({"measure": measure}).under(self)

    @classmethod
    def per_ue(cls, measure: str | None) -> "Quantity":
        """The SE per UE."""
        keys = {"metric": measure, "measure": measure, "threshold": DEFAULT_THRESHOLD}
        return Quantity.model_validate(keys)
