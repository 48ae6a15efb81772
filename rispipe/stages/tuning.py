"""The `tuning` stage: the curve of one search behind `auto`."""

from collections.abc import Sequence

import xarray as xr

from rispipe.derived.auto_settings import BLOCKS, GAIN_SEARCHES, SUBBANDS
from rispipe.searches.blocks import search_blocks
from rispipe.searches.gains import search_gain
from rispipe.searches.pilots import search_pilots
from rispipe.searches.subbands import search_subbands
from rispipe.searches.trials import tuned
from rispipe.settings.simulation import Simulation
from rispipe.sites.site import Site
from rispipe.tasks import Runner, run_here


def tuning(
    simulation: Simulation,
    site: Site,
    search: str,
    earlier: Sequence[xr.Dataset] = (),
    run: Runner = run_here,
) -> xr.Dataset:
    """For the sub-bands, a gain, an operation's pilots or the blocks, after the `earlier` ones."""
    if search == SUBBANDS:
        return search_subbands(simulation, site)
    simulation = tuned(simulation, earlier)
    if search == BLOCKS:
        return search_blocks(simulation, site, run)
    find = search_gain if search in GAIN_SEARCHES else search_pilots
    return find(simulation, site, search, run)
