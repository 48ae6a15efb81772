"""`subbands: auto`: as many as the site's delays ask for. No drop is simulated."""

import xarray as xr

from rispipe.derived.auto_settings import SUBBANDS
from rispipe.derived.band import subbands_for, too_wide
from rispipe.errors import InputError
from rispipe.settings.simulation import Simulation
from rispipe.sites.site import Site
from rispipe.storage.datasets import Variable, labelled


def search_subbands(simulation: Simulation, site: Site) -> xr.Dataset:
    spread_ns = site.route_spread_ns()
    if refusal := too_wide(simulation.system, spread_ns):
        raise InputError(f"system.radio.subbands: {refusal}")
    chosen = subbands_for(simulation.system, spread_ns)
    spread = Variable("candidate", [spread_ns], "ns", "delay spread over a UE's routes to the BS")
    variables = {"route_spread_ns": spread}
    dataset = labelled("tuning", simulation, variables, candidate=[chosen])
    return dataset.assign_attrs(operation=SUBBANDS, chosen=chosen)
