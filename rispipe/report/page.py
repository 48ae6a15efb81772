"""The report: one HTML file that needs no network."""

import base64
import math
import platform
import re
from collections.abc import Mapping
from importlib import metadata
from typing import Any

import jinja2
import yaml
from markupsafe import Markup, escape

from rispipe.analysis.wording import capitalised
from rispipe.derived.study import Scenario, Study
from rispipe.figures.style import value_label
from rispipe.report import overview, traces, wording
from rispipe.report.cautions import cautions, other_winner
from rispipe.report.key import key_to
from rispipe.report.ladder import ladder_text
from rispipe.report.neighbours import handover
from rispipe.report.what_if import robustness
from rispipe.settings.metrics import MEASURE_NAMES
from rispipe.settings.simulation import SimulationKeys
from rispipe.sites.scenery.clearance import ENOUGH_CLEARANCE
from rispipe.sites.tracing.scene_files import sionna_version
from rispipe.version import __version__

_PACKAGES = ("snakemake", "numpy", "scipy", "numba", "xarray", "netCDF4", "dask", "matplotlib")
_LONGEST_LIST_SHOWN = 64


def _with_code(text: str) -> Markup:
    """Set the parts of a message between backticks as code."""
    return Markup(re.sub("`([^`]+)`", r"<code>\1</code>", str(escape(text))))


def _abridged(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _abridged(item) for key, item in value.items()}
    if isinstance(value, list) and len(value) > _LONGEST_LIST_SHOWN:
        return f"{len(value)} entries, which se.nc records"
    return value


def _settings_text(scenario: Scenario) -> str:
    simulation = scenario.simulations[0]
    settings = simulation.model_dump(mode="json", include=set(SimulationKeys.model_fields))
    for kind in simulation.system.placed_kinds:  # these are placeholders
        section = settings["system"][kind.section]
        del section["positions_m"], section["boresight_deg"]
    if not simulation.parameters:
        del settings["parameters"]
    plugins = *simulation.plugins, *simulation.path_loss_plugins, *simulation.metric_plugins
    extras = {
        "sweep": {axis.key: list(axis.values) for axis in scenario.axes},
        "plugins": sorted({x.name for x in plugins}),
        "drop_files": [source.path for source in simulation.drop_sources],
    }
    shown = {key: value for key, value in extras.items() if value} | settings
    return yaml.safe_dump(
        _abridged(shown), sort_keys=False, default_flow_style=None, allow_unicode=True
    )


def render_report(
    study: Study,
    findings: Mapping[str, Any],
    images: Mapping[str, bytes],
    job_seconds: Mapping[str, list[float]],
    drop_seconds: Mapping[str, float],
) -> str:
    """Render the report from the figures' PNG files and the times of each rule and scenario."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__, "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "label": value_label,
        "capitalised": capitalised,
        "with_code": _with_code,
    }
    environment.tests |= {"measured": traces.has_drive_test, "known": math.isfinite}
    versions = {"rispipe": __version__, "Python": platform.python_version()}
    scenes = [x.system.scene for each in study.scenarios.values() for x in each.simulations]
    if any(scene and scene.is_traced for scene in scenes):
        versions["Sionna RT"] = sionna_version()
    return environment.get_template("page.html").render(
        study=study,
        **findings,
        metrics=MEASURE_NAMES,
        drop_seconds=drop_seconds,
        images={key: base64.b64encode(image).decode() for key, image in images.items()},
        settings={name: _settings_text(scenario) for name, scenario in study.scenarios.items()},
        terms=key_to(study.figures.values()),
        cautions=cautions(study, findings),
        enough_clearance=ENOUGH_CLEARANCE,
        other_winner=other_winner,
        robustness=robustness,
        handover=handover,
        ladder=ladder_text,
        versions=versions | {name: metadata.version(name) for name in _PACKAGES},
        job_seconds=job_seconds,
        overview=overview,
        words=wording,
        traced=traces,
    )
