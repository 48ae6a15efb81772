"""What all figures share: lines that differ in grey and to the colour-blind, and literal text."""

import textwrap
from collections.abc import Iterable
from typing import Any

from rispipe.settings.presentation import Style
from rispipe.storage.datasets import unit_of

# Okabe and Ito's palette. The lengths of the three cycles differ, so combinations seldom repeat.
COLOURS = ("#000000", "#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
_DASHES = ((), (5, 2), (1, 1.2), (6, 1.5, 1, 1.5), (2.5, 1.2), (4, 1.2, 1, 1.2, 1, 1.2))
_MARKERS = "os^DvP*X<>h"

# A `$` in a user's label must not start mathematics.
LITERAL: dict[str, Any] = {"parse_math": False}


def line_style(index: int) -> dict[str, Any]:
    dashes = _DASHES[index % len(_DASHES)]
    return {
        "color": COLOURS[index % len(COLOURS)],
        "linestyle": (0, dashes) if dashes else "-",
        "marker": _MARKERS[index % len(_MARKERS)],
        "markerfacecolor": "white",
        "markersize": 3.5,
        "markeredgewidth": 0.8,
        "linewidth": 1.1,
    }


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


def wrapped(text: str, width_in: float, font_size_pt: float) -> str:
    return textwrap.fill(text, max(10, int(width_in * 72 / (0.48 * font_size_pt))))


def setting_label(dimension: str, decibels: bool = False) -> str:
    """`max_power_mw` as `Max power [mW]`, or in decibels as `Max power [dBm]`."""
    unit = unit_of(dimension)
    words = (dimension.rpartition("_")[0] if unit else dimension).replace("_", " ").capitalize()
    if decibels:
        unit = "dBm" if unit == "mW" else f"dB{unit}"
    return f"{words} [{unit}]" if unit else words


def value_label(value: object) -> str:
    return f"{value:.6g}" if isinstance(value, float) else str(value)


def sample_size(drops: Iterable[int], blocks: Iterable[int]) -> str:
    """As in `600 drops × 1000 blocks`, with a range where curves differ."""

    def span(counts: Iterable[int]) -> str:
        least, *_, most = sorted(counts) * 2
        return str(least) if least == most else f"{least}–{most}"

    return f"{span(drops)} drops × {span(blocks)} blocks"
