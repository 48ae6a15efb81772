"""A key's unit is the end of its name. A value may carry another unit of the same kind."""

import math
import re
from collections.abc import Callable
from typing import NamedTuple

Conversion = Callable[[float], float]


class Unit(NamedTuple):
    symbol: str
    converted_from: dict[str, Conversion]


def _scaled(symbol: str, **factors: float) -> Unit:
    ways = {symbol: 1.0} | factors
    return Unit(symbol, {name: float(factor).__mul__ for name, factor in ways.items()})


def milliwatts(dbm: float) -> float:
    return math.pow(10, min(dbm, 1000) / 10)


def _dbm(mw: float) -> float:
    if mw <= 0:
        raise ValueError("a power must be above 0. Give one that is")
    return 10 * math.log10(mw)


_WATTS = _scaled("mW", W=1e3, kW=1e6, uW=1e-3, nW=1e-6).converted_from
_POWER = _WATTS | {"dBm": milliwatts, "dBW": lambda dbw: milliwatts(dbw + 30)}


def _in_dbm(convert: Conversion) -> Conversion:
    return lambda value: round(_dbm(convert(value)), 12)


_THROUGHPUTS = {
    prefix + spelling: factor.__mul__
    for prefix, factor in (("M", 1.0), ("k", 1e-3), ("G", 1e3), ("", 1e-6))
    for spelling in ("bit/s", "bps", "b/s")
}
_SE = _scaled("bit/s/Hz", **{"bps/Hz": 1, "b/s/Hz": 1, "bits/s/Hz": 1, "nat/s/Hz": 1 / math.log(2)})
# Keys whose names do not end in their unit.
_WHOLE_KEYS = {
    "threshold": _SE,
    "max_se": _SE,
    "least_service": _SE,
    "conductivity": _scaled("S/m", **{"mS/m": 1e-3}),
}
# Letter case is free, except where it is all that tells milli from mega, or bits from bytes.
_OTHER_MEANING = re.compile(r"MW|mHz|Mm|MS/m|[kKMG]?B(/s|ps)")
# The longer endings come first.
_UNITS = {
    "dbm_per_hz": _scaled("dBm/Hz"),
    "mbit_per_s": Unit("Mbit/s", _THROUGHPUTS),
    "db_per_m": _scaled("dB/m"),
    "mw": Unit("mW", _POWER),
    "dbm": Unit("dBm", {name: _in_dbm(convert) for name, convert in _POWER.items()}),
    "hz": _scaled("Hz", kHz=1e3, MHz=1e6, GHz=1e9),
    "ghz": _scaled("GHz", Hz=1e-9, kHz=1e-6, MHz=1e-3, THz=1e3),
    "db": _scaled("dB"),
    "dbi": _scaled("dBi", dB=1),
    "deg": _scaled("degree", deg=1, degrees=1, rad=180 / math.pi, **{"°": 1}),
    "m": _scaled("m", km=1e3, cm=1e-2, mm=1e-3, ft=0.3048),
    "in": _scaled("in", cm=1 / 2.54, mm=1 / 25.4),
    "pt": _scaled("pt"),
    "gb": _scaled("GB", MB=1e-3),
    "min": _scaled("min", h=60),
    "ns": _scaled("ns", us=1e3, ms=1e6, s=1e9),
    "ms": _scaled("ms", us=1e-3, s=1e3),
    "kmh": _scaled("km/h", kmh=1, mph=1.609344, **{"m/s": 3.6}),
    "wavelengths": _scaled("λ", wavelengths=1),
}
_WITH_UNIT = re.compile(r"([-+]?[\d_.]+(?:[eE][-+]?\d+)?)\s*((?:[^\W\d_]|[°/])+)")


def split_name(key: str) -> tuple[str, Unit | None]:
    """Split a key such as `max_power_mw` into `max_power` and its unit."""
    for ending, unit in _UNITS.items():
        if key.endswith(f"_{ending}"):
            return key.removesuffix(f"_{ending}"), unit
    return key, _WHOLE_KEYS.get(key.rpartition(".")[2])


def unit_of(key: str) -> str:
    """Return the symbol of the unit in a key's name, or an empty string."""
    unit = split_name(key)[1]
    return unit.symbol if unit else ""


def split_value(text: str) -> tuple[str, str]:
    """Split text such as `20 dBm` into its number and its unit, which may be empty."""
    found = _WITH_UNIT.fullmatch(text)
    return (found[1], found[2]) if found else (text, "")


def converted(number: float, symbol: str, key: str) -> float:
    """Convert a number to the unit of `key`. Raise ValueError if the units do not match."""
    unit = split_name(key)[1]
    if unit is None:
        raise ValueError(
            f"this is a plain number, and '{symbol}' cannot be converted to one. "
            "Work out the number that the value stands for"
        )
    spelled = re.sub("[\N{MICRO SIGN}\N{GREEK SMALL LETTER MU}]", "u", symbol)
    for name, convert in unit.converted_from.items():
        if spelled.lower() == name.lower() and not _OTHER_MEANING.fullmatch(spelled):
            return float(f"{convert(number):.15g}")
    known = [*unit.converted_from, "Mbit/s", "dBm"] if key == "threshold" else unit.converted_from
    raise ValueError(f"'{symbol}' is no unit of this. Use one of {', '.join(known)}")


def other_form(key: str) -> str:
    """Return the key of the same setting in another unit, or an empty string."""
    for one, other in (("_mw", "_dbm"), ("_dbm", "_mw")):
        if key.endswith(one):
            return key.removesuffix(one) + other
    return ""
