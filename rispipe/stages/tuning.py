"""The `tuning` stage: the curve of one search behind `auto`, or a fixed RIS's design."""

from collections.abc import Callable, Sequence

import xarray as xr

from rispipe.derived.auto_settings import (
    BLOCKS,
    CODEBOOK_SEARCHES,
    DESIGN,
    GAIN_SEARCHES,
    SUBBANDS,
    searches_before,
    searches_of,
    searching_on,
)
from rispipe.searches.blocks import search_blocks
from rispipe.searches.codebooks import search_codebook
from rispipe.searches.fixed import search_fixed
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
    """One of `searches_of`, after the `earlier` ones that it needs."""
    if search == SUBBANDS:
        return search_subbands(simulation, site)
    simulation = tuned(simulation, earlier)
    if search == BLOCKS:
        return search_blocks(simulation, site, run)
    if search == DESIGN:
        return search_fixed(simulation, site, run)
    if search in CODEBOOK_SEARCHES:
        return search_codebook(simulation, site, search, run)
    find = search_gain if search in GAIN_SEARCHES else search_pilots
    return find(simulation, site, search, run)


def all_searches(
    simulation: Simulation, site_of: Callable[[Simulation], Site], run: Runner
) -> list[xr.Dataset]:
    done: dict[str, xr.Dataset] = {}
    for search in searches_of(simulation):
        earlier = [done[name] for name in searches_before(simulation, search)]
        own = searching_on(simulation, search)
        done[search] = tuning(own, site_of(own), search, earlier, run)
    return list(done.values())
