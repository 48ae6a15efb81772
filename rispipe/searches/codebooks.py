"""`codebook.beams: auto`: more beams aim better, and their sweep leaves less time for data."""

import xarray as xr

from rispipe.derived.auto_settings import CODEBOOK_SEARCHES, beams_key
from rispipe.derived.pilot_lengths import pilot_lengths, sweep_length
from rispipe.propagation.devices import as_ris
from rispipe.searches.trials import changed, mean_se, trial_variable, tuning_drops, usual_run
from rispipe.settings.codebook import MAX_BEAMS
from rispipe.settings.simulation import Simulation
from rispipe.sites.site import Site
from rispipe.storage.datasets import Variable, labelled
from rispipe.tasks import Runner

_BEAMS_TO_AN_ELEMENT = 4  # which oversamples all that is in front twice along each axis


def search_codebook(simulation: Simulation, site: Site, search: str, run: Runner) -> xr.Dataset:
    """Over the powers of two whose sweep fits a block, beside the study's pilots."""
    system = simulation.system
    operation = CODEBOOK_SEARCHES[search]
    assert operation.device
    elements = as_ris(system, operation.device).ris.envelope.size
    most = min(_BEAMS_TO_AN_ELEMENT * elements, MAX_BEAMS)
    pilots = sum(pilot_lengths(system, operation.name, simulation.devices))
    pilots = max(pilots, usual_run(simulation, operation).pilot_length)
    runs = {}
    for beams in (2**exponent for exponent in range(most.bit_length())):
        candidate = changed(simulation, {beams_key(search): beams})
        if beams == 1 or pilots + sweep_length(candidate, operation.name) < system.radio.samples:
            runs[beams] = usual_run(candidate, operation)
    drops = tuning_drops(simulation, site, operation)
    curve = dict(zip(runs, mean_se(simulation, drops, list(runs.values()), run), strict=True))
    lengths = [each.sweep_length for each in runs.values()]
    variables = {
        "mean_se": trial_variable(curve.values(), simulation.tuning),
        "sweep_length": Variable("candidate", lengths, "1", "samples of a block for the sweep"),
    }
    dataset = labelled(f"tuning {search}", simulation, variables, candidate=list(curve))
    return dataset.assign_attrs(operation=search, chosen=max(curve, key=curve.__getitem__))
