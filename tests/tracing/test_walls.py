"""Free edges, unwelded meshes and rough walls, with the real Sionna."""

import itertools
import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import rispipe
from rispipe.derived import trace_parts
from rispipe.sites.tracing import sionna_process
from rispipe.sites.tracing.tracer import TRACED, with_knife_edge
from tests.stages import site_here
from tests.support import paper_study
from tests.tracing.scenes import canyon_study, needs_sionna
from tests.tracing.test_sionna import WAVELENGTH_M, friis

pytestmark = [needs_sionna, pytest.mark.slow, pytest.mark.usefixtures("one_count_of_rays")]

GROUND = [[(-100, -100, 0), (100, -100, 0), (100, 100, 0), (-100, 100, 0)]]
ROOF = [[(-5, -20, 8), (5, -20, 8), (5, 20, 8), (-5, 20, 8)]]


def walls(*corners, height=8):
    pairs = itertools.pairwise(corners)
    return [[(*one, 0), (*other, 0), (*other, height), (*one, height)] for one, other in pairs]


SIDES = walls((-5, -20), (5, -20), (5, 20), (-5, 20), (-5, -20))
FACADE = walls((10, 50), (50, 50), height=20)


def gains_db(folder, shapes, stated="", scattering=0):
    """Of two UEs behind the origin. `shapes` has each material's faces, none of them welded."""
    parts = []
    for name, faces in shapes.items():
        vertices = "".join("v {} {} {}\n".format(*x) for face in faces for x in face)
        corners = "".join(
            f"f {n + 1} {n + 2} {n + 3} {n + 4}\n" for n in range(0, 4 * len(faces), 4)
        )
        (folder / f"{name}.obj").write_text(vertices + corners)
        own = f'<float name="scattering_coefficient" value="{stated}"/>' * ("rough" in name)
        parts.append(
            f'<bsdf type="itu-radio-material" id="{name}"><string name="type" value="concrete"/>'
            f'<float name="thickness" value="0.2"/>{own}</bsdf><shape type="obj" id="of-{name}">'
            f'<string name="filename" value="{name}.obj"/><ref id="{name}" name="bsdf"/>'
            '<boolean name="face_normals" value="true"/></shape>'
        )
    (folder / "scene.xml").write_text(f'<scene version="2.1.0">{"".join(parts)}</scene>')
    system = {
        "scene": {"file": str(folder / "scene.xml"), "rays": 100_000, "scattering": scattering},
        "propagation": {"carrier_ghz": 3.5},
        "bs": {"antennas": 8, "position_m": [-40, 0, 10]},
        "ris": {"positions_m": []},
        "users": {"positions_m": [[30, 0, 1.5], [40, 5, 1.5]]},
    }
    study = rispipe.load_study(
        paper_study({"drops": 1, "schemes": "conventional/ls", "system": system})
    )
    return rispipe.simulate(study, stage="geometry")["ue_bs_gain_db"].values[0]


def test_the_free_edge_of_a_thin_wall_diffracts_as_a_knife_edge(tmp_path):
    gains = gains_db(tmp_path, {"concrete": GROUND + walls((0, -20), (0, 20))})
    np.testing.assert_allclose(gains, [-103.0, -101.7], atol=0.1)  # a knife edge: -103.5, -102.0


def test_a_block_in_pieces_has_its_path_over_the_roof(tmp_path):
    """Of one material it is welded to wedges. Of two, the far wall is a knife edge."""
    whole = gains_db(tmp_path, {"concrete": GROUND + SIDES + ROOF})
    np.testing.assert_allclose(whole, [-116.1, -112.2], atol=0.1)
    renamed = gains_db(tmp_path, {"concrete": GROUND + SIDES, "roof": ROOF})
    np.testing.assert_allclose(renamed, whole, atol=0.01)
    apart = gains_db(tmp_path, {"concrete": GROUND + SIDES, "rough": ROOF}, stated=0)
    distances, clearances = np.array([[45, 45], [25, 35]]), np.array([3.464, 2.781])
    nu = clearances * np.sqrt(2 / WAVELENGTH_M * (1 / distances).sum(axis=0))
    knife_edge_db = -20 * np.log10(np.sqrt(2) * np.pi * nu)
    free = [friis([-40, 0, 10], ue) for ue in ([30, 0, 1.5], [40, 5, 1.5])]
    np.testing.assert_allclose(apart, 10 * np.log10(free) + knife_edge_db, atol=1)


