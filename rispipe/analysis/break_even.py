"""How many elements a RIS needs to do as well as a repeater."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from rispipe.analysis.bootstrap import Estimate
from rispipe.analysis.comparison import Bracket, best_of
from rispipe.arrays import Array
from rispipe.derived.size_axis import SizeAxis
from rispipe.settings.operations import AGAINST_REPEATERS, schemes_by_operation
from rispipe.settings.presentation import Answer

COLUMN = "break_even_elements"


def crossing(elements: Array, ratios: Array, level: float) -> Array:
    """Find the number of elements at which `ratios` `[sizes, ...]` first reach `level`.

    It interpolates in log(elements). The result is 0 if the smallest size already reaches the
    level, and infinite if no size does.
    """
    reached = ratios >= level
    after = reached.argmax(axis=0)
    low, high = (np.take_along_axis(ratios, x[None], 0)[0] for x in (after - 1, after))
    with np.errstate(invalid="ignore", divide="ignore"):
        share = np.clip(np.nan_to_num((level - low) / (high - low)), 0, 1)
    between = elements[after - 1] * (elements[after] / elements[after - 1]) ** share
    return np.where(reached[0], 0, np.where(reached.any(axis=0), between, np.inf))


def break_even(
    result: xr.Dataset, axis: SizeAxis, at: Mapping[str, Any], answer: Answer
) -> dict[str, float]:
    """Find the size at which a RIS comes within the answer's margin of the repeater.

    The size varies along `axis`, and any other axis has its value from `at`.
    """
    chosen = result.sel({"combiner": answer.combiner, "power": answer.power, **at})
    schemes = schemes_by_operation(result["scheme"].values)

    def best(value: Any, *operations: str) -> Estimate:
        standing = (schemes[name][0] for name in operations if name in schemes)
        points = (chosen.sel({axis.dimension: value, "scheme": name}) for name in standing)
        return best_of(
            [Bracket.of(x, answer.judged, answer.judged_statistic) for x in points]
        ).lower

    question = AGAINST_REPEATERS
    values = sorted(axis.elements, key=axis.elements.__getitem__)
    ratios = [best(x, *question.challengers) / best(x, question.rival) for x in values]
    found = crossing(
        np.array([axis.elements[value] for value in values]),
        np.array([np.append(ratio.value, ratio.resampled) for ratio in ratios]),
        1 / (1 + answer.margin),
    )
    return Estimate(found[0], found[1:]).columns(COLUMN)
