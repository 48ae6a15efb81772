"""Drawing one value for each element of an array, or for each pair of elements."""

from typing import Literal

from matplotlib.axes import Axes
from matplotlib.colorbar import Colorbar
from matplotlib.ticker import MaxNLocator

from rispipe.arrays import Array

# Beyond this ratio of the sides, square cells would leave a mere line.
_MOST_OBLONG = 4


def draw_grid(
    ax: Axes, values: Array, colours: str, highest: float, origin: Literal["upper", "lower"]
) -> Colorbar:
    """Draw `[rows, columns]` as cells, on a scale from 0 to `highest`."""
    is_oblong = max(values.shape) > _MOST_OBLONG * min(values.shape)
    image = ax.imshow(
        values,
        colours,
        vmin=0,
        vmax=highest,
        origin=origin,
        interpolation="none",
        aspect="auto" if is_oblong else "equal",
    )
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1))
    return ax.figure.colorbar(image, ax=ax)
