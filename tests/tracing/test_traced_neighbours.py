"""The neighbours' links in a scene, with the real Sionna."""

import numpy as np
import pytest

import rispipe
from rispipe.derived.trace_parts import TracePart
from rispipe.sites.tracing.sionna import Sionna
from rispipe.sites.tracing.sionna_process import one_process
from rispipe.study.loading import load_study
from tests.stages import part_here
from tests.support import merged, run_to_report
from tests.tracing.scenes import canyon_study, needs_sionna
from tests.tracing.test_deepmimo import deepmimo_study

# One at the street's far end, one in a building, and one outside the scene.
SITES = [[70, 0], [0, 25], [600, 0]]
STREET = {
    "scene": {"points": 3, "rays": 2000, "ris_rays": 2000},
    "propagation": {"model": "umi"},
    "radio": {"link": "downlink"},
    "neighbours": {"positions_m": SITES, "load": 1, "points": 3, "rays": 2000, "height_m": 10},
}
TWO = {"schemes": ["conventional/lmmse", "long-term/lmmse/relaxed"], "combiners": "rzf"}


@pytest.fixture
def sionna():
    with one_process():
        yield Sionna()


@needs_sionna
@pytest.mark.slow
def test_sites_in_the_scene_are_traced_and_the_rest_drawn(sionna):
    mirrored = merged(STREET, {"scene": {"scattering": 0}})
    study = load_study(canyon_study(system=mirrored, **TWO))
    assert (
        "1 of 3 sites are outside the scene, so their links are drawn from the umi"
        in study.notes[0]
    )
    simulation = study.scenario(None).simulations[0]
    cells = part_here(simulation, TracePart("cells"))
    assert cells["site_lifted"].values.tolist() == [0, 0, 1, 0]
    sites = cells["site_position_m"].values
    assert sites[1, 2] == pytest.approx(10, abs=0.1)
    assert sites[2, 2] > 20
    assert np.isnan(sites[3, 2])

    # Several arrays in one call have the paths that each has alone.
    drops = rispipe.simulate(study, stage="geometry")
    ue = drops["ue_position_m"].values[0, :1]
    (together,) = sionna.paths(simulation.system, ue, sites[:2], [2000])
    ((alone,),) = sionna.paths(simulation.system, ue, sites[1:2], [2000])
    mirror_paths = [paths[paths["scattered"] == 0] for paths in (together[1], alone)]
    np.testing.assert_allclose(*(x["gain"] for x in mirror_paths), rtol=1e-4)
    smooth = mirror_paths[1]["gain"] / 0.96 ** mirror_paths[1]["mirror_bounces"].astype(float)
    assert drops["cell_ue_gain_db"][0, 0, 0] == pytest.approx(10 * np.log10(smooth.sum()), abs=1e-3)
    assert np.isfinite(drops["cell_ue_gain_db"].isel(cell=2)).all()

    results, _, page = run_to_report(study)
    assert "Of the other sites, 1 had no paths in the scene" in page
    assert "Of the other sites, 1 fell on a building" in page
    idle = merged(mirrored, {"neighbours": {"load": 0}})
    lone = {key: value for key, value in mirrored.items() if key != "neighbours"}
    unloaded, alone = (
        rispipe.simulate(load_study(canyon_study(system=x, **TWO))) for x in (idle, lone)
    )
    np.testing.assert_array_equal(unloaded["se"], alone["se"])
    assert results["baseline"]["se_ergodic"].mean() < 0.9 * alone["se_ergodic"].mean()

    buried = merged(STREET, {"neighbours": {"positions_m": [[0, 25, 5]]}})
    with pytest.raises(rispipe.InputError, match=r"the site at \[0.0, 25.0, 5.0\] is under a roof"):
        load_study(canyon_study(system=buried))


def test_a_deepmimo_scenario_gives_our_other_sectors_and_the_rest_is_drawn():
    ring = {"neighbours": {"spacing_m": 300, "load": 1}, "bs": {"element": "tr38901"}}
    study = load_study(deepmimo_study(system=ring, **TWO))
    assert "has no paths for other cells" in " ".join(study.notes)
    drops = rispipe.simulate(study, stage="geometry")
    # The pattern is from 8 dBi to 30 dB below that.
    through_pattern_db = drops["cell_ue_gain_db"].isel(cell=[0, 1]) - drops["ue_bs_gain_db"]
    assert (abs(through_pattern_db + 7) < 15.01).all()
    assert np.isfinite(rispipe.simulate(study)["se"]).all()


@needs_sionna
@pytest.mark.slow
def test_the_other_cells_points_are_shared_out_between_the_groups_that_intervals_resample():
    system = merged(STREET, {"neighbours": {"positions_m": SITES[:1]}})
    system["users"] = {"count": 1, "positions_m": [[20, 0]]}
    study = load_study(canyon_study(system=system, drops=6, **TWO))
    drops = rispipe.simulate(study, stage="geometry")
    assert drops["pool_groups"] == 3
    heard = drops["other_ue_bs_gain_db"].values.ravel()
    np.testing.assert_array_equal(heard[:3], heard[3:])
    assert len(set(heard)) > 1
    assert "Raise system.neighbours.points to 10" in run_to_report(study)[2]
