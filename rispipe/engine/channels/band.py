"""How each link varies over the sub-bands, and between the training and the data."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import j0

from rispipe.arrays import Array
from rispipe.engine.numerics.factors import smallest_factor
from rispipe.engine.numerics.gaussian import phasors_of
from rispipe.propagation.delays import diffuse_correlation
from rispipe.propagation.lags import lags
from rispipe.propagation.links import Links
from rispipe.settings.radio import Radio
from rispipe.settings.system import System

# Of a diffuse part's power: what its independent draws across the band may leave out.
BAND_TRUNCATION = 1e-4


def offsets_hz(radio: Radio) -> Array:
    """Return the centre of each sub-band as an offset from the carrier."""
    return radio.bandwidth_hz * ((np.arange(radio.subband_count) + 0.5) / radio.subband_count - 0.5)


class Spread(NamedTuple):
    """How one link varies across the F sub-bands."""

    turns: Array  # [paths, F]: of each specular path
    mixing: Array  # [J, F]: from independent Gaussians to the diffuse part's

    @classmethod
    def of(cls, links: Links, index: tuple[int, ...], radio: Radio) -> "Spread":
        delays_ns = links.path_delay_ns[index][links.path_power[index] > 0]
        turns = np.exp(-2e-9j * np.pi * delays_ns[:, None] * offsets_hz(radio))
        mixing = np.zeros((1, radio.subband_count))
        if links.diffuse_power[index] > 0:
            apart_hz = lags(radio.subband_count) * radio.bandwidth_hz / radio.subband_count
            table = diffuse_correlation(links, index, apart_hz)[:, None]
            mixing = smallest_factor(table, BAND_TRUNCATION)
        return cls(turns.astype(np.complex64), mixing.astype(np.complex64))


class Motion(NamedTuple):
    """How the UEs' movement changes their channels during the control delay."""

    turn_rad: float  # 2π·vΔ/λ: of a path that leaves along the heading

    @classmethod
    def of(cls, system: System) -> "Motion":
        moved_m = system.users.speed_kmh / 3.6 * system.ris.control_delay_ms / 1000
        return cls(2 * math.pi * moved_m / system.propagation.wavelength_m)

    @property
    def correlation(self) -> float:
        """The correlation J₀(2πd/λ) of a diffuse part before and after the delay."""
        return float(j0(self.turn_rad))

    def turns(
        self, links: Links, index: tuple[int, ...], heading: Array, rng: np.random.Generator
    ) -> Array:
        """Return the phase factor `[paths, slots]` by which each specular path changes.

        `heading` `[slots]` is the UE's direction of travel, in radians. A path whose direction at
        the UE is unknown gets a random one.
        """
        leaving = links.departure
        present = links.path_power[index] > 0
        azimuth = np.radians(leaving.path_azimuth_deg[index][present])[:, None]
        elevation = np.nan_to_num(np.radians(leaving.path_elevation_deg[index][present]))[:, None]
        anywhere = rng.uniform(0, 2 * np.pi, (len(azimuth), len(heading)))
        across = np.where(np.isnan(azimuth), anywhere, azimuth - heading)
        return phasors_of(self.turn_rad * np.cos(elevation) * np.cos(across))
