"""Overlaid points, legends, true captions, and the figures of phases and correlation."""

import json

import numpy as np
import pandas as pd
import pytest

import rispipe
from rispipe.figures.render import compose
from rispipe.reading.series import read_series
from rispipe.study.loading import load_study
from tests.analysis.test_figures import drawn
from tests.support import small_study
from tests.workflow.in_process import build_here

SERIES = {"Theirs": ((1, 2.5), (2, 3.25)), "Best, so far": ((2, 4),)}
SWEEP = {"sweep": {"antennas": [4, 8]}, "drops": 1}
TEXTBOOK = {"propagation": {"model": "power-law"}, "radio": {"link": "downlink"}}


@pytest.mark.parametrize(
    "text",
    [
        'x,Theirs,"Best, so far"\n1,2.5,\n2,3.25,4\n',
        '\ufeff# Theirs; Table 2\r\nx,Theirs,"Best, so far",\r\n1, 2.5\r\n\r\n2, 3.25, 4,\r\n',
        "sep=;\nSum rates;;\nx;Theirs;Best, so far\n1;2,5;\n2;3,25;4\n",
        "\tTheirs\tBest, so far\n1\t2.5\t\n2\t3.25\t4",
    ],
)
def test_points_are_read_as_spreadsheets_save_them(text, tmp_path):
    (path := tmp_path / "points.csv").write_text(text, newline="")
    assert read_series(path) == SERIES


def test_a_digitisers_file_has_no_headings_and_columns_can_be_named(tmp_path):
    (path := tmp_path / "Guo.csv").write_text("1; 2,5\n2; 3,25\n")
    assert read_series(path) == {"Guo": SERIES["Theirs"]}
    path.write_text("source,rate,power\nTable 1,2.5,1\nTable 2,3.25,2\n")
    assert read_series(path, "power", "rate") == {"rate": SERIES["Theirs"]}


@pytest.mark.parametrize(
    ("text", "keys", "message"),
    [
        ("x,y\n1,2\n2,n/a\n", {}, "points.csv:3: y: 'n/a' is not a finite number"),
        ("x,y\n1,2,5\n", {}, "points.csv:2: has a cell with no heading"),
        ("x,y,y\n1,2,5\n", {}, "two columns are named 'y'"),
        ("x,rate\n1,2\n", {"y": "rates"}, "Did you mean 'rate'"),
        ("1\n2\n", {}, "has no two columns"),
        ("x,y\n1,2\n", {"file": "other.csv"}, "other.csv"),
        ("x,y\n1,2\n", {"points": [[1, 2]]}, "either a `file` or `points`"),
    ],
)
def test_wrong_points_are_refused(text, keys, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "points.csv").write_text(text)
    with pytest.raises(rispipe.InputError, match=message):
        load_study(small_study(figures={"f": {"overlays": {"file": "points.csv"} | keys}}))


def test_points_are_drawn_with_a_legend_inside_and_an_edit_redraws_only_them(tmp_path):
    figure = {"kind": "sweep", "overlays": "points.csv", "legend": "upper left"}
    (tmp_path / "study.yaml").write_text(json.dumps(small_study(figures={"f": figure}, **SWEEP)))
    (tmp_path / "points.csv").write_text("x,$5 a piece\n6,1.5\n")
    build_here(tmp_path, "figure")
    (tmp_path / "points.csv").write_text("x,$5 a piece\n6,9.5\n")
    assert build_here(tmp_path, "figure") == {"figure": 1}

    study = load_study(tmp_path / "study.yaml")
    table = pd.read_csv(tmp_path / "results/small/figures/f.csv")
    canvas = compose(study.figures["f"], table, study.style)
    (ax,) = canvas.axes
    assert ax.lines[-1].get_xydata().tolist() == [[6, 9.5]]
    assert ax.get_ylim()[1] > 9.5
    assert not canvas.legends
    assert ax.get_legend().get_texts()[-1].get_text() == "$5 a piece"


def test_a_textbook_study_has_short_names_a_colour_for_each_scheme_and_a_true_caption():
    schemes = ["conventional/ls", *(f"short-term/ls/{x}" for x in ("zero", "random", "relaxed"))]
    keys = {"combiners": "wmmse", "power_control": {"rules": "equal"}, "system": TEXTBOOK}
    (ax,) = drawn({"kind": "sweep"}, schemes=schemes, **keys, **SWEEP)[0].axes
    assert [x.get_label() for x in ax.lines][:2] == ["No RIS", "Short-term, zero phases"]
    assert [x.get_color() for x in ax.lines] == ["#000000", "#0072B2", "#D55E00", "#009E73"]
    assert ax.get_title("right").startswith("Downlink, WMMSE; 1 drop × 20 blocks")


def test_the_cascaded_error_is_drawn_against_the_pilot_length_for_schemes_that_have_one():
    figure = {"kind": "sweep", "metric": "nmse_cascaded", "against": "pilot_length"}
    canvas, _, result = drawn(figure | {"statistic": "mean"}, sweep={"patterns": [2, 9]}, drops=1)
    (line,) = canvas.axes[0].lines
    errors = result["nmse_cascaded"].isel(scheme=1).mean(["drop", "ue"])
    np.testing.assert_allclose(line.get_xydata(), np.transpose([[6, 27], errors]))
    assert canvas.axes[0].get_xlabel() == "Pilot length"
    assert canvas.axes[0].get_title("right").startswith("1 drop")


def test_phases_and_correlation_are_those_of_the_stages(tmp_path):
    at = {"at": {"antennas": 8}, "drop": 2, "ris": 1}
    figures = {"p": {"kind": "phases", **at}, "c": {"kind": "correlation", "ue": 1, **at}}
    keys = small_study(figures=figures, sweep=SWEEP["sweep"], execution={"shard_drops": 2})
    keys["system"] = keys["system"] | {"ris": keys["system"]["ris"] | {"rows": [4, 2]}}
    (tmp_path / "study.yaml").write_text(json.dumps(keys))
    assert "spectral_efficiency" not in build_here(tmp_path, "figure")
    study = load_study(keys)

    def image(key):
        table = pd.read_csv(tmp_path / f"results/small/figures/{key}.csv")
        return compose(study.figures[key], table, study.style).axes[0].images[0].get_array()

    def stage(name):
        return rispipe.simulate(study, stage=name).sel({"antennas": 8, "drop": 2, "ris": 1})

    phases = stage("estimation")["phase_rad"].sel(scheme="short-term/lmmse/relaxed").values
    np.testing.assert_allclose(image("p"), np.degrees(phases[:12]).reshape(6, 2).T % 360, atol=1e-3)
    matrix = rispipe.expand_correlation(stage("correlation")["ue_ris"].sel(ue=1))
    np.testing.assert_allclose(image("c"), abs(matrix), atol=1e-5)


@pytest.mark.parametrize(
    ("figure", "message"),
    [
        ({"kind": "phases", "ris": 2}, "has no ris 2. Use 0 to 1"),
        ({"kind": "phases", "scheme": "conventional/lmmse"}, "RIS scheme .* is not simulated"),
        ({"kind": "correlation", "drop": 3}, "has no drop 3. Use 0 to 2"),
    ],
)
def test_a_figure_of_what_is_not_there_is_refused(figure, message):
    with pytest.raises(rispipe.InputError, match=message):
        load_study(small_study(figures={"f": figure}))
