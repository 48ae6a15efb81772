"""What all figures share: lines that differ in grey and to the colour-blind, and literal text."""

import textwrap
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_hex, to_rgb

from rispipe.analysis.wording import capitalised, counted
from rispipe.settings.metrics import IN_DECIBELS
from rispipe.settings.operations import BASELINE, OPERATIONS, Scheme
from rispipe.settings.presentation import Figure, Look, Style
from rispipe.settings.units import split_name, unit_of

# From Okabe and Ito's palette. An operation has its colour in every figure.
_PALETTE = "#000000", "#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9"
COLOURS = dict(zip(OPERATIONS, _PALETTE, strict=False))
# Those, and then some of Paul Tol's muted colours.
_MANY_COLOURS = (*_PALETTE, "#882255", "#999933", "#332288", "#44AA99", "#888888")
_OVERLAY_MARKERS = "x+*1234"
# The two cycles differ in length, so combinations seldom repeat.
_DASHES = ((), (5, 2), (1, 1.2), (6, 1.5, 1, 1.5), (2.5, 1.2), (4, 1.2, 1, 1.2, 1, 1.2))
_MARKERS = "os^DvP*X<>h"
_DARK = 0.3
_SHADES = (0, 0.45, -0.5)
_CAPITALS = {"ris": "RIS", "riss": "RISs", "bs": "BS", "ue": "UE", "ues": "UEs", "los": "LOS"}
_SETTING_NAMES = {"count": "UEs", "antennas": "BS antennas", "bs_power": "BS power"}

# A `$` in a user's text must not start mathematics, unless its figure says so.
_LEAST_SCALE_DB = 20
LITERAL: dict[str, Any] = {"parse_math": False}


def _shaded(colour: str, lighter: float) -> str:
    """Move a colour that share of the way to white, or to black if the share is negative."""
    parts = np.array(to_rgb(colour))
    if lighter < 0 and parts.any():
        return to_hex(tuple(parts * (1 + lighter)))
    share = lighter if lighter >= 0 else -lighter / 2
    return to_hex(tuple(parts + share * (1 - parts))) if share else colour


def own_style(curve: Look) -> dict[str, Any]:
    """Return the style that a curve states for itself."""
    given = {"color": curve.colour, "marker": curve.marker, "linestyle": curve.line}
    return {name: value for name, value in given.items() if value}


def line_styles(schemes: Sequence[str]) -> list[dict[str, Any]]:
    """Style the curves. An operation keeps one hue, and its curves differ in dashes, markers and
    shades.

    Many curves of one operation that come in pairs, as with two combiners, share their dashes. The
    second of each pair is dark, with filled markers.
    """
    operations = [Scheme.parse(name).operation for name in schemes]
    styles = []
    repeated = len(set(operations)) < len(operations)
    for index, operation in enumerate(operations):
        rank = operations[:index].count(operation) if repeated else [*OPERATIONS].index(operation)
        own = [x for x, its in zip(schemes, operations, strict=True) if its == operation]
        in_pairs = len(own) > 2 and all(own.count(x) == 2 for x in own)
        is_second = in_pairs and schemes[index] in schemes[:index]
        colour = COLOURS[operation]
        if is_second:
            colour = _shaded(colour, -1 + _DARK)
        elif repeated and not in_pairs:
            colour = _shaded(colour, _SHADES[rank % len(_SHADES)])
        dash_rank = list(dict.fromkeys(own)).index(schemes[index]) if in_pairs else rank
        dashes = _DASHES[dash_rank % len(_DASHES)]
        styles.append(
            {
                "color": colour,
                "linestyle": (0, dashes) if dashes else "-",
                "marker": _MARKERS[(index if repeated else rank) % len(_MARKERS)],
                "markerfacecolor": colour if is_second else "white",
                "markersize": 3.5,
                "markeredgewidth": 0.8,
                "linewidth": 1.1,
            }
        )
    return styles


