"""The setting of `fixed` RISs, designed on tuning drops for the study's own answer."""

from functools import partial

import numpy as np
import xarray as xr

from rispipe.arrays import Array
from rispipe.derived.auto_settings import DESIGN, TRIED, design_drops, has_sampled_users
from rispipe.derived.result_names import FIXED_PHASES
from rispipe.engine.channels.chunk_sizes import (
    JUDGED_DROPS,
    SAMPLED_BLOCKS,
    SAMPLED_DROPS,
    STEP_BLOCKS,
)
from rispipe.engine.channels.layout import Layout
from rispipe.engine.channels.statistics import DropStatistics
from rispipe.engine.numerics.gaussian import unit_phasors
from rispipe.engine.numerics.process import one_thread
from rispipe.engine.phases.area_gains import AreaGains, MeanPowers
from rispipe.engine.phases.area_goal import AreaGoal
from rispipe.engine.phases.area_rates import AreaRates, SampledDrop
from rispipe.engine.phases.fixed_design import FixedAscent
from rispipe.engine.phases.hardware import Elements
from rispipe.propagation.correlation import correlate
from rispipe.propagation.links import Drop
from rispipe.searches.trials import trial_user_se, tuning_streams, usual_run
from rispipe.settings.kinds import RIS
from rispipe.settings.metrics import BOUND, ERGODIC
from rispipe.settings.simulation import Simulation
from rispipe.settings.system import System
from rispipe.settings.views import with_values
from rispipe.sites.site import Site
from rispipe.storage.datasets import Variable, labelled
from rispipe.streams import Streams
from rispipe.tasks import DropTask, Runner


def _statistics(drop: Drop, system: System) -> DropStatistics:
    own = drop.through(RIS)
    return DropStatistics(own, correlate(own, system), system)


def _mean_powers(drop: Drop, system: System) -> MeanPowers:
    with one_thread():
        return MeanPowers.of(_statistics(drop, system))


def _sampled(
    drop: Drop, system: System, setting: Array, streams: Streams, blocks: int
) -> SampledDrop:
    """Draw a drop's blocks, behind any analog beams that the BS would choose for `setting`."""
    with one_thread():
        statistics = _statistics(drop, system)
        if system.bs.has_beams:
            statistics = statistics.with_beams_for([x[0] for x in statistics.layout.split(setting)])
        return SampledDrop.of(statistics, streams, blocks)


def _candidates(
    simulation: Simulation, site: Site, run: Runner, ascent: FixedAscent
) -> list[Array]:
    """Return three settings: one from mean powers, one refined on sampled rates, and one random."""
    system = simulation.system
    drops = {each: site(each) for each in tuning_streams(simulation, design_drops(simulation))}
    powers = run([DropTask(each, partial(_mean_powers, x, system)) for each, x in drops.items()])
    area = AreaGains.of(powers, ascent.layout.grids, has_sampled_users(simulation))
    with one_thread():
        quick = ascent.by_mean_powers(area)
    few = list(drops)[:SAMPLED_DROPS]
    blocks = max(SAMPLED_BLOCKS // len(few), STEP_BLOCKS)
    setting = ascent.hardware.realise(quick)
    tasks = [DropTask(x, partial(_sampled, drops[x], system, setting, x, blocks)) for x in few]
    rates = AreaRates(run(tasks), simulation.phase_goal, STEP_BLOCKS)
    with one_thread():
        return [quick, ascent.corrected(rates, quick), unit_phasors(ascent.rng, quick.shape)]


def _clear_best(goal: AreaGoal, se: Array) -> int:
    """Pick a candidate by its SEs `[candidates, D, K]`.

    The first has seen the most UEs, so another must lead it by more than the standard error of
    that lead, which a jackknife over the drops gives.
    """
    drops = se.shape[1]
    merits = np.array([goal.judge(own) for own in se])
    errors = np.zeros(len(se))
    if drops > 1:
        without = np.array([[goal.judge(np.delete(own, x, 0)) for own in se] for x in range(drops)])
        errors = np.sqrt(drops - 1) * (without - without[:, :1]).std(axis=0)
    return int(np.argmax(merits - errors))


def search_fixed(simulation: Simulation, site: Site, run: Runner) -> xr.Dataset:
    """Design the fixed phases, and choose among the candidates by simulating further drops."""
    measure = BOUND if simulation.phase_goal.is_bound else ERGODIC  # and not `tuning.metric`
    simulation = with_values(simulation, {"goal.measure": measure})
    system = simulation.system
    layout = Layout(tuple(device.grid for device in simulation.devices))
    goal = AreaGoal(simulation.goal, system.radio)
    hardware = Elements(system.ris.hardware)
    ascent = FixedAscent(
        goal, hardware, layout, Streams(simulation.seed, 0).apart("tuning")(DESIGN)
    )
    usual = usual_run(simulation, TRIED[DESIGN])
    runs = [
        usual._replace(
            fixed_phases=tuple(x[0] for x in layout.split(hardware.nearest_phases(each)))
        )
        for each in _candidates(simulation, site, run, ascent)
    ]
    judging = [x.apart("judging") for x in tuning_streams(simulation, design_drops(simulation))]
    tasks = [
        DropTask(x, partial(trial_user_se, site(x), simulation, runs, x))
        for x in judging[:JUDGED_DROPS]
    ]
    chosen = _clear_best(goal, np.swapaxes(run(tasks), 0, 1))
    phases = np.full((len(layout.grids), system.ris.envelope.size), np.nan)
    for row, own in zip(phases, runs[chosen].fixed_phases, strict=True):
        row[: len(own)] = np.angle(own)
    variables = {FIXED_PHASES: Variable("ris element", phases, "rad", "phase of a fixed RIS")}
    return labelled("tuning", simulation, variables).assign_attrs(operation=DESIGN)
