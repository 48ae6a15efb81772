"""The `tuning` stage: the curve of one search behind `auto`, or a fixed RIS's design."""

from collections.abc import Sequence

import xarray as xr

from rispipe.derived.auto_settings import (
    CODEBOOK_SEARCHES,
    DESIGN,
    GAIN_SEARCHES,
    SUBBANDS,
)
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
    searches: Sequence[xr.Dataset] = (),
    run: Runner = run_here,
) -> xr.Dataset:
    """Run one of `searches_of` but that for the blocks, after the `searches` that it needs."""
    if search == SUBBANDS:
        return search_subbands(simulation, site)
    simulation = tuned(simulation, searches)
    if search == DESIGN:
        return search_fixed(simulation, site, run)
    if search in CODEBOOK_SEARCHES:
        return search_codebook(simulation, site, search, run)
    find = search_gain if search in GAIN_SEARCHES else search_pilots
    return find(simulation, site, search, run)
