"""What all searches share: their drops, trial runs, and putting the results in place of `auto`."""

from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from itertools import zip_longest
from typing import Any

import numpy as np
import xarray as xr

from rispipe.arrays import Array
from rispipe.derived.auto_settings import (
    BLOCKS,
    CODEBOOK_SEARCHES,
    DESIGN,
    GAIN_SEARCHES,
    SUBBANDS,
    gain_key,
    tried_scheme,
)
from rispipe.derived.band import with_subbands
from rispipe.derived.pilot_lengths import (
    usual_codebook,
    usual_repeats,
    with_pilot_settings,
)
from rispipe.derived.result_names import FIXED_PHASES
from rispipe.engine.algorithms import algorithms
from rispipe.engine.rates.ceiling import capped_bound
from rispipe.engine.rates.hardening_bound import Coupling
from rispipe.engine.rates.jackknife import all_and_all_but_one, batch_sizes
from rispipe.engine.rates.power_control import power_rules
from rispipe.engine.rates.rate_model import RateModel, spectral_efficiency
from rispipe.engine.schemes.run import Run
from rispipe.engine.simulation import Outcome, Request, simulate_drop
from rispipe.propagation.assembly import without_surfaces
from rispipe.propagation.links import Correlations, Drop
from rispipe.settings.metrics import BOUND, ERGODIC, MEASURE_NAMES
from rispipe.settings.operations import Operation
from rispipe.settings.radio import Radio
from rispipe.settings.simulation import Goal, Simulation
from rispipe.settings.system import System
from rispipe.sites.site import Site
from rispipe.storage.datasets import Variable
from rispipe.streams import Streams
from rispipe.tasks import DropTask, Runner

_TOLERANCE = 1e-8
Shape = tuple[int, ...]


def tuning_streams(simulation: Simulation, wanted: int = 0) -> list[Streams]:
    wanted = wanted or simulation.tuning.drops
    count = min(wanted, len(simulation.drop_sources) or wanted)
    return [Streams(simulation.seed, index).apart("tuning") for index in range(count)]


def tuning_drops(simulation: Simulation, site: Site, tried: Operation) -> dict[Streams, Drop]:
    """Draw the tuning drops. RISs that are not tried are left out, since they affect the draws."""
    drops = {each: site(each) for each in tuning_streams(simulation)}
    return drops if tried.uses_ris else {x: without_surfaces(drop) for x, drop in drops.items()}


def tuned(simulation: Simulation, searches: Sequence[xr.Dataset]) -> Simulation:
    """Replace each `auto` setting by the best candidate of its search."""
    chosen: dict[str, Any] = {}
    system = simulation.system
    for search in searches:
        name = search.attrs["operation"]
        if name == DESIGN:
            rows = search[FIXED_PHASES].values
            fixed = tuple(tuple(row[~np.isnan(row)].tolist()) for row in rows)
            simulation = simulation.model_copy(update={"fixed_phases_rad": fixed})
            continue
        if name in CODEBOOK_SEARCHES:
            if (kind := CODEBOOK_SEARCHES[name].device) and kind in system.device_kinds:
                sizes = map(int, search.attrs["chosen"].split("x"))
                codebook = system.section_of(kind).codebook.settled(*sizes)
                system = system.with_setting(kind.codebook, codebook)
            continue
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


def changed(simulation: Simulation, settings: Mapping[str, Any]) -> Simulation:
    """Replace those dotted keys of the simulation's system."""
    system = simulation.system
    for key, value in settings.items():
        system = system.with_setting(key, value)
    return simulation.model_copy(update={"system": system})


def usual_run(simulation: Simulation, operation: Operation) -> Run:
    """Build a run with the pilots, and any codebook that is still `auto`, that suit most sites."""
    system = simulation.system
    usual: dict[str, Any] = {operation.pilot_key: usual_repeats(system)}
    if operation.device:
        usual[operation.device.codebook] = usual_codebook(system, operation.device)
    return Run.of(tried_scheme(simulation, operation.name), changed(simulation, usual))


