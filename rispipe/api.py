"""The Python API, for notebooks and scripts."""

import json
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import xarray as xr
from matplotlib.axes import Axes

from rispipe.analysis.metrics import metrics_in
from rispipe.derived.study import Scenario, Study
from rispipe.errors import InputError, suggest
from rispipe.figures.labels import measures_in, processing
from rispipe.figures.plots import add_legend, figure_table, file_of
from rispipe.graph.memory import Memory, SimulationRun
from rispipe.graph.plan import Plan
from rispipe.graph.stages import SHARDED
from rispipe.pipeline.workers.backends import client_runner
from rispipe.plugins.loading import hold_functions
from rispipe.plugins.tables import TABLES
from rispipe.propagation.lags import expand
from rispipe.reading.tree import Origin, from_python
from rispipe.reading.validation import validate
from rispipe.settings.metrics import BOUND, ERGODIC, OUTAGE, RSRP, Quantity
from rispipe.settings.presentation import Answer, Figure
from rispipe.settings.propagation import POWER_LAW
from rispipe.stages.channels import channels
from rispipe.storage.datasets import join_complex, join_sweep, swept_axes
from rispipe.storage.netcdf import whole_table
from rispipe.storage.results import FINAL_STAGE, open_stage
from rispipe.study import loading
from rispipe.study.answers import complete_answer, require
from rispipe.study.default_figures import default_curves, default_kind
from rispipe.study.sweep_points import pick_simulation
from rispipe.tasks import run_here

if TYPE_CHECKING:
    from distributed import Client


def _named(plugin: Any) -> Any:
    """Return a file's name as it is, and give a dict of tables of functions a name."""
    if not (callable(plugin) or isinstance(plugin, Mapping)):
        return plugin
    if callable(plugin) or not plugin.keys() <= set(TABLES):
        raise InputError(
            'plugins: put each function in its table, as in {"PHASE_RULES": {"my-rule": my_rule}}. '
            f"The tables are {', '.join(TABLES)}."
        )
    return hold_functions(plugin)


def _with_named_plugins(keys: Mapping[str, Any]) -> Mapping[str, Any]:
    if (plugins := keys.get("plugins")) is None:
        return keys
    listed = plugins if isinstance(plugins, list | tuple) else [plugins]
    return {**keys, "plugins": list(map(_named, listed))}


def load_study(source: str | Path | Mapping[str, Any] = "paper", /, **overrides: Any) -> Study:
    """Read a study and check it. Raise `InputError` if it has mistakes.

    - `source` is a study file, the name of a shipped study, or a dict of a study's keys.
    - `overrides` are top-level keys, which override the study key by key. Besides files, `plugins`
      can hold a dict such as `{"PHASE_RULES": {"my-rule": my_rule}}`.
    """
    source = _with_named_plugins(source) if isinstance(source, Mapping) else source
    study = loading.load_study(source, _with_named_plugins(overrides))
    for note in study.notes:
        warnings.warn(note, stacklevel=2)
    return study


def simulate(
    study: Study,
    scenario: str | None = None,
    *,
    stage: str = FINAL_STAGE,
    client: "Client | None" = None,
) -> xr.Dataset:
    """Simulate one scenario in memory, and return the same numbers as the workflow.

    - `scenario` names the scenario, and is by default the first.
    - `stage` is the last stage to run. By default the result holds the spectral efficiencies in
      bit/s/Hz, with the dimensions `scheme`, `combiner`, `power`, `drop` and `ue`, and one for each
      swept setting.
    - `client` is a Dask client whose workers run the drops. By default they run in this process.
    """
    chosen = study.scenario(scenario)
    name = next(key for key, each in study.scenarios.items() if each is chosen)
    if stage not in (choices := [*(each.rule for each in SHARDED), FINAL_STAGE]):
        raise InputError(f"there is no stage '{stage}'. {suggest(stage, choices)}")
    plan = Plan(study)
    memory = Memory(client_runner(client) if client else run_here, bool(chosen.precision))
    # A scenario with no `precision` has all its drops, even if a claim ties it to one that has.
    outcome = memory.outcome if chosen.precision else lambda checked: checked.given["counts"]
    if stage == FINAL_STAGE:
        result: xr.Dataset = memory.get(plan.result(name, outcome).file())
        return result
    points = plan.shards(name, stage, plan.final_drops(name, outcome))
    return join_sweep(list(map(memory.joined, points)), chosen.axes)


def open_result(path: str | Path, stage: str = FINAL_STAGE) -> xr.Dataset:
    """Open a result that the workflow has written, lazily and with all its drops.

    - `path` is the folder of a scenario, `results/<name>/<scenario>`.
    - `stage` is the stage to open, by default the spectral efficiencies.
    """
    return open_stage(Path(path), stage)


def expand_correlation(table: xr.DataArray) -> xr.DataArray:
    """Expand a variable of the `correlation` stage into dense complex matrices `(..., m, l)`.

    The stage stores one value for each distance between two elements. Select the drops and links
    that you need first, because the matrix of one 16×16 RIS takes 1 MB.
    """
    lags = [name for name in table.dims if str(name).endswith("_lag")]
    if len(lags) != 2 or "part" not in table.dims:
        raise InputError(
            "give one variable of the correlation stage, with its lags and parts whole."
        )
    table = whole_table(table)  # a bare `xarray.open_dataset` gives the stored half
    ordered = table.transpose(..., *sorted(lags, key=str), "part").compute()
    if (known := ordered.notnull()).any():  # NaN pads to a larger RIS, or another point of a sweep
        ordered = ordered.dropna(lags[0], how="all").dropna(lags[1], how="all")
        if (ordered.isnull() & known.any(lags)).any():
            raise InputError(
                "these arrays differ in size. Select one RIS, or one point of a sweep."
            )
    template = ordered.isel(dict.fromkeys([*lags, "part"], 0), drop=True)
    dense = expand(join_complex(ordered.values))
    return xr.DataArray(dense, template.coords, (*template.dims, "m", "l"), table.name, table.attrs)


