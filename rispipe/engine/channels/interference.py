"""The other cells' signals at the BS, the UEs and the devices. They are modelled as Gaussian."""

from typing import NamedTuple

import numpy as np

from rispipe.arrays import Array
from rispipe.propagation import lags
from rispipe.propagation.links import Correlations, Drop
from rispipe.settings.kinds import CELL, CELL_UE, OTHER_UE_BS, RIS
from rispipe.settings.neighbours import Neighbours
from rispipe.settings.system import System
from rispipe.settings.units import milliwatts


class AtElements(NamedTuple):
    """The interference that one element of each device receives, in the uplink or the downlink."""

    white_mw: float  # of a noise rise, which only an amplifier adds to
    links_mw: Array  # [L]
    tables: Array | None  # [L] lag tables of the latter, with a unit diagonal

    @property
    def total_mw(self) -> Array:
        return self.white_mw + self.links_mw


class Interference(NamedTuple):
    at_bs: Array | None  # Q [M, M], in units of the BS's noise; None if it is 0
    at_ues: Array  # [K], in units of a UE's noise
    uplink: AtElements
    downlink: AtElements

    @classmethod
    def of(cls, drop: Drop, correlations: Correlations, system: System) -> "Interference":
        radio = system.radio
        rise = milliwatts((system.neighbours or Neighbours()).noise_rise_db) - 1
        bs_noise_mw = radio.noise_mw(radio.noise_figure_db)
        ue_noise_mw = radio.noise_mw(radio.ue_noise_figure_db)
        at_bs = rise * np.eye(system.bs.antennas, dtype=complex)
        at_ues = np.full(drop.users, rise)
        uplink = AtElements(rise * bs_noise_mw, np.zeros(drop.surfaces), None)
        downlink = AtElements(rise * ue_noise_mw, np.zeros(drop.surfaces), None)
        if drop.sending:
            ue_gain = milliwatts(system.users.gain_dbi)
            ue_mw = radio.max_power_mw * ue_gain
            cell_mw = cell_power_mw(system)
            table, _, gain = correlations[OTHER_UE_BS]
            at_bs += (
                ue_mw * gain * milliwatts(system.bs.gain_dbi) / bs_noise_mw * lags.expand(table)
            )
            at_ues += (
                cell_mw * ue_gain / ue_noise_mw * drop.sending[CELL] @ drop.links[CELL_UE].gain
            )
            device_gain = milliwatts(system.ris.antenna_gain_db)
            tables, _, gains = correlations[RIS.from_other_ues]
            uplink = AtElements(uplink.white_mw, ue_mw * device_gain * gains, tables)
            tables, _, gains = correlations[RIS.from_cells]
            downlink = AtElements(downlink.white_mw, cell_mw * device_gain * gains, tables)
        return cls(at_bs if at_bs.any() else None, at_ues, uplink, downlink)


def cell_power_mw(system: System) -> float:
    dbm = system.neighbours.power_dbm if system.neighbours else None
    return system.radio.bs_power_mw if dbm is None else milliwatts(dbm)


def other_cell_lead_db(drop: Drop, received: Drop, system: System) -> Array:
    """Return by how much each UE `[K]` hears the best other cell above ours, with no device."""
    theirs_db = drop.links[CELL_UE].gain_db.max(axis=0) + system.users.gain_dbi
    theirs_db += 10 * np.log10(cell_power_mw(system) / system.radio.bs_power_mw)
    with np.errstate(invalid="ignore"):  # NaN, for a UE that hears none
        return np.asarray(theirs_db - received.ue_bs.gain_db)