def mean_se(
    simulation: Simulation,
    drops: Mapping[Streams, Drop],
    runs: Sequence[Run],
    run: Runner,
    designs: Sequence[Array] = (),
) -> list[float]:
    """Return each run's mean SE on the same drops, channels and noise.

    If `designs` gives long-term phases for each drop, all runs hold those.
    """
    tasks = []
    for (streams, drop), design in zip_longest(drops.items(), designs):
        own = [each._replace(design=design) for each in runs]
        tasks.append(DropTask(streams, partial(trial_se, drop, simulation, own, streams)))
    return list(np.mean(run(tasks), axis=0).tolist())


def _bound(outcomes: Sequence[Outcome], blocks: int, radio: Radio) -> tuple[RateModel, Shape]:
    """Return Lemma 2's rate model, and its shape `[1 + batches, runs, combiners, K]`."""
    gain, power = (
        all_and_all_but_one(np.moveaxis(np.array(batches), 2, 0), batch_sizes(blocks))
        for batches in ([x.gain for x in outcomes], [x.power for x in outcomes])
    )
    coupling = Coupling.from_moments(gain, power, radio.is_downlink)
    return capped_bound(coupling, radio.cap_nats), gain.shape


def trial_user_se(
    drop: Drop,
    simulation: Simulation,
    runs: Sequence[Run],
    streams: Streams,
    tables: Correlations | None = None,
) -> Array:
    """Return each UE's SE in one drop `[runs, K]`, processed and measured as the goal says."""
    system = simulation.system
    goal = simulation.goal
    blocks = simulation.tuning.realizations
    rules = [] if goal.measure == BOUND else [goal.power]
    request = Request(blocks, [goal.combiner], rules, _TOLERANCE, jackknife=False)
    outcomes = simulate_drop(drop, tables, system, runs, request, streams)
    if goal.measure == BOUND:
        coupling = _bound(outcomes, blocks, system.radio)[0].select(np.arange(len(runs)))
        (rule,) = algorithms().rules_with(runs[0].scheme, goal.combiner, [goal.power], system)
        rates = coupling.rates(rule(coupling, _TOLERANCE).powers)
    else:
        bounds = [outcome.ergodic[0] for outcome in outcomes]
        rates = np.array([(x.lower if goal.measure == ERGODIC else x.upper)[0, 0] for x in bounds])
    lengths = np.array([[run.overhead] for run in runs])
    return spectral_efficiency(rates, lengths, system.radio.samples)


def trial_se(
    drop: Drop,
    simulation: Simulation,
    runs: Sequence[Run],
    streams: Streams,
    tables: Correlations | None = None,
) -> Array:
    """Return each run's mean SE over the UEs of one drop, `[runs]`."""
    return np.asarray(trial_user_se(drop, simulation, runs, streams, tables).mean(axis=1))


def trial_variable(values: Iterable[float], goal: Goal) -> Variable:
    """Label the candidates' means of `trial_se`."""
    meaning = f"mean SE ({MEASURE_NAMES[goal.measure]}), {goal.combiner.upper()}, {goal.power}"
    return Variable("candidate", list(values), "bit/s/Hz", meaning)


def replicated_se(
    drop: Drop, system: System, runs: Sequence[Run], request: Request, streams: Streams
) -> Array:
    """Compute the three measures, `[3, runs, combiners, power rules, 1 + batches, K]`."""
    outcomes = simulate_drop(drop, None, system, runs, request, streams)
    coupling, shape = _bound(outcomes, request.blocks, system.radio)
    rules = power_rules(request.plugins)
    allocations = [rules[name](coupling, request.power_tolerance) for name in request.power_rules]
    bound = np.array([coupling.rates(x.powers).reshape(shape) for x in allocations])
    lower, upper, _ = np.moveaxis(np.array([outcome.ergodic for outcome in outcomes]), 2, 0)
    rates = np.array([bound.transpose(2, 3, 0, 1, 4), lower, upper])
    lengths = np.array([run.overhead for run in runs]).reshape(-1, 1, 1, 1, 1)
    return spectral_efficiency(rates, lengths, system.radio.samples)
