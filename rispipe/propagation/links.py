"""What one drop is: the large-scale state of every link."""

from dataclasses import dataclass

import numpy as np

from rispipe.arrays import Array


@dataclass(frozen=True)
class Directions:
    """Angles at one end of some links, in degrees, in that array's own frame."""

    azimuth_deg: Array  # [...]: centre of the diffuse part
    elevation_deg: Array  # [...]
    path_azimuth_deg: Array  # [..., S]
    path_elevation_deg: Array  # [..., S]


@dataclass(frozen=True)
class Links:
    """Links of one kind. A path with no share is padding; a blocked link has gain −inf."""

    gain_db: Array  # [...]
    rician_factor_db: Array  # [...]: −inf for NLOS
    path_share: Array  # [..., S]: of the specular power, LOS first
    arrival: Directions  # at the RIS for UE–RIS links, else at the BS

    @property
    def gain(self) -> Array:
        return np.asarray(10 ** (self.gain_db / 10))

    @property
    def diffuse_power(self) -> Array:
        """β/(1 + κ), `[...]`."""
        return np.asarray(self.gain / (1 + 10 ** (self.rician_factor_db / 10)))

    @property
    def path_power(self) -> Array:
        """Each path's part of βκ/(1 + κ), `[..., S]`."""
        specular = self.diffuse_power * 10 ** (self.rician_factor_db / 10)
        return np.asarray(specular[..., None] * self.path_share)


@dataclass(frozen=True)
class Drop:
    """One placement of the UEs, with its shadowing and paths."""

    ue_bs: Links  # [K]
    ue_ris: Links  # [K, L]
    ris_bs: Links  # [L]
    ris_departure: Directions  # [L]: the RIS end of `ris_bs`
    ue_position_m: Array  # [K, 3]: NaN where a drop file gave none

    @property
    def users(self) -> int:
        return len(self.ue_bs.gain_db)

    @property
    def surfaces(self) -> int:
        return len(self.ris_bs.gain_db)


@dataclass(frozen=True)
class Correlations:
    """Unit-diagonal correlation of each diffuse part, as lag tables `[..., 2c−1, 2r−1]`."""

    ue_bs: Array  # [K] at the BS
    ue_ris: Array  # [K, L] at the RIS
    ris_bs_at_bs: Array  # [L]
    ris_bs_at_ris: Array  # [L]: the paper's R^{G,RIS}
