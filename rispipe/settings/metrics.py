"""The measures of rate that a study can ask for. Each is a variable of `se.nc`."""

from typing import Annotated, Literal

from rispipe.settings.fields import ANY_CASE

BOUND, ERGODIC, ERGODIC_UPPER = "se", "se_ergodic", "se_ergodic_upper"
Metric = Annotated[Literal["se", "se_ergodic", "se_ergodic_upper"], ANY_CASE]

METRIC_NAMES = {
    BOUND: "Lemma 2 bound",
    ERGODIC: "ergodic rate",
    ERGODIC_UPPER: "ergodic upper bound",
}

QUANTILES = {"q05": 0.05, "q10": 0.10, "median": 0.5}