def distinct_styles(schemes: Sequence[str]) -> list[dict[str, Any]]:
    """Give each scheme its own colour, with black for no RIS. With one scheme, each curve has one.

    The curves of one scheme differ in their dashes, and all curves in their markers.
    """
    keys: Sequence[object] = schemes if len(set(schemes)) > 1 else range(len(schemes))
    plain = next((x for x in keys if str(x).startswith(BASELINE)), None)
    order = list(dict.fromkeys([plain, *keys]))
    styles = line_styles(schemes)
    for index, (style, key) in enumerate(zip(styles, keys, strict=True)):
        dashes = _DASHES[keys[:index].count(key) % len(_DASHES)]
        style["color"] = _MANY_COLOURS[order.index(key) % len(_MANY_COLOURS)]
        style["linestyle"] = (0, dashes) if dashes else "-"
        style["marker"] = _MARKERS[index % len(_MARKERS)]
        style["markerfacecolor"] = "white"
    return styles


def overlay_style(index: int) -> dict[str, Any]:
    """Tell given points from simulated curves: they are dark, and have no line."""
    marker = _OVERLAY_MARKERS[index % len(_OVERLAY_MARKERS)]
    return {
        "color": "0.15",
        "marker": marker,
        "linestyle": "",
        "markersize": 4,
        "linewidth": 0.8,
        "markeredgewidth": 0.8,
    }


def label_axes(ax: Axes, figure: Figure, x_label: str, y_label: str) -> None:
    """Label the axes with the figure's own labels, or else with these."""
    ax.set_xlabel(figure.x_label or x_label, parse_math=figure.math)
    ax.set_ylabel(figure.y_label or y_label, parse_math=figure.math)
    if figure.x_range:
        ax.set_xlim(figure.x_range)
    if figure.y_range:
        ax.set_ylim(figure.y_range)


def rc_settings(style: Style) -> dict[Any, Any]:
    return {
        "font.family": ["STIXGeneral", "DejaVu Sans"],  # both ship with Matplotlib
        "font.size": style.font_size_pt,
        "axes.titlesize": style.font_size_pt,
        "axes.linewidth": 0.6,
        "legend.fontsize": style.font_size_pt - 0.5,
        "mathtext.fontset": "stix",
        "pdf.fonttype": 42,  # IEEE refuses Type 3 fonts
    }


def wrapped(text: str, width_in: float, font_size_pt: float, math: bool = False) -> str:
    if math and "$" in text:  # a formula's source says nothing of its width
        return text
    return textwrap.fill(text, max(10, int(width_in * 72 / (0.46 * font_size_pt))))


def setting_words(dimension: str) -> str:
    stem = split_name(dimension)[0]
    return _SETTING_NAMES.get(stem) or " ".join(_CAPITALS.get(x, x) for x in stem.split("_"))


def setting_label(dimension: str, decibels: bool = False) -> str:
    """Write `max_power_mw` as `Max power [mW]`, or in decibels as `Max power [dBm]`."""
    unit = unit_of(dimension)
    if decibels:
        unit = "dBm" if unit == "mW" else f"dB{unit}"
    return with_unit(capitalised(setting_words(dimension)), unit)


def with_unit(label: str, unit: str) -> str:
    return f"{label} [{unit}]" if unit else label


def value_label(value: object) -> str:
    return f"{value:.6g}" if isinstance(value, float) else str(value)


def setting_at(dimension: str, value: object) -> str:
    """Write a setting with its value, such as `max power 100 mW`."""
    return f"{setting_words(dimension)} {value_label(value)} {unit_of(dimension)}".strip()


def sample_size(drops: Iterable[int], blocks: Iterable[int]) -> str:
    """Write the sample size, such as `600 drops × 1000 blocks`, with a range if curves differ."""

    def span(counts: Iterable[int], noun: str) -> str:
        ordered = sorted(counts)
        least, most = ordered[0], ordered[-1]
        return counted(most, noun) if least == most else f"{least}–{most} {noun}s"

    return f"{span(drops, 'drop')} × {span(blocks, 'block')}"


def honest_scale(low: float, high: float, metric: str) -> tuple[float, float]:
    """Widen a colour scale so that small differences look small: to 0, or over 20 dB."""
    if metric not in IN_DECIBELS:
        return min(low, 0), high if high > 0 else 1
    spare_db = max(_LEAST_SCALE_DB - (high - low), 0) / 2
    return low - spare_db, high + spare_db
