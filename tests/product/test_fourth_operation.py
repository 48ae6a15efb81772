"""A further operation is one row and one file."""

import os
import shutil
import sys

from tests.support import REPOSITORY, small_study
from tests.workflow.running import run

ROW = 'Operation("turned", "turned over", RIS, "pilots.conventional_repeats"),'
FILE = """
from rispipe.engine.schemes.scheme import FixedScheme

def build(parts, run):
    reflections = [-each for each in parts.steered(run.scheme.phases)[0]]
    return FixedScheme(parts.estimation(run, reflections), reflections)
"""
SCRIPT = """
import rispipe
from rispipe.report.tables import study_tables
from rispipe.figures.plots import figure_table
from rispipe.figures.render import compose
from rispipe.forecast.simulations import Cost
from rispipe.report.page import render_report

study = rispipe.load_study(%r)
results, scenario = {"baseline": rispipe.simulate(study)}, study.scenario(None)
tables, findings = study_tables(study, results)
assert (tables.answers["turned"] > 0).all() and tables.answers["ris_gain"].notna().all()
assert Cost(scenario.simulations[0]).estimation_seconds > 0
figure = study.figures["baseline-decision"]
print(*compose(figure, figure_table(figure, results, scenario), study.style).legends[0].texts)
print(render_report(study, findings, {}, {}, {}))
"""


def test_it_reaches_the_searches_the_forecast_the_answer_the_map_and_the_report(tmp_path):
    package = shutil.copytree(REPOSITORY / "rispipe", tmp_path / "rispipe")
    shutil.copytree(REPOSITORY / "config", tmp_path / "config")
    table, last = package / "settings/operations.py", '"pilots.long_term_repeats"),'
    table.write_text(table.read_text().replace(last, last + ROW))
    (package / "engine/operations/turned.py").write_text(FILE)
    keys = small_study(
        schemes=["conventional/lmmse", "turned/lmmse/zero"],
        system={"pilots": {"conventional_repeats": "auto"}},
        tuning={"drops": 1, "realizations": 2},
        sweep={"antennas": [2, 4], "count": [1, 2]},
    )
    env = os.environ | {"PYTHONPATH": str(tmp_path)}
    printed = run(tmp_path, sys.executable, "-c", SCRIPT % keys, env=env)
    assert "T: turned over" in printed
    assert "<th>Turned over</th>" in printed
    assert "turned/lmmse/zero for turned over" in printed
