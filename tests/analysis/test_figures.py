"""What figures say and how they look, from their tables and artists."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.colors import to_rgb

import rispipe
from rispipe.figures.plots import figure_table
from rispipe.figures.render import compose
from rispipe.figures.style import line_styles
from rispipe.report.key import key_to
from rispipe.storage.tables import csv_text
from rispipe.study.loading import load_study
from tests.analysis.test_answer import SCHEMES
from tests.support import small_study

CANDIDATES = {
    name: {"ris.positions_m": [[x, 60]]} for name, x in (("far", 900), ("near", 250), ("mid", 450))
}


def drawn(figure, **keys):
    study = load_study(small_study(figures={"f": figure}, **keys))
    results, scenario, own = (
        {"baseline": rispipe.simulate(study)},
        study.scenario(None),
        study.figures["f"],
    )
    table = figure_table(own, results, scenario)
    return compose(own, table, study.style), table, results["baseline"]


def test_an_operation_has_one_colour_and_a_name_in_words():
    forward, backward = (
        {x.get_label(): x.get_color() for x in drawn({}, schemes=order)[0].axes[0].lines}
        for order in (SCHEMES, SCHEMES[::-1])
    )
    assert forward == backward
    assert list(forward) == [
        "No RIS",
        "Short-term RIS",
        "Long-term RIS",
    ]


def test_a_figures_table_keeps_the_studys_own_terms():
    assert list(drawn({}, schemes=SCHEMES)[1]["label"].unique()) == [
        "No RIS",
        "Short-term",
        "Long-term",
    ]


def test_the_reports_key_has_the_terms_of_a_studys_own_labels_and_no_others():
    figures = load_study("paper").figures
    assert list(key_to([figures["fig05"]])) == ["Conventional", "Short-term", "MR", "RZF"]
    assert "S" in key_to([figures["fig08"]])
    assert not key_to(load_study({}).figures.values())


@pytest.mark.parametrize(("spacing_m", "close_ups"), [(300, 0), (3000, 1)])
def test_a_site_that_is_a_speck_among_its_neighbours_gets_a_close_up(spacing_m, close_ups):
    system = {"neighbours": {"spacing_m": spacing_m}}
    canvas, _, _ = drawn({"kind": "deployment"}, system=system)
    assert len(canvas.axes[0].child_axes) == close_ups


def test_a_figure_states_its_processing_and_what_its_axis_cuts_off():
    canvas, table, _ = drawn({"x_range": [0, 0.5], "combiner": "mr", "power": "full"})
    beyond = 1 - table.query("se <= 0.5").groupby("curve")["cdf"].max().min()
    note = canvas.axes[0].get_title("right")
    assert note.startswith("Maximum-ratio, full power")
    assert f"up to {beyond:.0%} of a curve is beyond the axis" in note


def test_mathematics_is_set_only_on_request():
    for math in (False, True):
        canvas, *_ = drawn({"x_label": r"$\tau_c$", "math": math})
        assert canvas.axes[0].xaxis.label.get_parse_math() == math


def test_positions_along_a_street_are_spaced_as_they_lie():
    sweep = {"ris.positions_m": [[[x, 60]] for x in (50, 100, 400)]}
    ax = drawn({"kind": "sweep"}, sweep=sweep)[0].axes[0]
    assert (ax.lines[0].get_xdata().tolist(), ax.get_xlabel()) == ([50, 100, 400], "x [m]")


def test_a_cell_has_the_mean_of_the_ues_in_it():
    users = {"positions_m": [[220, 0], [280, 0], [280, 40]], "count": 2}
    figure = {"kind": "coverage", "shows": "gain", "cell_m": 10}
    _, table, result = drawn(figure, system={"users": users}, drops=12)
    rate = result["se_ergodic"].sel(combiner="rzf", power="full")
    gain = rate.sel(scheme=SCHEMES[1]) - rate.sel(scheme=SCHEMES[0])
    cells = table.query("item == 'cell'")
    expected = [
        gain.where((result["ue_position_m"][..., :2] == x).all("axis")).mean()
        for x in users["positions_m"]
    ]
    np.testing.assert_allclose(cells["value"], expected)
    assert cells[["x_m", "y_m"]].values.tolist() == [[225, 5], [285, 5], [285, 45]]


@pytest.mark.parametrize("kind", ["ranking", "coverage"])
def test_candidates_are_ranked(kind):
    system = {"propagation": {"ue_bs": {"extra_loss_db": 40}, "ue_ris": {"los": "always"}}}
    _, table, _ = drawn({"kind": kind}, sweep={"site": CANDIDATES}, system=system, drops=20)
    if kind == "ranking":
        first = table.query("curve == 0")
        assert first["value"].tolist() == ["near", "mid", "far"]
        assert first["behind_best"].tolist() == ["no", "yes", "yes"]
    else:
        surfaces = table[table["item"].isin(["RIS", "Other candidates"])]
        assert surfaces["x_m"].tolist() == [250, 450, 900]


def test_the_six_curves_of_figure_6_differ_in_grey():
    curves = load_study("paper").figures["fig06"].curves
    looks = {
        (x["linestyle"], round(np.dot(to_rgb(x["color"]), [0.3, 0.59, 0.11]) / 0.25))
        for x in line_styles([curve.scheme for curve in curves])
    }
    assert len(looks) == 6
    assert len({dashes for dashes, _ in looks}) == 3  # few enough to tell apart in print


def test_a_maps_table_keeps_projected_coordinates_whole():
    table = pd.DataFrame({"x_m": [5335055.25], "value": [1 / 3]})
    assert csv_text(table, 6) == "x_m,value\n5335055.25,0.333333\n"


def test_a_figure_can_be_styled_for_a_paper():
    curves = [{"scheme": x} for x in SCHEMES[:2]]
    curves[0] |= {"colour": "red", "marker": "x", "line": "dashed"}
    curves[1] |= {"marker": "none"}
    canvas, *_ = drawn({"curves": curves, "y_range": [0.2, 0.9]}, style={"caption": False})
    (ax,) = canvas.axes
    own, other = ax.lines
    assert (own.get_color(), own.get_marker(), own.get_linestyle()) == ("red", "x", "--")
    assert other.get_marker() == "none"
    assert (ax.get_ylim(), ax.get_title("right")) == ((0.2, 0.9), "")
    with pytest.raises(rispipe.InputError, match="'rde' is not a colour"):
        drawn({"curves": [curves[0] | {"colour": "rde"}]})


@pytest.mark.parametrize("scheme", ["conventional/{}", "short-term/{}/relaxed"])
def test_schemes_of_one_operation_differ_in_shade_dashes_and_marker(scheme):
    styles = line_styles([scheme.format(x) for x in ("lmmse", "ls", "perfect")])
    for trait in ("linestyle", "marker"):
        assert len({x[trait] for x in styles}) == 3
    greys = sorted(np.dot(to_rgb(x["color"]), [0.3, 0.59, 0.11]) for x in styles)
    assert np.diff(greys).min() > 0.15
