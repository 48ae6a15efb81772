"""Lists of single paths, as record arrays: thinning them, and their spreads."""

import numpy as np

from rispipe.arrays import Array

# The near end is the BS, or the RIS of a UE–RIS link. Angles point away from their end.
PATH = np.dtype(
    [
        (name, "f4")
        for name in (
            "gain",
            "delay_ns",
            "azimuth_deg",
            "elevation_deg",
            "far_azimuth_deg",
            "far_elevation_deg",
        )
    ]
)
NO_PATHS = np.zeros(0, PATH)

# Directions are ordered to 360°/2¹⁶, and share out the budget in cells of 360°/2⁷.
_FINE_BITS = 16
_CELL_BITS = 7


def padded(lists: list[Array], length: int, kind: np.dtype[np.void] = PATH) -> Array:
    """Stack lists of paths as `[n, length]`, padded with paths of zero gain."""
    stacked = np.zeros((len(lists), length), kind)
    for row, paths in zip(stacked, lists, strict=True) if length else ():
        row[: len(paths)] = paths
    return stacked


def angles_of(paths: Array, end: str = "") -> Array:
    """Return (azimuth, elevation) `[..., 2]` in degrees, at the near end or the `far_` end."""
    return np.stack([paths[f"{end}azimuth_deg"], paths[f"{end}elevation_deg"]], -1, dtype=float)


def _places(paths: Array) -> Array:
    """Along a Z-order curve over the near end's directions, which keeps neighbours together."""
    across, upward = (
        (paths[name].astype(float) % 360 / 360 * 2**_FINE_BITS).astype(np.int64)
        for name in ("azimuth_deg", "elevation_deg")
    )
    bits = np.arange(_FINE_BITS)[:, None]
    return np.asarray((((across >> bits & 1) * 2 + (upward >> bits & 1)) << 2 * bits).sum(axis=0))


def thinned(paths: Array, most: int, kinds: Array | int = 0) -> Array:
    """Reduce paths to at most `most`, keeping the power of each direction and of each of `kinds`.

    Of each group of nearby paths, one stays and takes the power of all. A direction gets paths in
    proportion to the square root of its power, because the weak directions are those that tell UEs
    apart.
    """
    if len(paths) <= most:
        return paths
    keys = _places(paths) + (np.asarray(kinds, np.int64) << 2 * _FINE_BITS)
    order = np.argsort(keys, kind="stable")
    paths = paths[order]
    keys = keys[order]
    gain = paths["gain"].astype(float)
    cells = np.unique(keys >> 2 * (_FINE_BITS - _CELL_BITS), return_inverse=True)[1]
    claims = gain / np.sqrt(np.bincount(cells, gain))[cells]
    kind = np.unique(keys >> 2 * _FINE_BITS, return_inverse=True)[1]

    # The largest claims get a place each, and the rest share the other places equally.
    places = most - 1 - kind[-1]
    ranked = np.sort(claims)[::-1]
    quanta = np.cumsum(ranked[::-1])[::-1][:places] / np.arange(places, 0, -1)
    quantum = quanta[np.argmax(ranked[:places] < quanta)]
    alone = claims >= quantum
    rest = paths[~alone]
    gain = gain[~alone]
    runs = (np.cumsum(claims[~alone]) - claims[~alone] / 2) // quantum + kind[~alone]
    starts = np.flatnonzero(np.diff(runs, prepend=-1))
    totals = np.add.reduceat(gain, starts)
    before = np.cumsum(gain) - gain
    middles = np.searchsorted(before, before[starts] + totals / 2, side="right") - 1
    merged = rest[np.clip(middles, starts, np.append(starts[1:], len(rest)) - 1)]
    merged["gain"] = totals
    return np.concatenate([paths[alone], merged])


def azimuth_spread_deg(paths: Array) -> float:
    """Compute the circular azimuth spread at the near end (3GPP TR 38.901, annex A)."""
    turns = np.exp(1j * np.radians(paths["azimuth_deg"].astype(float)))
    length = abs(np.average(turns, weights=paths["gain"].astype(float)))
    return float(np.degrees(np.sqrt(2 * abs(np.log(length)))))


def delay_spread_ns(paths: Array) -> float:
    """Compute the root-mean-square delay spread."""
    delays = paths["delay_ns"].astype(float)
    gain = paths["gain"].astype(float)
    return float(
        np.sqrt(np.average((delays - np.average(delays, weights=gain)) ** 2, weights=gain))
    )
