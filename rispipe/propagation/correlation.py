"""Spatial correlation of the diffuse parts. Every model returns a unit-diagonal lag table."""

import math
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from rispipe.arrays import Array
from rispipe.propagation.devices import as_ris
from rispipe.propagation.frames import unit_vectors
from rispipe.propagation.lags import lags, patch_table, phase_lags
from rispipe.propagation.links import (
    Correlation,
    Correlations,
    Directions,
    Drop,
    Links,
    through,
)
from rispipe.propagation.paths import angles_of
from rispipe.propagation.pattern_spectrum import (
    GAUSSIAN_REACH,
    PATTERN_HARMONICS,
    nodes_in_a_turn,
    spectrum_of,
)
from rispipe.propagation.patterns import Pattern, pattern_of
from rispipe.propagation.received import as_received, refuse_amplifying_links
from rispipe.settings.kinds import OTHER_UE_BS, UE_BS, LinkKind
from rispipe.settings.propagation import Propagation
from rispipe.settings.system import Grid, System

# Angles are (azimuth, elevation) in radians: first the nominal ones, then the spreads.
Angles = tuple[float, float]
CorrelationModel = Callable[[Grid, Angles, Angles], Array]
Nodes = tuple[Array, Array, Array]  # azimuths, elevations, and weights [elevations, azimuths]

# The UE–RIS tables are most of what a study stores, and compress well as multiples of this.
_RIS_STEP = 2.0**-43
# Below this mean gain, a spectrum's rounding would show in a table.
_LEAST_SPECTRUM_GAIN = 1e-3
_ONE_ELEMENT = Grid(1, 1, 0.5)


class _End(NamedTuple):
    """The array at one end of some links."""

    grid: Grid
    pattern: Pattern | None
    directions: Directions


def _mirrored(half: Array) -> Array:
    """Complete a lag table from its column lags of 0 and more."""
    return np.concatenate([half[:0:-1, ::-1].conj(), half])


def small_angle(grid: Grid, nominal: Angles, spread: Angles) -> Array:
    """Lemma 6, written so that it also holds at zero spread."""
    (azimuth, elevation) = nominal
    (azimuth_variance, elevation_variance) = np.square(spread)
    across, upward = phase_lags(grid)
    across = across[grid.columns - 1 :]
    a = across * np.sin(azimuth) * np.cos(elevation) + upward * np.sin(elevation)
    b = across * np.cos(azimuth) * np.cos(elevation)
    c = -across * np.cos(azimuth) * np.sin(elevation)
    d = -across * np.sin(azimuth) * np.sin(elevation) + upward * np.cos(elevation)
    shrink = 1 / (1 + c**2 * azimuth_variance * elevation_variance)
    decay = shrink * (d**2 * elevation_variance + b**2 * azimuth_variance) / 2
    twist = shrink * b * c * d * azimuth_variance * elevation_variance
    return _mirrored(np.sqrt(shrink) * np.exp(1j * (a - twist) - decay))


def _gaussian_nodes(spread: float, fastest: float) -> tuple[Array, Array]:
    """Trapezoid nodes and weights for E{e^{jx·sin(δ)}}, δ ~ N(0, spread²) and |x| ≤ `fastest`."""
    if spread < 1e-12:
        return np.zeros(1), np.ones(1)
    per_turn = nodes_in_a_turn(spread, fastest)
    step = 2 * np.pi / per_turn
    reach = int(GAUSSIAN_REACH * spread / step) + 1
    offsets = np.arange(-reach, reach + 1)
    distinct, which = np.unique(offsets % per_turn, return_inverse=True)
    weights = np.bincount(which, np.exp(-((offsets * step / spread) ** 2) / 2))
    return distinct * step, weights / weights.sum()


def _integrated(grid: Grid, azimuths: Array, elevations: Array, weights: Array) -> Array:
    """Compute the lag table of Σ weights[el, az]·a·aᴴ."""
    step = 2 * np.pi * grid.spacing_wavelengths
    next_column = np.exp(1j * step * np.sin(azimuths) * np.cos(elevations)[:, None])
    # Lag = coarse·count + fine, which makes the sum over azimuths a matrix product.
    count = math.isqrt(grid.columns - 1) + 1
    fine = _powers(next_column, count)
    coarse = weights[:, None] * _powers(fine[:, -1] * next_column, count)
    by_column = (coarse @ fine.swapaxes(1, 2)).reshape(len(elevations), -1)[:, : grid.columns]
    half = by_column.T @ np.exp(1j * step * np.sin(elevations)[:, None] * lags(grid.rows))
    return _mirrored(half)


