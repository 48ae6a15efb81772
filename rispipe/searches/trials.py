"""What all searches share: their drops, trial runs, and putting the results in place of `auto`."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import xarray as xr

from rispipe.arrays import Array
from rispipe.derived.auto_settings import BLOCKS, GAIN_SEARCHES, SUBBANDS, gain_key
from rispipe.derived.band import with_subbands
from rispipe.derived.pilot_lengths import with_pilot_settings
from rispipe.engine.rates.ceiling import capped
from rispipe.engine.rates.hardening_bound import Coupling
from rispipe.engine.rates.jackknife import all_and_all_but_one, batch_sizes
from rispipe.engine.rates.max_min import max_min
from rispipe.engine.rates.power_control import power_rules
from rispipe.engine.rates.rate_model import RateModel, spectral_efficiency
from rispipe.engine.schemes.scheme import Run
from rispipe.engine.simulation import Outcome, Request, simulate_drop
from rispipe.propagation.assembly import without_surfaces
from rispipe.propagation.links import Correlations, Drop
from rispipe.settings.metrics import BOUND, ERGODIC, MEASURE_NAMES
from rispipe.settings.operations import Operation
from rispipe.settings.radio import Radio
from rispipe.settings.simulation import Simulation, Tuning
from rispipe.settings.system import System
from rispipe.sites.site import Site
from rispipe.storage.datasets import Variable
from rispipe.streams import Streams

_TOLERANCE = 1e-8
Shape = tuple[int, ...]


def tuning_streams(simulation: Simulation) -> list[Streams]:
    wanted = simulation.tuning.drops
    count = min(wanted, len(simulation.drop_sources) or wanted)
    return [Streams(simulation.seed, index).apart("tuning") for index in range(count)]


def tuning_drops(simulation: Simulation, site: Site, tried: Operation) -> dict[Streams, Drop]:
    """Without the RISs, unless they are tried, since their size sets how the fading is drawn."""
    drops = {each: site(each) for each in tuning_streams(simulation)}
    return drops if tried.uses_ris else {x: without_surfaces(drop) for x, drop in drops.items()}


def tuned(simulation: Simulation, searches: Sequence[xr.Dataset]) -> Simulation:
    """`simulation` with each search's best candidate in place of `auto`."""
    chosen: dict[str, Any] = {}
    system = simulation.system
    for search in searches:
        name = search.attrs["operation"]
        labels = search["candidate"].values
        if name in GAIN_SEARCHES:
            if system.amplifier_of(GAIN_SEARCHES[name].device):  # a rerun may do without it
                system = system.with_setting(gain_key(name), float(search.attrs["chosen"]))
            continue
        best = search.attrs.get("chosen") or labels[search["mean_se"].values.argmax()]
        chosen[name] = tuple(map(int, best.split("x"))) if isinstance(best, str) else int(best)
    blocks = chosen.pop(BLOCKS, simulation.realizations)
    system = with_pilot_settings(with_subbands(system, chosen.pop(SUBBANDS, 1)), chosen)
    return simulation.model_copy(update={"system": system, "realizations": blocks})


def _bound(outcomes: Sequence[Outcome], blocks: int, radio: Radio) -> tuple[RateModel, Shape]:
    """Lemma 2's, and the shape of its problems: `[1 + batches, runs, combiners, K]`."""
    gain, power = (
        all_and_all_but_one(np.moveaxis(np.array(batches), 2, 0), batch_sizes(blocks))
        for batches in ([x.gain for x in outcomes], [x.power for x in outcomes])
    )
    return capped(Coupling.from_moments(gain, power, radio.is_downlink), radio.cap_nats), gain.shape


def trial_se(
    drop: Drop,
    system: System,
    runs: Sequence[Run],
    tuning: Tuning,
    streams: Streams,
    tables: Correlations | None = None,
) -> Array:
    """The SE of a drop's UEs with RZF and max-min power, `[runs]`."""
    blocks = tuning.realizations
    metric = tuning.metric
    rules = [] if metric == BOUND else ["max-min"]
    request = Request(blocks, ["rzf"], rules, _TOLERANCE, jackknife=False)
    outcomes = simulate_drop(drop, tables, system, runs, request, streams)
    if metric == BOUND:
        coupling = _bound(outcomes, blocks, system.radio)[0].select(np.arange(len(runs)))
        rates = coupling.rates(max_min(coupling, _TOLERANCE).powers).min(axis=1)
    else:
        bounds = [outcome.ergodic[0] for outcome in outcomes]
        rates = np.array([(x.lower if metric == ERGODIC else x.upper).mean() for x in bounds])
    lengths = np.array([run.pilot_length for run in runs])
    return spectral_efficiency(rates, lengths, system.radio.samples)


def trial_variable(values: Iterable[float], tuning: Tuning) -> Variable:
    """The candidates' means of `trial_se`."""
    meaning = f"mean SE ({MEASURE_NAMES[tuning.metric]}), RZF, max-min"
    return Variable("candidate", list(values), "bit/s/Hz", meaning)


def replicated_se(
    drop: Drop, system: System, runs: Sequence[Run], request: Request, streams: Streams
) -> Array:
    """Lemma 2 and both ergodic bounds: `[3, runs, combiners, power rules, 1 + batches, K]`."""
    outcomes = simulate_drop(drop, None, system, runs, request, streams)
    coupling, shape = _bound(outcomes, request.blocks, system.radio)
    rules = power_rules(request.plugins)
    allocations = [rules[name](coupling, request.power_tolerance) for name in request.power_rules]
    bound = np.array([coupling.rates(x.powers).reshape(shape) for x in allocations])
    lower, upper, _ = np.moveaxis(np.array([outcome.ergodic for outcome in outcomes]), 2, 0)
    rates = np.array([bound.transpose(2, 3, 0, 1, 4), lower, upper])
    lengths = np.array([run.pilot_length for run in runs]).reshape(-1, 1, 1, 1, 1)
    return spectral_efficiency(rates, lengths, system.radio.samples)
