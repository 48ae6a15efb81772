"""The candidates of a search for places, and what each placed device adds on the reported drops."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from rispipe.analysis.comparison import Bracket
from rispipe.analysis.metrics import quantity_columns, unit_in
from rispipe.analysis.selection import is_downlink, points
from rispipe.derived.search_for_places import first_devices, judging_scheme
from rispipe.derived.study import Scenario
from rispipe.settings.kinds import DeviceKind
from rispipe.settings.metrics import BOUND
from rispipe.settings.operations import BASELINE, schemes_by_operation
from rispipe.settings.presentation import Answer
from rispipe.sites.latitudes import with_credit, with_latitudes
from rispipe.storage.candidates import Places
from rispipe.storage.reruns import rerun_in

# Those that an axis could be named too.
_OWN_COLUMNS = (
    "x_m",
    "y_m",
    "z_m",
    "boresight_deg",
    "chosen",
    "link_budget_db",
    "worth",
    "gain",
    "tied_with",
    "placed_device",
    "latitude",
    "longitude",
    "compass_deg",
    "credit",
)


def _gains(
    point: xr.Dataset, kind: DeviceKind, scheme: str, count: int, answer: Answer
) -> list[dict[str, Any]]:
    """Compute the statistic after each device is added, and its ratio to the one before."""
    chosen = point.sel(combiner=answer.combiner, power=answer.power)
    steps = [rerun_in(chosen, first_devices(kind, n)).sel(scheme=scheme) for n in range(1, count)]
    steps.append(chosen.sel(scheme=scheme))
    without = schemes_by_operation(point["scheme"].values).get(BASELINE, [])[:1]
    steps = [chosen.sel(scheme=name) for name in without] + steps
    ran = {"drop": steps[len(without)][BOUND].notnull().any("ue").values}
    each = [Bracket.of(x.isel(ran), answer.judged, answer.judged_statistic) for x in steps]
    rows = []
    for step in range(len(without), len(each)):
        row = each[step].metric.columns("value")
        if step > 0:
            row |= (each[step].lower / each[step - 1].lower).columns("gain")
        rows.append(row)
    return rows


def at_point(scenario: Scenario, at: dict[str, Any]) -> dict[str, Any]:
    """Return the columns that name a sweep point in the table."""
    return {axis.name_beside(_OWN_COLUMNS): at[axis.dimension] for axis in scenario.axes}


def placement_table(result: xr.Dataset, scenario: Scenario) -> pd.DataFrame:
    """Build one row for each sweep point, kind of device and candidate, chosen ones first."""
    rows = []
    answer = scenario.answer
    every = list(points(result))
    simulations = scenario.simulations
    searched = [(n, kind) for n, x in enumerate(simulations) for kind in x.system.placed_kinds]
    for index, kind in searched:
        point = result.sel(every[index])
        scheme = judging_scheme(simulations[index], kind)
        places = Places.of(point, kind)
        added = _gains(point, kind, scheme, len(places.order), answer)
        gains = dict(zip(places.order, added, strict=True))
        judged = quantity_columns(answer.judged, point)
        judged |= answer.model_dump(include={"combiner", "power"})
        judged |= {"statistic": answer.judged_statistic, "unit": unit_in(point, judged["metric"])}
        judged["downlink"] = is_downlink(point)
        for n in dict.fromkeys([*gains, *np.argsort(-places.link_budget_db, kind="stable")]):
            row = dict(zip(("x_m", "y_m", "z_m"), places.position_m[n], strict=True))
            row |= {"boresight_deg": places.boresight_deg[n], "chosen": int(places.chosen[n])}
            row |= {"link_budget_db": places.link_budget_db[n], "worth": places.worth[n]}
            row |= gains.get(n, {}) | {"scheme": scheme} | judged
            row["tied_with"] = int(places.tied_with[n])
            row["placed_device"] = kind.node.label
            rows.append(at_point(scenario, every[index]) | row)
    table = with_latitudes(pd.DataFrame(rows), scenario.globe)
    return with_credit(table, simulations[0].system.scene)