def _powers(base: Array, count: int) -> Array:
    """Raise `base` `[n, m]` to the powers 0 to `count` − 1, giving `[n, count, m]`."""
    powers = np.ones((len(base), count, base.shape[1]), complex)
    for exponent in range(1, count):
        np.multiply(powers[:, exponent - 1], base, out=powers[:, exponent])
    return powers


def _gaussian_angles(grid: Grid, nominal: Angles, spread: Angles, least: float = 0) -> Nodes:
    """Return quadrature nodes for a Gaussian angle.

    `least` is the fastest harmonic of the integrand, and sets a floor to the nodes' density.
    """
    across, upward = (x.max() for x in phase_lags(grid))
    azimuths, azimuth_weights = _gaussian_nodes(spread[0], max(across, least))
    elevations, elevation_weights = _gaussian_nodes(spread[1], max(np.hypot(across, upward), least))
    return (
        azimuths + nominal[0],
        elevations + nominal[1],
        np.outer(elevation_weights, azimuth_weights),
    )


def _all_angles(grid: Grid, least: float) -> Nodes:
    count = 2 * math.ceil(max(np.hypot(*(x.max() for x in phase_lags(grid))), least))
    sines, weights = np.polynomial.legendre.leggauss(count // 2 + 8)
    azimuths = (np.arange(count + 16) + 0.5) * 2 * np.pi / (count + 16)
    return azimuths, np.arcsin(sines), np.outer(weights / 2, np.full(count + 16, 1 / (count + 16)))


def exact(grid: Grid, nominal: Angles, spread: Angles) -> Array:
    """Integrate the Gaussian local scattering model, which Lemma 6 approximates."""
    return _integrated(grid, *_gaussian_angles(grid, nominal, spread))


def isotropic(grid: Grid, nominal: Angles, spread: Angles) -> Array:
    """Return sinc(2·distance/λ), the correlation of equal scattering from all directions."""
    return np.asarray(np.sinc(np.hypot(*phase_lags(grid)) / np.pi), dtype=complex)


def independent(grid: Grid, nominal: Angles, spread: Angles) -> Array:
    """Return the lag table of the identity matrix, whatever the spacing."""
    table = np.zeros((2 * grid.columns - 1, 2 * grid.rows - 1), complex)
    table[grid.columns - 1, grid.rows - 1] = 1
    return table


CORRELATION_MODELS: dict[str, CorrelationModel] = {
    "small-angle": small_angle,
    "exact": exact,
    "isotropic": isotropic,
    "independent": independent,
}


def _through_pattern(
    grid: Grid, pattern: Pattern, model: str, nominal: Angles, spread: Angles
) -> tuple[Array, float]:
    """Return the lag table and mean gain of a diffuse part as an element pattern sees it.

    Lemma 6 has no place for a pattern, so this always integrates numerically.
    """
    if model == "independent":
        _, gain = _from_all_around(_ONE_ELEMENT, pattern)
        return independent(grid, nominal, spread), gain
    if model == "isotropic":
        return _from_all_around(grid, pattern)
    if spectrum := spectrum_of(grid, pattern, spread):
        half = spectrum.half_table(nominal)
        if (gain := float(half[0, grid.rows - 1].real)) > _LEAST_SPECTRUM_GAIN:
            return _mirrored(half / gain), gain
    return _weighted_by(pattern, grid, _gaussian_angles(grid, nominal, spread, PATTERN_HARMONICS))


@lru_cache(maxsize=8)
def _from_all_around(grid: Grid, pattern: Pattern) -> tuple[Array, float]:
    """Return the table and mean gain of isotropic scattering, which all links of an array share."""
    table, gain = _weighted_by(pattern, grid, _all_angles(grid, PATTERN_HARMONICS))
    table.flags.writeable = False
    return table, gain


def _weighted_by(pattern: Pattern, grid: Grid, nodes: Nodes) -> tuple[Array, float]:
    azimuths, elevations, weights = nodes
    received = weights * pattern(unit_vectors(azimuths, elevations[:, None]))
    gain = float(received.sum())
    return _integrated(grid, azimuths, elevations, received / gain if gain else weights), gain


def _of_paths(grid: Grid, angles_deg: Array, weights: Array) -> Array:
    """Compute the lag table of Σ weights·a·aᴴ, for angles `[n, 2]`."""
    (across, upward) = phase_lags(grid)
    (_, y, z) = unit_vectors(*np.radians(angles_deg.T))
    by_column = weights * np.exp(1j * across[grid.columns - 1 :] * y)
    return _mirrored(by_column @ np.exp(1j * z[:, None] * upward))


def _traced(weak: Array, ends: Sequence[_End]) -> tuple[list[Array], float]:
    """Compute each end's lag table from traced paths, weighted by the patterns of both ends."""
    angles = [angles_of(weak, end) for end in ("", "far_")[: len(ends)]]
    powers = received = weak["gain"].astype(float)
    for end, towards in zip(ends, angles, strict=True):
        if end.pattern:
            received = received * end.pattern(unit_vectors(*np.radians(towards.T)))
    weights = received if received.any() else powers
    tables = [
        _of_paths(x.grid, y, weights / weights.sum()) for x, y in zip(ends, angles, strict=True)
    ]
    # G's rows have covariance conj(R_RIS).
    return [tables[0], *(table.conj() for table in tables[1:])], received.sum() / powers.sum()


def _clustered(
    link: tuple[int, ...], ends: Sequence[_End], settings: Propagation
) -> tuple[list[Array], float]:
    """Compute each end's lag table from one Gaussian cluster."""
    spread = math.radians(settings.azimuth_spread_deg), math.radians(settings.elevation_spread_deg)
    tables: list[Array] = []
    gain = 1.0
    for grid, pattern, centres in ends:
        nominal = math.radians(centres.azimuth_deg[link]), math.radians(centres.elevation_deg[link])
        if pattern:
            table, mean = _through_pattern(grid, pattern, settings.correlation, nominal, spread)
        else:
            table = CORRELATION_MODELS[settings.correlation](grid, nominal, spread)
            mean = 1.0
        # G's rows have covariance conj(R_RIS), so only a conjugated table centres them on the LOS.
        tables.append(table.conj() if tables and settings.ris_diffuse_centre == "los" else table)
        gain *= mean
    return tables, gain


def _tables(
    links: Links, ends_of: Callable[[int], list[_End]], sizes: Sequence[Grid], settings: Propagation
) -> tuple[list[Array], Array]:
    """Compute the lag tables at each end of some links, padded to `sizes`.

    `ends_of` takes a link's last index, which is that of its RIS.
    """
    shape = links.gain_db.shape
    stacks = [np.full((*shape, 2 * x.columns - 1, 2 * x.rows - 1), np.nan * 1j) for x in sizes]
    gains = np.ones(shape)
    for link in np.ndindex(shape):
        ends = ends_of(link[-1])
        weak = links.weak[link]
        weak = weak[weak["gain"] > 0] if len(weak) else weak
        tables: Sequence[Array | int] = [1] * len(ends)  # no diffuse part: ones are free to store
        if links.rician_factor_db[link] < np.inf:
            tables, gains[link] = (
                _traced(weak, ends) if len(weak) else _clustered(link, ends, settings)
            )
        for stack, table, end in zip(stacks, tables, ends, strict=True):
            patch_table(stack[link], end.grid.shape)[:] = table
    for stack, grid in zip(stacks, sizes, strict=True):
        # Exactly Hermitian, so that half of a table gives back the whole.
        stack[..., : grid.columns - 1, :] = stack[..., : grid.columns - 1 : -1, ::-1].conj()
    return stacks, gains


def correlate(drop: Drop, system: System) -> Correlations:
    """Compute the lag table of every diffuse part in a drop, and its gain from the patterns."""
    grid = system.bs.grid
    ends = [_End(grid, pattern_of(system.bs.element), drop.ue_bs.arrival)]
    (at_bs,), gains = _tables(drop.ue_bs, lambda _: ends, [grid], system.propagation)
    found = {UE_BS: Correlation(at_bs, None, gains)}
    if drop.sending:
        bs = [(grid, pattern_of(system.bs.element))]
        found[OTHER_UE_BS] = _of_neighbours(drop, OTHER_UE_BS, bs, grid, system.propagation)
    for device in drop.device_kinds:
        own_drop = drop.through(device)
        own_system = as_ris(system, device)
        found[device.incident], found[device.onward] = _of_surfaces(own_drop, own_system)
        received = as_received(own_drop, through(found, device), own_system)
        refuse_amplifying_links(received, own_system)
        ris = own_system.ris
        arrays = [(grid, pattern_of(ris.element)) for grid in ris.grids(own_drop.surfaces)]
        for kind in (device.from_other_ues, device.from_cells) if drop.sending else ():
            found[kind] = _of_neighbours(drop, kind, arrays, ris.envelope, system.propagation)
    return found


def _of_surfaces(drop: Drop, system: System) -> tuple[Correlation, Correlation]:
    """Compute the correlations of the UE–RIS links and the RIS–BS links."""
    settings = system.propagation
    envelope = system.ris.envelope
    grids = system.ris.grids(drop.surfaces)
    pattern = pattern_of(system.ris.element)

    def incident_ends(ris: int) -> list[_End]:
        return [_End(grids[ris], pattern, drop.ue_ris.arrival)]

    def onward_ends(ris: int) -> list[_End]:
        bs = _End(system.bs.grid, pattern_of(system.bs.element), drop.ris_bs.arrival)
        return [bs, _End(grids[ris], pattern, drop.ris_bs.departure)]

    (tables,), gains = _tables(drop.ue_ris, incident_ends, [envelope], settings)
    rounded = (np.rint(tables.view(float) / _RIS_STEP) * _RIS_STEP + 0.0).view(complex)
    incident = Correlation(rounded, None, gains)
    (at_bs, at_ris), gains = _tables(drop.ris_bs, onward_ends, [system.bs.grid, envelope], settings)
    return incident, Correlation(at_bs, at_ris, gains)


def cluster_gain(pattern: Pattern, centre_deg: Array, settings: Propagation) -> float:
    """Average a pattern over a diffuse part that is centred on (azimuth, elevation)."""
    azimuth, elevation = np.radians(centre_deg)
    spread = np.radians(settings.azimuth_spread_deg), np.radians(settings.elevation_spread_deg)
    model = settings.correlation
    return _through_pattern(_ONE_ELEMENT, pattern, model, (azimuth, elevation), spread)[1]


def _heard(
    links: Links, array: tuple[int, ...], shares: Array, end: _End, settings: Propagation
) -> Array:
    """Compute the lag table of Σ share·R̄ over the sources of one array's links."""
    own: tuple[Any, ...] = slice(None), *array
    arrival = end.directions
    diffuse = shares * links.diffuse_power[own]
    weak = links.weak[own]
    listed = weak["gain"].sum(axis=1, dtype=float)
    scales = np.divide(diffuse, listed, out=np.zeros_like(diffuse), where=listed > 0)
    powers = np.append(shares[:, None] * links.path_power[own], scales[:, None] * weak["gain"])
    specular = np.stack([arrival.path_azimuth_deg[own], arrival.path_elevation_deg[own]], axis=-1)
    angles = np.vstack([specular.reshape(-1, 2), angles_of(weak).reshape(-1, 2)])[powers > 0]
    powers = powers[powers > 0]
    if end.pattern:
        powers = powers * end.pattern(unit_vectors(*np.radians(angles.T)))
    table = _of_paths(end.grid, angles, powers)
    for source in np.flatnonzero((diffuse > 0) & (listed == 0)).tolist():
        (cluster,), gain = _clustered((source, *array), [end], settings)
        table += diffuse[source] * gain * cluster
    return table


def _of_neighbours(
    drop: Drop,
    kind: LinkKind,
    arrays: Sequence[tuple[Grid, Pattern | None]],
    envelope: Grid,
    settings: Propagation,
) -> Correlation:
    """Compute the correlation of all that each array receives from one kind of neighbour."""
    links = drop.links[kind]
    shape = links.gain_db.shape[1:]
    tables = np.full((*shape, 2 * envelope.columns - 1, 2 * envelope.rows - 1), np.nan * 1j)
    gains = np.zeros(shape)
    for array, (grid, pattern) in zip(np.ndindex(shape), arrays, strict=True):
        end = _End(grid, pattern, links.arrival)
        table = _heard(links, array, drop.sending[kind.source], end, settings)
        gains[array] = gain = table[grid.columns - 1, grid.rows - 1].real
        patch_table(tables[array], grid.shape)[:] = table / gain if gain else 1
    return Correlation(tables, None, gains)
