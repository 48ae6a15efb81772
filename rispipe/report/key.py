"""A key to the terms that a study's own labels and titles put into its figures."""

import re
from collections.abc import Iterable

from rispipe.settings.presentation import Figure

_MEANINGS = {
    "Conventional": "no RIS",
    "Long-term": "a RIS whose phases follow the channel statistics, which change as the UEs move",
    "Short-term": "a RIS whose phases follow new channel estimates in every coherence block",
    "MR": "a receiver that ignores interference (maximum ratio)",
    "RZF": "a receiver that suppresses interference (regularised zero-forcing)",
    "PS-1": "phases that make one UE's channel as strong as possible",
    "PS-Zero": "all phases 0",
    "PS-Random": "random phases",
    "LMMSE": "the best linear channel estimator",
    "EW": "an estimator that takes each antenna alone",
    "LS": "an estimator that knows no statistics (least squares)",
    "S =": "the strong paths on each link",
    "M =": "the base station's antennas",
}


def key_to(figures: Iterable[Figure]) -> dict[str, str]:
    text = "\n".join(text for figure in figures for text in figure.texts)
    return {
        term.removesuffix(" ="): meaning
        for term, meaning in _MEANINGS.items()
        if re.search(rf"(?<![\w-]){term}(?![\w-])", text, re.IGNORECASE)
    }
