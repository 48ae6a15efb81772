"""What to tell someone who wrote a key that does not exist."""

from collections.abc import Sequence

from rispipe.errors import nearest, suggest
from rispipe.settings.units import split_name

# Each of these has keys of its own, so a key under one was not meant for another.
_DEVICES = {"bs", "users", "ris", "repeaters", "ue_bs", "ue_ris", "ris_bs"}
# Things that people look for under names of their own, by a word of those names.
_SET_BY = {
    ("speed", "velocity", "doppler", "mobility"): "The UEs' speed is users.speed_kmh.",
    ("elements",): "A RIS has ris.rows × ris.columns elements, and the BS has bs.antennas.",
    ("frequency", "freq", "fc"): "The carrier is propagation.carrier_ghz.",
    ("snr",): "The SNR follows from radio.max_power_mw and the noise.",
}


def _hint(key: str, section: Sequence[str]) -> str | None:
    words = set(key.lower().split("_"))
    if "ris" in {*section[-1:], *words} and words & {"count", "number", "num"}:
        return "There is one RIS for each entry of ris.positions_m."
    return next((hint for names, hint in _SET_BY.items() if words & set(names)), None)


def _in_another_unit(key: str, allowed: Sequence[str]) -> str | None:
    """Renaming `bandwidth_mhz` alone would make its 20 MHz into 20 Hz."""
    stem, _, ending = key.lower().rpartition("_")
    units = {name: unit for name in allowed if (unit := split_name(name)[1])}
    alike = {name: unit for name, unit in units.items() if split_name(name)[0] == stem}
    spelled = [
        (name, x) for name in alike for x in alike[name].converted_from if x.lower() == ending
    ]
    for name, symbol in spelled or [(name, unit.symbol) for name, unit in alike.items()]:
        return f"Write {name}, with the unit in the value, as in `{name}: 20 {symbol}`."
    return None


def fix_for(key: str, section: Sequence[str], allowed: Sequence[str], every: Sequence[str]) -> str:
    """Suggest a fix for an unknown `key`, from its section's `allowed` keys and `every` key."""
    device = _DEVICES & set(section)
    elsewhere = [
        other
        for other in every
        if f".{other}".endswith(f".{key}")
        and ("placement" in section or ".placement." not in other)
        and not (device and _DEVICES & set(other.split(".")) - device)
    ]
    if elsewhere:
        return f"Move it to {' or '.join(elsewhere)}."
    stems = {split_name(name)[0]: name for name in reversed(allowed)}
    if advice := _hint(key, section) or _in_another_unit(key, allowed):
        return advice
    meant = nearest(key, allowed) or stems.get(nearest(key, stems) or "")
    return (
        suggest(meant or key, allowed)
        if meant or section
        else "The manual's Settings page lists every key."
    )
