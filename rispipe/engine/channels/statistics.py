"""The second-order statistics of a drop's channels, as sampling and estimation need them.

Channels that end at the BS are scaled by √(p_max/σ²) and whitened, so that the noise and a UE's
full power are both 1. An amplifier's gain and an element's loss are part of the RIS–BS channel G.

A correlation matrix is held as a lag table (see `propagation/lags.py`). The tables at the BS
describe its antennas, before any analog beams and before the whitening. With analog beams, M counts
the beams' outputs.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from rispipe.arrays import Array, hermitian, squared_norms
from rispipe.engine.channels.amplifiers import Amplification
from rispipe.engine.channels.band import Spread
from rispipe.engine.channels.beams import Beams, FrontEnd
from rispipe.engine.channels.chunk_sizes import chunk_blocks
from rispipe.engine.channels.interference import Interference
from rispipe.engine.channels.layout import Layout, assign_tiles, steered_tiles
from rispipe.engine.channels.noise import THERMAL, Noise, Receivers
from rispipe.engine.channels.user_links import UserLinks, diffuse_tolerance
from rispipe.engine.numerics.factors import (
    fold,
    pinned_eigenpairs,
    smallest_factor,
    spectrum,
    unfold,
    unfold_into,
)
from rispipe.engine.numerics.link_factor import LinkFactor
from rispipe.engine.numerics.precision import in_single
from rispipe.engine.numerics.products import rows_times
from rispipe.propagation import lags
from rispipe.propagation.devices import as_ris
from rispipe.propagation.links import Correlations, Directions, Drop, Links, through
from rispipe.propagation.received import as_received
from rispipe.settings.kinds import RIS, RIS_BS, UE_BS, UE_RIS, DeviceKind
from rispipe.settings.system import Grid, System

# The share of a link's power that a low-rank factor may leave out. At the BS nothing is left out
# but rounding, since RZF nulls strong UEs by far more than 50 dB.
RIS_TRUNCATION = 1e-5
BS_TRUNCATION = 1e-13


def _cached(function: Callable[..., Any], table: Array, *arguments: float) -> Any:
    """Call `function` on a lag table, with a cache.

    The RIS–BS links of a site have the same tables in every drop, so they are factored only once.
    """
    return _recall(function, table.tobytes(), table.shape, *arguments)


@lru_cache(maxsize=8)
def _recall(
    function: Callable[..., Any], table: bytes, shape: tuple[int, ...], *rest: float
) -> Any:
    return function(np.frombuffer(table, complex).reshape(shape).copy(), *rest)


def _hop_factor(paths: Array, diffuse_table: Array, tolerance: float) -> LinkFactor:
    """Return the factor B of a RIS–BS link: its specular paths, and then its diffuse part."""
    if lags.is_white(diffuse_table):
        return LinkFactor(paths, white=1.0)
    return LinkFactor(np.vstack([paths, _cached(smallest_factor, diffuse_table, tolerance)]))


def _spectrum_behind(front_end: FrontEnd, powers: Array, folded: Array) -> tuple[Array, Array]:
    """Diagonalise a covariance at the BS again, after the analog beams and the whitening.

    Takes and returns eigenvalues and folded eigenvectors. As the extra noise fades, the result
    tends to the input, so the sampled channels change smoothly too.
    """
    basis = unfold(folded)
    rows = front_end.vectors(np.sqrt(np.maximum(powers, 0))[:, None] * basis)
    if front_end.beams.taken:
        folded = fold(np.eye(rows.shape[1]))
    else:
        rows = rows @ hermitian(basis)
    behind, turns = pinned_eigenpairs(rows.T @ rows.conj())
    return behind, turns.T @ folded


@dataclass(frozen=True)
class RisStatistics:
    """The statistics of both links of one RIS.

    The RIS–BS channel of equations (3) and (4) is held in the factored form G = U·Wᵀ·B, and is
    never formed. U has the eigenvectors of the correlation R_BS, W is random, and B is fixed.

    Its columns have the correlation E{G[:, n]·G[:, n′]ᴴ} = Σ_j T_j[n, n′]·X_j. The term j = 0 is
    the diffuse part, with X_0 = R_BS. Each specular path s adds a term with X_s = a_s·a_sᴴ, where
    a_s is the BS's response to it.
    """

    name: str
    grid: Grid
    front_end: FrontEnd
    incident: UserLinks
    folded_basis: Array  # [M, M]: eigenvectors of R_BS, as folded rows
    bs_powers: Array  # [M]: its eigenvalues, times the diffuse power
    bs_paths: Array  # [S, M]: a_s, times the path's amplitude
    fixed_paths: int  # 1 if the first path is the LOS path, whose phase never changes
    hop: LinkFactor  # B [S + rank, N]: the g_s, then the diffuse part
    ris_tables: Array  # [1 + S] lag tables T_j
    bs_tables: Array  # [1 + S] lag tables X_j
    steered: dict[int, Array]  # the elements that each steering UE controls

    @cached_property
    def bs_basis(self) -> Array:
        """U `[M, M]`, whose columns are the eigenvectors of R_BS."""
        return unfold(self.folded_basis).T

    @cached_property
    def rotated_paths(self) -> Array:
        """The specular paths at the BS in that eigenbasis, Uᴴ·a_s `[S, M]`."""
        return np.asarray(self.bs_paths @ self.bs_basis.conj())

    @cached_property
    def _single_basis(self) -> Array:
        return in_single(self.folded_basis)

    def to_antennas(self, rows: Array, add_to: Array | None = None) -> Array:
        """Convert complex64 `rows` `[..., M]` from the eigenbasis to the antennas, as U·x.

        The result is added to `add_to`, if that is given.
        """
        folded = rows_times(rows, self._single_basis).reshape(-1, rows.shape[-1])
        out = np.empty(rows.shape, np.complex64) if add_to is None else add_to
        unfold_into(out.reshape(folded.shape, copy=False), folded, 1.0, add_to is not None)
        return out

    @property
    def ris_factor(self) -> Array:
        """The factor B as a dense matrix. With independent fading, it has N² entries."""
        return self.hop.dense

    @cached_property
    def single_factor(self) -> Array:
        return self.ris_factor.astype(np.complex64)

    @property
    def has_low_rank(self) -> bool:
        """Whether both links have low-rank factors, in which case `held_modes` saves work."""
        return not (self.hop.white or any(x.white for x in self.incident.factors))

    @cached_property
    def _held(self) -> dict[bytes, list[Array]]:
        return {}

    def held_modes(self, reflection: Array) -> list[Array]:
        """Return each UE's matrix `[rank, S + rank]` that maps its random weights to B·Φ·f.

        Φ is diag(`reflection`). There are far fewer weights than elements, so this avoids forming f
        in every block.
        """
        if (key := reflection.tobytes()) not in self._held:
            columns = (self.single_factor * reflection).astype(np.complex64)
            # Q is symmetric, so it may act on B·Φ in place of the folded factor.
            unfolded = unfold(columns).astype(np.complex64)
            factors = [x.single_rows for x in self.incident.factors]
            self._held[key] = [rows_times(unfolded, x.T).T.copy() for x in factors]
        return self._held[key]

    @cached_property
    def noise_factor(self) -> Array:
        """A triangular R with Rᵀ·conj(R) = B·Bᴴ, which shapes white noise as G does."""
        return np.asarray(np.linalg.qr(self.ris_factor.T, mode="r"), np.complex64)

    @cached_property
    def from_antennas(self) -> Array:
        """conj(U) in single precision. Rows x at the antennas times this give Uᴴ·x."""
        return in_single(self.bs_basis.conj())

    @cached_property
    def term_powers(self) -> Array:
        """The power tr(X_j) of the diffuse part and of each specular path, `[1 + S]`."""
        return np.append(self.bs_powers.sum(), np.linalg.norm(self.bs_paths, axis=1) ** 2)

    @cached_property
    def mode_powers(self) -> Array:
        """The power of G that each row of B carries."""
        powers = np.full(len(self.ris_factor), self.term_powers[0])
        powers[: len(self.bs_paths)] = self.term_powers[1:]
        return np.asarray(powers * squared_norms(self.ris_factor))

    def strong_modes(self, left_out: float) -> Array:
        """Return the indices of B's rows, without the weakest ones.

        The omitted rows together carry less than the share `left_out` of the link's power.
        """
        order = np.argsort(self.mode_powers, kind="stable")
        return np.sort(
            order[np.cumsum(self.mode_powers[order]) >= left_out * self.mode_powers.sum()]
        )

    @cached_property
    def cascade_tables(self) -> Array:
        """The weight of each X_j in E{H_k[:, n]·H_k[:, n′]ᴴ}, as lag tables `[K, 1 + S]`.

        It is the elementwise product of T_j with the correlation of f_k, as in equation (31).
        """
        return np.asarray(self.incident.tables[:, None] * self.ris_tables)

    @cached_property
    def element_powers(self) -> Array:
        """The mean power E‖H_k[:, n]‖² `[K]` through one element, which is the same for all."""
        return np.asarray(lags.first_column(self.cascade_tables)[..., 0].real @ self.term_powers)

    def bs_covariance(self, weights: Array) -> Array:
        """Return Σ_j weights[k, j]·X_j at the BS's outputs, `[K, M, M]`."""
        return self.front_end.covariances(np.tensordot(weights, self.bs_tables, 1))

    def reflected_tables(self, reflection: Array) -> Array:
        """Return this RIS's term in the covariance of the overall channel (Lemma 4, equation 40).

        That is E{GΦf_k·(GΦf_k)ᴴ} as lag tables `[K]`, for Φ = diag(`reflection`).
        """
        pairs = lags.autocorrelation(reflection, self.grid)
        return np.tensordot(np.tensordot(self.cascade_tables, pairs).real, self.bs_tables, 1)