def draw_channels(
    study: Study,
    scenario: str | None = None,
    *,
    drop: int = 0,
    blocks: int = 10,
    at: Mapping[str, Any] | None = None,
) -> xr.Dataset:
    """Draw the complex channels h (`ue_bs`), f (`ue_ris`) and G (`ris_bs`) of one drop.

    - `drop` is the index of the drop, counted from 0.
    - `blocks` is the number of coherence blocks. They are the blocks of the study's results,
      and continue beyond those if you ask for more.
    - `at` picks the point of a sweep, as in `{"max_power_mw": 100}`.
    """
    if blocks < 1:
        raise InputError(f"blocks: {blocks} is out of range. Use at least 1.")
    chosen = study.scenario(scenario)
    run = SimulationRun(pick_simulation(chosen, at or {}, drop), chosen.answer)
    return channels(run.simulation(), run.site(), run.searches, drop, blocks)


def _answer_of(result: xr.Dataset, asked: Answer) -> Answer:
    """Override the answer that a result has stored with what the caller asked for."""
    stored = Answer.model_validate_json(result.attrs.get("answer", "{}"))
    own = {key: getattr(asked, key) for key in asked.model_fields_set}
    for key in ("combiner", "power"):  # of which the user may have selected others
        own.setdefault(key, getattr(stored, key) if getattr(stored, key) in result[key] else "")
    outer = stored.shown if ERGODIC in result else Quantity.per_ue(BOUND)
    if outer.metric == OUTAGE and not swept_axes(result):  # which is one point of the CDF
        outer = Quantity.per_ue(outer.measure)
    is_judged = len(swept_axes(result)) == 2 and ERGODIC in result  # in a decision map
    quantity = asked.under(stored.judged if is_judged else outer)
    return stored.model_copy(update=own | quantity.model_dump())


def plot(
    result: xr.Dataset,
    ax: Axes | None = None,
    *,
    schemes: Sequence[str] | None = None,
    combiner: str = "",
    power: str = "",
    statistic: str = "",
    bands: bool = True,
    metric: str | None = None,
    measure: str | None = None,
    threshold: float | str | None = None,
) -> Axes:
    """Draw a result on Matplotlib axes, and return the axes.

    A result with no sweep is drawn as CDFs. One with a swept setting is drawn as `statistic`
    against that setting, and one with two as a map of the best operation. To plot part of a sweep,
    select it first with `result.sel`.

    - `schemes` are the schemes to draw, by default all.
    - `bands` says whether to show 95% confidence intervals.
    - `combiner`, `power`, `statistic`, `metric`, `measure` and `threshold` mean the same as in a
      study's `answer`, and default to the answer of the study that gave the result.
    """
    problems: list[str] = []
    keys: dict[str, Any] = {
        "combiner": combiner,
        "power": power,
        "statistic": statistic,
        "metric": metric,
    }
    keys |= {"measure": measure, "threshold": threshold}
    given = {key: value for key, value in keys.items() if value not in ("", None)}
    asked = validate(Answer, from_python(given, Origin(Path("plot"))), problems)
    if "se" not in result or not {"scheme", "combiner", "power", "drop", "ue"} <= set(result.dims):
        problems.append(
            "plot: give a result with `se` whole, selecting only swept settings or lists."
        )
    if problems:
        raise InputError(*problems)
    simulated, combiners, rules = (
        result[x].values.tolist() for x in ("scheme", "combiner", "power")
    )
    shown = [name.lower() for name in schemes or simulated]
    answer = _answer_of(result, asked)
    try:
        answer = complete_answer(answer, combiners, rules)
        for name in (answer.shown.metric, answer.shown.measure):
            require("metric", str(name), metrics_in(result))
        if answer.threshold_mbit_per_s and "bandwidth" not in result:
            raise ValueError("this result has no bandwidth. Give the threshold in bit/s/Hz.")
        if answer.threshold_rsrp_dbm:
            require("metric", RSRP, metrics_in(result))
        for name in shown:
            require("scheme", name, simulated)
    except ValueError as error:
        raise InputError(f"plot: {error}") from None

    axes = swept_axes(result)
    if answer.metric == OUTAGE and not axes:
        raise InputError("plot: outage is one point of the SE's CDF. Plot it along a sweep.")
    common = answer.model_dump(include={"combiner", "power"}) | answer.shown.model_dump()
    common["statistic"] = answer.judged_statistic
    curves = [x.model_copy(update=common) for x in default_curves(axes, shown)]
    system = json.loads(result.attrs.get("settings", "{}")).get("system", {})
    names = "short" if system.get("propagation", {}).get("model") == POWER_LAW else "plain"
    figure = Figure.model_validate(
        {"kind": default_kind(axes, shown), "curves": curves, "bands": bands, "names": names}
    )
    scenario = Scenario(axes=tuple(axes), simulations=(), answer=answer)
    table = figure_table(figure, {"": result.sel(scheme=shown).compute()}, scenario)
    if ax is None:
        import matplotlib.pyplot as plt

        ax = plt.gca()
    handles = file_of(figure).draw(ax, figure, table)
    note = processing(table)
    if not figure.traits.value_label:
        note += f"; by {measures_in(table)}"
    ax.set_title(note, loc="right", fontsize="small", parse_math=False)
    beside = (
        {"loc": "upper left", "bbox_to_anchor": (1, 1)} if figure.traits.has_wide_legend else {}
    )
    add_legend(ax.legend, handles, [str(x.get_label()) for x in handles], False, **beside)
    return ax
