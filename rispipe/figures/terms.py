"""Plain words for the terms of studies and tables, for a reader who has not read the paper."""

from rispipe.settings.metrics import BOUND, MEASURE_NAMES

_PLAIN = {
    "fixed": "fixed RIS",
    "codebook": "codebook RIS",
    "long-term": "long-term RIS",
    "short-term": "short-term RIS",
    "MR": "maximum-ratio",
    "ZF": "zero-forcing",
    "RZF": "regularised zero-forcing",
    MEASURE_NAMES[BOUND]: "lower bound",
}


def plainly(term: str) -> str:
    return _PLAIN.get(term, term)
