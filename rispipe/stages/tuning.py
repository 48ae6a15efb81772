"""The `tuning` stage: the curve of one search behind `auto`."""

from collections.abc import Sequence

import xarray as xr

from rispipe.searches.blocks import search_blocks
from rispipe.searches.pilots import search_pilots
from rispipe.searches.tuned import tuned
from rispipe.settings.simulation import BLOCKS, Simulation
from rispipe.sites.site import Site
from rispipe.tasks import Runner, run_here


def tuning(
    simulation: Simulation,
    site: Site,
    search: str,
    earlier: Sequence[xr.Dataset] = (),
    run: Runner = run_here,
) -> xr.Dataset:
    """For an operation's pilots, or after those for the blocks."""
    if search == BLOCKS:
        return search_blocks(tuned(simulation, earlier), site, run)
    return search_pilots(simulation, site, search, run)
