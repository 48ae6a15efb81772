import numpy as np
import pytest
import scipy.stats

import rispipe
from rispipe.propagation.large_scale import LARGE_SCALE_MODELS, Hop
from rispipe.settings.propagation import Propagation
from tests.support import paper_study

SIGNIFICANCE = 1e-3
RIS_SITES = np.array([[200, 50, 10], [200, -50, 10]])


def geometry(drops, **system):
    return rispipe.simulate(
        rispipe.load_study(paper_study({"drops": drops, "system": system})), stage="geometry"
    )


def follows(values, distribution, *arguments):
    return scipy.stats.kstest(np.ravel(values), distribution, arguments).pvalue > SIGNIFICANCE


@pytest.fixture(scope="module")
def drawn():
    return geometry(300, propagation={"specular_paths": 3})


@pytest.mark.parametrize(
    ("kind", "element_db"), [("ue_bs", 0), ("ue_ris", -1.0491), ("ris_bs", -1.0491)]
)
def test_los_path_loss_shadowing_and_rician_factor(drawn, kind, element_db):
    users, bs = drawn["ue_position_m"].values, np.array([0, 0, 10])
    offsets = {
        "ue_bs": users - bs,
        "ue_ris": users[:, :, None] - RIS_SITES,
        "ris_bs": RIS_SITES - bs,
    }
    los, gain = drawn[f"{kind}_los"].values == 1, drawn[f"{kind}_gain_db"].values - element_db
    d = np.broadcast_to(np.linalg.norm(offsets[kind], axis=-1), los.shape)
    assert d.min() >= 20
    chance = np.ones_like(d) if kind == "ris_bs" else np.maximum(0, 1 - d / 300)
    assert abs(los.sum() - chance.sum()) <= 4 * np.sqrt(np.sum(chance * (1 - chance)))
    assert follows((gain + 30.18 + 26 * np.log10(d))[los], "norm", 0, 4)
    assert los.all() or follows((gain + 34.53 + 38 * np.log10(d))[~los], "norm", 0, 10)
    np.testing.assert_allclose(
        drawn[f"{kind}_rician_factor_db"], np.where(los, 13 - 0.03 * d, -np.inf)
    )
    shares = drawn[f"{kind}_path_share"].values
    np.testing.assert_allclose(shares.sum(axis=-1), los)
    np.testing.assert_allclose(shares[..., 0], 0.5 * los)


def test_ues_are_uniform_over_their_area():
    x, y, z = geometry(200, ris={"positions_m": []})["ue_position_m"].values.T
    assert follows(x, "uniform", 200, 100)
    assert follows(y, "uniform", -50, 100)
    assert not z.any()


def test_angles_of_further_paths(drawn):
    def offsets(end, angle):
        return (drawn[f"{end}_path_{angle}_deg"] - drawn[f"{end}_{angle}_deg"]).values

    los = drawn["ue_ris_los"].values == 1
    for angle, reach, sign in (("azimuth", 60, -1), ("elevation", 15, 1)):
        assert not offsets("ue_ris", angle)[los][:, 0].any()
        assert follows(offsets("ue_ris", angle)[los][:, 1:], "uniform", -reach, 2 * reach)
        at_bs, at_ris = (
            offsets(end, angle)[..., 1:].ravel() for end in ("ris_bs_bs", "ris_bs_ris")
        )
        assert follows(at_bs, "uniform", -reach, 2 * reach)
        assert follows(at_ris, "uniform", -reach, 2 * reach)
        assert np.all(np.sign(at_bs) == sign * np.sign(at_ris))
        assert scipy.stats.pearsonr(np.abs(at_bs), np.abs(at_ris)).pvalue > SIGNIFICANCE


def test_scenarios_see_the_same_positions_and_shadowing(drawn):
    other = geometry(5, users={"count": 10}, propagation={"ue_bs": {"extra_loss_db": 7}})
    shared, first = other.isel(ue=slice(8)), drawn.isel({"drop": slice(5)})
    for name in ("ue_position_m", "ue_ris_gain_db", "ris_bs_gain_db", "ue_bs_los"):
        np.testing.assert_array_equal(shared[name], first[name])
    np.testing.assert_allclose(shared["ue_bs_gain_db"], first["ue_bs_gain_db"] - 7)


def test_positions_boresights_and_forced_los():
    placed = geometry(
        4,
        bs={"position_m": [10, 0, 30], "boresight_deg": 90},
        ris={"positions_m": [[10, 80], [50, 40, 1]], "height_m": 41, "boresight_deg": [-90, 180]},
        users={"positions_m": [[10, 40, 1]]},
        propagation={"ue_bs": {"los": True}, "ue_ris": {"los": "off"}},
    )
    assert placed["ue_bs_los"].all()
    assert not placed["ue_ris_los"].any()
    first = placed.isel({"drop": 0, "ue": 0})
    np.testing.assert_allclose(
        [first["ue_bs_azimuth_deg"], *first["ue_ris_azimuth_deg"]], 0, atol=1e-12
    )
    np.testing.assert_allclose(first["ue_ris_elevation_deg"], [-45, 0])


def test_each_drop_picks_distinct_ues_from_a_longer_list():
    listed = [[250, y] for y in range(10)]
    y = geometry(40, users={"positions_m": listed, "count": 3})["ue_position_m"].values[..., 1]
    assert all(len(set(drop)) == 3 for drop in y)
    assert set(y.ravel()) == set(range(10))


@pytest.mark.parametrize(
    ("name", "height_m", "expected", "deviations"),
    [
        ("umi", 10, (85.31, 104.64, 0.231), (4, 7.82, 5)),
        ("uma", 25, (83.14, 103.04, 0.348), (4, 6, 3.5)),
    ],
)
def test_3gpp_check_values(name, height_m, expected, deviations):
    model = LARGE_SCALE_MODELS[name](Hop(100, 1.5, height_m), Propagation(carrier_ghz=3.5))
    assert (model.los_loss_db.mean, model.nlos_loss_db.mean) == pytest.approx(
        expected[:2], abs=0.005
    )
    assert model.los_probability == pytest.approx(expected[2], abs=0.0005)
    assert tuple(part.deviation for part in model[1:]) == deviations


@pytest.mark.parametrize(("name", "height_m"), [("umi", 10), ("uma", 25)])
def test_3gpp_loss_is_continuous_at_the_breakpoint_and_steeper_beyond(name, height_m):
    def at(ground_m):
        return LARGE_SCALE_MODELS[name](Hop(ground_m, 2, height_m), Propagation(carrier_ghz=1))

    breakpoint_m = 4 * (height_m - 1) / 0.299792458
    assert at(breakpoint_m - 0.001).los_loss_db.mean == pytest.approx(
        at(breakpoint_m + 0.001).los_loss_db.mean, abs=1e-3
    )
    assert at(5000).los_loss_db.mean - at(500).los_loss_db.mean == pytest.approx(40, abs=0.03)
    assert at(17).los_probability == 1


def test_3gpp_drops_have_a_random_rician_factor_and_a_los_ris_hop():
    drawn = geometry(150, users={"height_m": 1.5}, propagation={"model": "UMi", "carrier_ghz": 3.5})
    assert follows(drawn["ris_bs_rician_factor_db"], "norm", 9, 5)
    loss = 32.4 + 21 * np.log10(np.hypot(200, 50)) + 20 * np.log10(3.5)
    assert follows(drawn["ris_bs_gain_db"], "norm", -loss - 1.0491, 4)
