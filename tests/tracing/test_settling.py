"""`rays: auto`, and what a larger pool shares with a smaller one."""

import numpy as np
import pytest

import rispipe
from rispipe.pipeline.planning.freezing import FrozenStudy
from rispipe.sites.tracing.settling import FIRST_RAYS, scattered_rounds, smooth_rounds
from rispipe.sites.tracing.sionna import Sionna
from tests.tracing.made_up import answered, fan
from tests.tracing.scenes import canyon_study, needs_sionna

PATHS = fan(np.random.default_rng(0), 6, -90)
CAP = 8_192_000


def rounds_of(found, is_in_sight=False):
    """`found` has the paths that each round finds."""
    asked = []

    def trace(rays):
        asked.append(rays)
        return PATHS[found[len(asked) - 1]]

    return smooth_rounds(trace, CAP, PATHS[:0], is_in_sight), asked


def test_a_link_stops_once_a_round_finds_nothing_new():
    rounds, asked = rounds_of([[0, 1], [1, 0]], is_in_sight=True)
    assert (rounds.has_settled, len(rounds.paths), asked[-1]) == (True, 2, FIRST_RAYS)
    assert rounds_of([[0], [0]])[1] == [128_000, 512_000]


def test_every_rounds_paths_are_kept_once():
    rounds, asked = rounds_of([[0, 1], [1, 2], [0, 2]])
    np.testing.assert_array_equal(rounds.paths, PATHS[:3])
    assert (rounds.has_settled, rounds.rays) == (True, 2_048_000) == (True, asked[-1])


@pytest.mark.parametrize("found", [[[0], [1], [2], [3]], [[]] * 4], ids=["moving", "no path"])
def test_a_link_that_is_still_moving_at_the_cap_has_not_settled(found):
    rounds, asked = rounds_of(found)
    assert (rounds.has_settled, asked[-1]) == (False, CAP)


def test_scattered_paths_are_traced_until_they_are_many():
    rounds = scattered_rounds(lambda rays: fan(np.random.default_rng(0), rays // 400, -90), CAP)
    assert (rounds.has_settled, rounds.rays) == (True, 512_000)
    assert rounds.before["gain"].sum() == pytest.approx(rounds.paths["gain"].sum(), rel=1e-3)


def street(**scene):
    return rispipe.load_study(canyon_study(schemes="long-term/ls/zero", system={"scene": scene}))


@needs_sionna
@pytest.mark.slow
def test_auto_gives_the_links_of_many_rays():
    auto, many = (
        rispipe.simulate(street(points=2, **scene), stage="geometry")
        for scene in ({"rays": "auto"}, {"rays": 1e6})
    )
    assert auto["trace_unsettled"] == 0
    for name in ("ue_bs_gain_db", "ue_ris_gain_db", "ris_bs_gain_db"):
        np.testing.assert_allclose(auto[name], many[name], atol=0.1)


@needs_sionna
@pytest.mark.slow
def test_the_report_names_the_links_that_did_not_settle():
    keys = canyon_study(schemes="conventional/ls")
    keys["system"] = keys["system"] | {
        "scene": {"name": "simple_street_canyon", "rays": "auto", "max_rays": 1000},
        "bs": {"antennas": 4, "position_m": [-22, 55, 10]},
        "ris": {"positions_m": []},
        "users": {"positions_m": [[-22, 30, 1.5], [30, 0, 1.5]]},
    }
    *_, page = answered(rispipe.load_study(keys))
    assert "links had not settled at the cap" in page
    assert "(30, 0) to (-22, 55)" in page


@needs_sionna
@pytest.mark.slow
def test_a_larger_pool_shares_its_first_points_and_their_files():
    studies = [street(points=count) for count in (40, 50)]
    fewer, more = (
        {job.outputs[0] for job in FrozenStudy.of(study).plan.jobs.values() if job.rule == "trace"}
        for study in studies
    )
    assert [path.name for path in fewer - more] == ["pool.nc"]
    assert len(more - fewer) == 3
    few, many = (Sionna().pool(x.scenario(None).simulations[0].system).points for x in studies)
    np.testing.assert_array_equal(few, many[:40])
