"""The channels of a network-controlled repeater, once both of its arrays have their beams.

A single amplifier lies between the two arrays. The device is therefore a plain repeater whose
antennas have the patterns of those beams.
"""

import numpy as np

from rispipe.arrays import Array
from rispipe.engine.channels.statistics import DropStatistics
from rispipe.propagation import lags
from rispipe.propagation.links import Directions, Links
from rispipe.settings.kinds import RIS, RIS_BS, UE_RIS
from rispipe.settings.system import Grid


def _gains(tables: Array, pairs: Array) -> Array:
    """Return the beam gains wᵀ·R·conj(w), from R's lag tables and the autocorrelation of w."""
    return np.asarray(np.maximum((tables * pairs).sum(axis=(-2, -1)).real, 0))


def _through(links: Links, end: Directions, tables: Array, pairs: Array, grid: Grid) -> Links:
    """Scale the powers of the links' paths and diffuse parts by an array's beam gains."""
    paths = lags.steering_table(grid, end.path_azimuth_deg, end.path_elevation_deg)
    on_paths = _gains(paths, pairs[:, None])
    return links.with_powers(
        _gains(tables, pairs) * links.diffuse_power, on_paths * links.path_power
    )


def with_array_beams(statistics: DropStatistics, weights: list[Array]) -> DropStatistics:
    """Return the statistics of single-antenna repeaters that have these beams.

    `weights` has the unit-norm beam `[N]` of each service array. The donor array faces the BS.
    """
    drop = statistics.drop
    grid = statistics.system.ris.envelope
    correlations = dict(statistics.correlations)
    to_ues = np.array([lags.autocorrelation(own, grid) for own in weights])
    to_bs = lags.autocorrelation(np.full(grid.size, grid.size**-0.5), grid)[None]
    at_source = correlations[RIS_BS].at_source
    assert at_source is not None
    incident = _through(
        drop.ue_ris, drop.ue_ris.arrival, correlations[UE_RIS].at_array, to_ues, grid
    )
    onward = _through(drop.ris_bs, drop.ris_bs.departure, at_source, to_bs, grid)
    for kind, pairs in ((RIS.from_other_ues, to_ues), (RIS.from_cells, to_bs)):
        if heard := correlations.get(kind):
            gains = heard.diffuse_gain * _gains(heard.at_array, pairs)
            correlations[kind] = heard._replace(diffuse_gain=gains)
    system = statistics.system.with_setting("ris.rows", 1).with_setting("ris.columns", 1)
    steered = drop.with_links({UE_RIS: incident, RIS_BS: onward})
    return DropStatistics(steered, correlations, system, statistics.chunk)
