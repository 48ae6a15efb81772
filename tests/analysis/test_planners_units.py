"""Received power, SINR, EIRP, net Mbit/s, latitudes, and maps that can be compared."""

import json

import numpy as np
import pyproj
import pytest

import rispipe
from rispipe.analysis.metrics import samples_of
from rispipe.figures.plots import table_beside
from rispipe.settings.metrics import Quantity
from rispipe.sites.latitudes import layer_text
from rispipe.study.loading import load_study
from tests.support import merged, run_to_report, small_study

ALONE = {
    "schemes": "conventional/perfect",
    "combiners": "mr",
    "power_control": {"rules": "full"},
    "answer": {"combiner": "mr", "power": "full"},
    "realizations": 4000,
    "system": {"users": {"count": 1}},
}


@pytest.mark.parametrize(
    "system",
    [
        {},
        {"radio": {"link": "downlink", "bs_power_mw": 2000, "subbands": 2}},
        {"neighbours": {"spacing_m": 500}},
    ],
    ids=["uplink", "downlink", "neighbours"],
)
def test_the_received_power_is_the_link_budget(system):
    study = load_study(small_study(**merged(ALONE, {"system": system})))
    gain_db = rispipe.simulate(study, stage="geometry")["ue_bs_gain_db"].values
    received = rispipe.simulate(study)["received_power_dbm"].values
    np.testing.assert_allclose(
        received.ravel(), 10 * np.log10(2000 * 8) + gain_db.ravel(), atol=0.3
    )


def test_the_sinr_is_that_which_gives_the_rate():
    result = (
        rispipe.simulate(load_study(small_study())).isel(scheme=0).sel(combiner="rzf", power="full")
    )
    sinr_db = samples_of(result, Quantity(metric="sinr_db", measure="se_ergodic")).values
    rate = float(result["prelog"]) * np.log2(1 + 10 ** (sinr_db / 10))
    np.testing.assert_allclose(rate.ravel(), result["se_ergodic"].values.ravel(), rtol=1e-5)


def test_an_eirp_is_the_power_with_the_whole_arrays_gain():
    bs = {"antennas": 100, "element": "tr38901", "gain_dbi": 2}
    radio = {"link": "downlink", "bs_eirp_dbm": 60}
    study = load_study(small_study(system={"bs": bs, "radio": radio}))
    assert study.scenario(None).simulations[0].system.radio.bs_power_mw == pytest.approx(1000)
    with pytest.raises(rispipe.InputError, match="Keep one"):
        load_study(small_study(system={"radio": radio | {"bs_power_dbm": 20}}))


def test_the_datas_share_scales_throughputs_and_their_thresholds_and_no_rate():
    def reported(threshold, **radio):
        answer = {"metric": "throughput", "threshold": threshold}
        study = load_study(small_study(answer=answer, system={"radio": radio}))
        _, tables, page = run_to_report(study)
        return tables.summary, page

    gross, gross_page = reported("4 Mbit/s")
    net, net_page = reported("1 Mbit/s", data_share=0.25)
    np.testing.assert_allclose(4 * net["throughput"], gross["throughput"])
    assert net[["mean", "outage"]].equals(gross[["mean", "outage"]])
    assert 0 < net["outage"].mean() < 1
    assert "Mbit/s gross" in gross_page
    assert "gross" not in net_page


def test_the_summary_has_the_answers_own_numbers():
    _, tables, _ = run_to_report(load_study(small_study()))
    used = tables.summary.query("answer_uses_row").set_index("scheme")
    (answer,) = tables.answers.to_dict("records")
    assert used["answer_value"][answer["conventional_scheme"]] == answer["conventional"]
    assert used.index.is_unique
    assert "ergodic rate" in used["answer_is"].iloc[0]


@pytest.mark.parametrize("metric", ["sinr_db", "received_power_dbm"])
def test_an_answer_in_decibels_compares_linear_values(metric):
    _, tables, page = run_to_report(load_study(small_study(answer={"metric": metric})))
    used = tables.summary.query("answer_uses_row").set_index("scheme")["answer_value"]
    (answer,) = tables.answers.to_dict("records")
    best_db = used.drop(answer["conventional_scheme"]).max() - used[answer["conventional_scheme"]]
    assert 10 * np.log10(answer["ris_gain"]) == pytest.approx(best_db, abs=0.01)
    assert "in linear terms" in page


@pytest.fixture(scope="module", params=["", "EPSG:32632"])
def on_the_globe(request):
    candidate = {"position_deg": [48.1405, 11.5727], "compass_deg": 200}
    system = {
        "crs": request.param,
        "bs": {"position_deg": [48.14, 11.57]},
        "ris": {"positions_deg": [candidate["position_deg"]], "compass_deg": 200},
        "users": {"area_deg": [[48.1396, 11.5727], [48.1396, 11.5740], [48.1404, 11.5740]]},
    }
    figures = {
        name: {"kind": "coverage", "scheme": name + scheme}
        for name, scheme in {"conventional": "/lmmse", "long-term": "/lmmse/relaxed"}.items()
    }
    figures |= {"gain": {"kind": "coverage", "shows": "gain"}, "site": {"kind": "deployment"}}
    study = load_study(small_study(system=system, figures=figures, drops=10))
    results = {"baseline": rispipe.simulate(study)}
    tables = {
        name: table_beside(x, study.maps_beside(x), results, study.scenarios)
        for name, x in study.figures.items()
    }
    return tables, study.scenario(None).globe


def test_a_maps_table_gives_back_the_degrees_and_bearings_of_the_study(on_the_globe):
    tables, _ = on_the_globe
    ris = tables["site"].query("item == 'RIS'")[["latitude", "longitude", "compass_deg"]]
    np.testing.assert_allclose(ris, [[48.1405, 11.5727, 200]], atol=1e-7, rtol=0)


def test_a_layers_cells_are_squares_about_their_places(on_the_globe):
    tables, globe = on_the_globe
    features = json.loads(layer_text(tables["gain"], globe))["features"]
    cells = [x for x in features if x["geometry"]["type"] == "Polygon"]
    assert len(cells) == (tables["gain"]["item"] == "cell").sum() > 0
    for cell in cells:
        (ring,) = np.array(cell["geometry"]["coordinates"])
        own = cell["properties"]
        area, _ = pyproj.Geod(ellps="WGS84").polygon_area_perimeter(*ring.T)
        assert area == pytest.approx(own["cell_m"] ** 2, rel=0.01)
        middle = [own["longitude"], own["latitude"]]
        np.testing.assert_allclose(ring[:4].mean(axis=0), middle, atol=1e-6, rtol=0)


def test_maps_of_one_quantity_share_a_colour_scale(on_the_globe):
    tables, _ = on_the_globe
    one, other = (tables[x][["scale_low", "scale_high"]] for x in ("conventional", "long-term"))
    assert one.iloc[0].tolist() == other.iloc[0].tolist()
    assert one["scale_high"].iloc[0] == max(tables[x]["value"].max() for x in tables if x != "site")
    assert "scale_low" not in tables["gain"]
