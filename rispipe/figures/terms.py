"""Plain words for the terms of studies and tables, for a reader who has not read the paper."""

from rispipe.settings.metrics import BOUND, MEASURE_NAMES

_PLAIN = {
    "fixed": "RIS, set once",
    "codebook": "RIS, best of some beams",
    "long-term": "RIS, re-aimed as users move",
    "short-term": "RIS, re-aimed with every fade",
    "MR": "maximum-ratio",
    "ZF": "zero-forcing",
    "RZF": "regularised zero-forcing",
    MEASURE_NAMES[BOUND]: "lower bound",
}


def plainly(term: str) -> str:
    return _PLAIN.get(term, term)