@pytest.mark.parametrize("name", ["rough", "mat-itu_rough"])
def test_a_material_scatters_by_its_own_coefficient(name, tmp_path):
    gains = gains_db(tmp_path, {"concrete": GROUND + SIDES + ROOF, name: FACADE}, stated=0.5)
    np.testing.assert_allclose(gains, [-107.3, -106.1], atol=0.4)


def test_a_stated_zero_stays_a_mirror_and_nonsense_is_named(tmp_path):
    shapes = {"rough": GROUND + SIDES + ROOF + FACADE}
    mirror = gains_db(tmp_path, shapes, stated=0)
    np.testing.assert_array_equal(gains_db(tmp_path, shapes, stated=0, scattering=0.5), mirror)
    with pytest.raises(rispipe.InputError, match=r"itu_rough: its scattering_coefficient is '50'"):
        gains_db(tmp_path, {"itu_rough": GROUND}, stated=50)


@pytest.mark.parametrize("scattering", [0.1, 0.5])
def test_one_trace_gives_the_powers_of_a_plain_trace_at_any_roughness(scattering):
    ue = [25, -3, 1.5]
    system = {
        "users": {"count": 1, "positions_m": [ue]},
        "scene": {"scattering": scattering, "rays": 1e6},
    }
    simulation = rispipe.load_study(canyon_study(system=system)).scenario(None).simulations[0]
    given = json.dumps([simulation.system.bs.site, ue, scattering])
    script = [sys.executable, Path(__file__).with_name("sionna_rough.py"), given]
    mirrored, scattered = json.loads(
        subprocess.check_output(script, env=sionna_process.environment())
    )
    (paths,) = site_here(simulation)._direct
    assert paths["gain"][paths["scattered"] == 0].sum() == pytest.approx(mirrored, rel=1e-4)
    # Both are samples, each good to about 2%.
    assert paths["gain"][paths["scattered"] == 1].sum() == pytest.approx(scattered, rel=0.06)


def test_four_ues_in_munich_get_the_rates_of_an_independent_trial_with_all_paths(monkeypatch):
    monkeypatch.setattr(trace_parts, "FEWER_RAYS_FACTOR", 10_000)  # that check is not this one
    points = [[-62.85, -42.17], [-49.95, -12.69], [-48.26, 2.27], [-41.62, 15.18]]
    munich = rispipe.load_study("munich").scenario(None).simulations[0].system
    system = {
        "scene": {"name": "munich", "rays": 3e6},
        "propagation": {"carrier_ghz": 3.5},
        "bs": munich.bs.model_dump(exclude_none=True),
        "ris": {"positions_m": []},
        "users": {"positions_m": points, "height_m": 1.5},
        "radio": {"bandwidth_hz": 20e6},
        "pilots": {"conventional_repeats": 1},
    }
    keys = paper_study(drops=1, realizations=2000, schemes="conventional/perfect", system=system)
    result = rispipe.simulate(rispipe.load_study(keys, sweep={"scattering": [0, 0.1, 0.3]}))
    expected = [[3.14, 6.80, 7.39, 7.19], [4.72, 7.43, 8.10, 7.84], [7.02, 8.52, 9.26, 9.44]]
    rates = result["se_ergodic_upper"].sel(combiner="rzf", power="full").squeeze()
    np.testing.assert_allclose(rates, expected, atol=0.12)


def test_a_grazing_line_of_sight_and_its_ground_reflection_lose_six_db():
    paths = np.zeros(
        4, TRACED
    )  # direct, diffracted at the edge, off the ground, and off a far wall
    paths["gain"] = 1, 0.25, 0.3, 0.01
    paths["direct"][0] = 1
    paths["delay_ns"] = 600, 600.001, 603, 900
    paths["azimuth_deg"][3] = 40
    gains = with_knife_edge(paths, 0.0, wavelength_m=0.08)["gain"]
    np.testing.assert_allclose(gains, [0.25, 0.075, 0.01], rtol=0.01)
