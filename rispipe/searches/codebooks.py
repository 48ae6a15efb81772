"""A codebook's `auto`: more beams aim better, longer pilots pick better, and both cost time."""

import itertools

import xarray as xr

from rispipe.derived.auto_settings import CODEBOOK_SEARCHES
from rispipe.derived.pilot_lengths import pilot_lengths, scan_length
from rispipe.engine.schemes.run import Run
from rispipe.propagation.devices import as_ris
from rispipe.searches.trials import changed, mean_se, trial_variable, tuning_drops, usual_run
from rispipe.settings.codebook import MAX_BEAMS
from rispipe.settings.simulation import Simulation
from rispipe.sites.site import Site
from rispipe.storage.datasets import Variable, labelled
from rispipe.tasks import Runner

_BEAMS_TO_AN_ELEMENT = 4  # which oversamples all that is in front twice along each axis
_REPEATS = (1, 4, 16, 64, 256)


def search_codebook(simulation: Simulation, site: Site, search: str, run: Runner) -> xr.Dataset:
    """Try the codebooks whose scan takes at most half of what the pilots leave of a block."""
    system = simulation.system
    operation = CODEBOOK_SEARCHES[search]
    kind = operation.device
    assert kind
    own = as_ris(system, kind).ris
    most = min(_BEAMS_TO_AN_ELEMENT * own.envelope.size, MAX_BEAMS)
    pilots = sum(pilot_lengths(system, operation.name, simulation.devices))
    room = system.radio.samples - max(pilots, usual_run(simulation, operation).pilot_length)
    sizes = itertools.product((2**n for n in range(most.bit_length())), _REPEATS)
    runs: dict[str, Run] = {}
    for codebook in dict.fromkeys(itertools.starmap(own.codebook.settled, sizes)):
        candidate = changed(simulation, {kind.codebook: codebook})
        if not runs or scan_length(candidate, operation.name) <= room / 2:
            runs[f"{codebook.beams}x{codebook.repeats}"] = usual_run(candidate, operation)
    drops = tuning_drops(simulation, site, operation)
    curve = dict(zip(runs, mean_se(simulation, drops, list(runs.values()), run), strict=True))
    lengths = [each.scan_length for each in runs.values()]
    variables = {
        "mean_se": trial_variable(curve.values(), simulation.goal),
        "sweep_length": Variable("candidate", lengths, "1", "samples of a block for the beam scan"),
    }
    dataset = labelled("tuning", simulation, variables, candidate=list(curve))
    return dataset.assign_attrs(operation=search, chosen=max(curve, key=curve.__getitem__))
