"""Checking the names in an answer or a metric, and filling in an answer's defaults."""

from collections.abc import Sequence

from rispipe.errors import suggest
from rispipe.settings.metrics import MEASURE_NAMES, OUTAGE, Quantity
from rispipe.settings.presentation import Answer


def complete_answer(answer: Answer, combiners: Sequence[str], rules: Sequence[str]) -> Answer:
    """Fill in the answer's defaults. Raise ValueError if it names what is not simulated."""
    combiner = answer.combiner or ("rzf" if "rzf" in combiners else combiners[0])
    power = answer.power or ("max-min" if "max-min" in rules else rules[0])
    require("combiner", combiner, combiners)
    require("power rule", power, rules)
    return answer.model_copy(update={"combiner": combiner, "power": power})


def require(kind: str, name: str, available: Sequence[str]) -> None:
    if name not in available:
        raise ValueError(f"the {kind} '{name}' is not simulated. {suggest(name, available)}")


def check_quantity(
    written: Quantity, statistic: str | None, outer: Quantity, known: Sequence[str]
) -> None:
    """Check the keys that one section gives for a quantity. Raise ValueError with the fix."""
    if written.metric is not None and written.metric not in known:
        raise ValueError(f"there is no metric '{written.metric}'. {suggest(written.metric, known)}")
    if written.metric in MEASURE_NAMES and written.measure not in (None, written.metric):
        raise ValueError("its metric and its measure are different rates. Keep one.")
    if written.under(outer).metric == OUTAGE and statistic not in (None, "mean"):
        raise ValueError("outage is a share, and has no statistic. Set its `threshold` instead.")
