"""The `tuning` stage: the curve of one search behind `auto`."""

from collections.abc import Sequence

import xarray as xr

from rispipe.searches.blocks import search_blocks
from rispipe.searches.pilots import search_pilots
from rispipe.searches.subbands import search_subbands
from rispipe.searches.tuned import tuned
from rispipe.settings.simulation import BLOCKS, SUBBANDS, Simulation
from rispipe.sites.site import Site
from rispipe.tasks import Runner, run_here


def tuning(
    simulation: Simulation,
    site: Site,
    search: str,
    earlier: Sequence[xr.Dataset] = (),
    run: Runner = run_here,
) -> xr.Dataset:
    """For the sub-bands, an operation's pilots or the blocks, after the `earlier` it needs."""
    if search == SUBBANDS:
        return search_subbands(simulation, site)
    simulation = tuned(simulation, earlier)
    if search == BLOCKS:
        return search_blocks(simulation, site, run)
    return search_pilots(simulation, site, search, run)
