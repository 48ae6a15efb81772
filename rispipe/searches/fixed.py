"""The setting of `fixed` RISs, designed on tuning drops for the study's own answer."""

from functools import partial

import numpy as np
import xarray as xr

from rispipe.derived.auto_settings import DESIGN, design_drops, has_sampled_users
from rispipe.derived.result_names import FIXED_PHASES
from rispipe.engine.channels.statistics import DropStatistics
from rispipe.engine.numerics.process import one_thread
from rispipe.engine.phases.area_gains import AreaGains, MeanPowers
from rispipe.engine.phases.area_goal import AreaGoal
from rispipe.engine.phases.fixed_design import design_fixed
from rispipe.engine.phases.hardware import Elements
from rispipe.propagation.correlation import correlate
from rispipe.propagation.links import Drop
from rispipe.searches.trials import tuning_streams
from rispipe.settings.kinds import RIS
from rispipe.settings.simulation import Simulation
from rispipe.settings.system import System
from rispipe.sites.site import Site
from rispipe.storage.datasets import Variable, labelled
from rispipe.streams import Streams
from rispipe.tasks import DropTask, Runner


def _mean_powers(drop: Drop, system: System) -> MeanPowers:
    with one_thread():
        return MeanPowers.of(DropStatistics(drop, correlate(drop, system), system))


def search_fixed(simulation: Simulation, site: Site, run: Runner) -> xr.Dataset:
    system = simulation.system
    tasks = [
        DropTask(each, partial(_mean_powers, site(each).through(RIS), system))
        for each in tuning_streams(simulation, design_drops(simulation))
    ]
    grids = tuple(device.grid for device in simulation.devices)
    area = AreaGains.of(run(tasks), grids, has_sampled_users(simulation))
    goal = AreaGoal(simulation.goal, system.radio)
    rng = Streams(simulation.seed, 0).apart("tuning")(DESIGN)
    with one_thread():
        designed = design_fixed(area, goal, Elements(system.ris.hardware), rng)
    phases = np.full((len(grids), system.ris.envelope.size), np.nan)
    for row, own in zip(phases, designed, strict=True):
        row[: len(own)] = np.angle(own)
    variables = {FIXED_PHASES: Variable("ris element", phases, "rad", "phase of a fixed RIS")}
    return labelled("tuning", simulation, variables).assign_attrs(operation=DESIGN)