@dataclass(frozen=True)
class DropStatistics:
    """The statistics of one drop. Those of the RISs are built only if a scheme asks for them."""

    drop: Drop
    correlations: Correlations
    system: System
    paired_chunk: int = 0  # of other statistics of this drop, whose direct channels it shares
    whitens: bool = True
    taken_beams: tuple[int, ...] = ()
    # What does not depend on the beams or the whitening, for all that differ only in those.
    _at_arrays: dict[int | None, UserLinks] = field(default_factory=dict)

    @property
    def chunk(self) -> int:
        """The number of blocks that are drawn at a time."""
        if self.paired_chunk:
            return self.paired_chunk
        return chunk_blocks(
            self.drop.users,
            self.system.bs.antennas,
            self.drop.surfaces,
            self.system.ris.envelope.size,
        )

    def with_amplifying(self, device: DeviceKind | None) -> "DropStatistics":
        """Return the statistics with that kind of amplifying device in place of the RISs.

        With None, the RISs stay and are passive.
        """
        if device is None:
            return replace(self, system=self.system.with_setting(RIS.amplifier, None))
        return DropStatistics(
            self.drop.through(device),
            through(self.correlations, device),
            as_ris(self.system, device),
            self.chunk,
        )

    def with_beams_for(self, reflections: list[Array]) -> "DropStatistics":
        """Return the statistics behind the analog beams that best suit these reflections.

        `reflections` has the coefficients `[N]` of each RIS.
        """
        bs = self.system.bs
        tables = sum(self.reflected_tables(reflections), self.direct.tables)
        return replace(self, taken_beams=Beams.for_users(tables, bs.grid, bs.outputs).taken)

    def reflected_tables(self, reflections: list[Array]) -> list[Array]:
        """Return each RIS's term of Lemma 4, or an empty list if `reflections` is empty."""
        each = zip(self.surfaces if reflections else (), reflections, strict=True)
        return [ris.reflected_tables(own.astype(complex)) for ris, own in each]

    @property
    def beams(self) -> Beams:
        return Beams(self.system.bs.grid, self.taken_beams)

    @cached_property
    def front_end(self) -> FrontEnd:
        return FrontEnd(self.beams, self.noise)

    @property
    def for_phase_design(self) -> "DropStatistics":
        """The statistics that are used to design phases.

        In a downlink they are not whitened, since its data never meet the BS's noise.
        """
        return (
            replace(self, whitens=False) if self.receivers.is_downlink_with_coloured_noise else self
        )

    @cached_property
    def interference(self) -> Interference:
        return Interference.of(self.drop, self.correlations, self.system)

    @cached_property
    def amplification(self) -> Amplification | None:
        return Amplification.of(self.received, self.interference, self.system)

    @cached_property
    def background(self) -> Noise:
        """The BS's noise with no device, I + Q, where Q is the other cells' interference."""
        others = self.interference.at_bs
        if others is None or not self.whitens:
            return THERMAL
        return Noise(self.beams.covariances(others))

    @cached_property
    def noise(self) -> Noise:
        """The BS's mean noise with the amplifiers: E{I + Q + Σ_ℓ σ_ℓ²·G_ℓ·G_ℓᴴ}."""
        if not self.amplification or not self.whitens:
            return self.background
        devices = self.system.ris.devices(self.drop.surfaces)
        powers = self.amplification.mean_noise * [device.grid.size for device in devices]
        tables = np.concatenate([x * self._bs_tables(index) for index, x in enumerate(powers)])
        extra = self.beams.covariances(lags.expand(tables.sum(axis=0)))
        return Noise(extra if self.background.extra is None else extra + self.background.extra)

    @cached_property
    def receivers(self) -> Receivers:
        """The direction of the link, and the mean noise at the BS and at the UEs."""
        at_ues = 1 + self.interference.at_ues
        if self.amplification:
            sizes = [x.grid.size for x in self.system.ris.devices(self.drop.surfaces)]
            at_ues += self.received.ue_ris.gain @ (self.amplification.mean_at_ues * sizes)
        return Receivers(self.system.radio, self.noise, at_ues, self.system.users.weights)

    @cached_property
    def received(self) -> Drop:
        """The drop, with the element patterns and antenna gains in its links."""
        return as_received(self.drop, self.correlations, self.system)

    @cached_property
    def direct(self) -> UserLinks:
        """The links from the UEs to the BS, at the BS's outputs."""
        if None not in self._at_arrays:
            tables = self.correlations[UE_BS].at_array
            snr = self.system.radio.full_power_snr
            self._at_arrays[None] = UserLinks.of(
                self.received.ue_bs, (), tables, self.system.bs.grid, snr, BS_TRUNCATION
            )
        return self._at_arrays[None].behind(self.front_end)

    def incident(self, index: int) -> UserLinks:
        """Return the links from the UEs to one RIS."""
        if index not in self._at_arrays:
            grid = self.system.ris.devices(self.drop.surfaces)[index].grid
            own = slice(None), index
            tables = lags.patch_table(self.correlations[UE_RIS].at_array[own], grid.shape)
            self._at_arrays[index] = UserLinks.of(
                self.received.ue_ris, own, tables, grid, 1.0, RIS_TRUNCATION
            )
        return self._at_arrays[index]

    @cached_property
    def layout(self) -> Layout:
        return Layout(tuple(ris.grid for ris in self.surfaces))

    @cached_property
    def _spreads(self) -> dict[tuple[int, tuple[int, ...]], Spread]:
        return {}

    def spread(self, links: Links, index: tuple[int, ...]) -> Spread:
        """Return how one of the `received` links varies across the sub-bands."""
        if (key := (id(links), index)) not in self._spreads:
            self._spreads[key] = Spread.of(links, index, self.system.radio)
        return self._spreads[key]

    @cached_property
    def tile_owners(self) -> Array:
        return assign_tiles(self.received, self.system.ris)

    @cached_property
    def surfaces(self) -> list[RisStatistics]:
        return [self._surface(index) for index in range(self.drop.surfaces)]

    def reflected_gain(self, index: int) -> float:
        """Return the linear power gain of one RIS's elements, from their loss and any amplifier."""
        gain = self.amplification.gains[index] if self.amplification else 1.0
        return float(self.system.ris.hardware.efficiency * gain)

    def _hop_powers(self, index: int) -> tuple[float, Array]:
        """Return the scaled powers of a RIS–BS link's diffuse part, and of its specular paths."""
        hop = self.received.ris_bs
        scale = self.system.radio.full_power_snr * self.reflected_gain(index)
        return scale * hop.diffuse_power[index], scale * hop.path_power[index]

    def _steering(self, index: int, grid: Grid, end: Directions) -> Array:
        """Return the lag tables of a RIS–BS link's specular paths, at one of its ends."""
        present = index, self._hop_powers(index)[1] > 0
        return lags.steering_table(
            grid, end.path_azimuth_deg[present], end.path_elevation_deg[present]
        )

    def _bs_tables(self, index: int) -> Array:
        diffuse, specular = self._hop_powers(index)
        at_bs = self._steering(index, self.system.bs.grid, self.drop.ris_bs.arrival)
        paths = specular[specular > 0, None, None] * at_bs
        return np.concatenate([diffuse * self.correlations[RIS_BS].at_array[index][None], paths])

    def _surface(self, index: int) -> RisStatistics:
        system = self.system
        hop = self.drop.ris_bs
        front_end = self.front_end
        name, grid, _ = device = system.ris.devices(self.drop.surfaces)[index]
        diffuse, specular = self._hop_powers(index)
        present = specular > 0
        at_ris = self._steering(index, grid, hop.departure)
        at_bs = self._steering(index, system.bs.grid, hop.arrival)
        powers, basis = _cached(spectrum, self.correlations[RIS_BS].at_array[index])
        if not front_end.changes_nothing:
            powers, basis = _spectrum_behind(front_end, powers, basis)
        at_source = self.correlations[RIS_BS].at_source
        assert at_source is not None
        # E{G[:, n]·G[:, n′]ᴴ} holds R_RIS[n′, n], the conjugate of R_RIS[n, n′].
        diffuse_table = lags.patch_table(at_source[index], grid.shape).conj()
        tolerance = min(diffuse_tolerance(RIS_TRUNCATION, diffuse, specular), 0.1)
        tolerance = float(np.float32(tolerance))  # less the rounding that shadowing leaves in it
        return RisStatistics(
            name=name,
            grid=grid,
            front_end=front_end,
            incident=self.incident(index),
            folded_basis=basis,
            bs_powers=diffuse * np.maximum(powers, 0),
            bs_paths=np.sqrt(specular[present, None]) * front_end.vectors(lags.first_column(at_bs)),
            fixed_paths=int(hop.los[index] and present[0]),
            hop=_hop_factor(lags.first_column(at_ris), diffuse_table, tolerance),
            ris_tables=np.concatenate([diffuse_table[None], at_ris]),
            bs_tables=self._bs_tables(index),
            steered=steered_tiles(self.tile_owners[index], device),
        )
