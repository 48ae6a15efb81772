"""Scenes as users have them: on a slope, far from zero, on the globe, and with any material."""

import json

import numpy as np
import pyproj
import pytest

import rispipe
from rispipe.settings.scene import Scene
from rispipe.sites.tracing import scene_files
from tests.support import merged, paper_study
from tests.tracing.scenes import needs_sionna
from tests.tracing.test_walls import GROUND, ROOF, SIDES

pytestmark = [needs_sionna, pytest.mark.slow, pytest.mark.usefixtures("one_count_of_rays")]

UTM = (691184.37, 5335055.21, 0)
USERS = [[30, 0], [40, 5]]


def scene(folder, faces=GROUND + ROOF + SIDES, material="concrete", mesh="mesh.obj", **parts):
    corners = np.reshape(faces, (-1, 3)).tolist()
    quads = (f"f {n + 1} {n + 2} {n + 3} {n + 4}\n" for n in range(0, len(corners), 4))
    (folder / mesh).write_text("".join(["v {} {} {}\n".format(*x) for x in corners] + [*quads]))
    (folder / "scene.xml").write_text(
        f'<scene version="2.1.0">{parts.get("header", "")}'
        f'<bsdf type="twosided" id="mat-itu_{material}"><bsdf type="diffuse"/></bsdf>'
        '<bsdf type="twosided" id="mat-itu_floorboard_unused"><bsdf type="diffuse"/></bsdf>'
        f'<shape type="obj" id="all"><string name="filename" value="{mesh}"/>'
        f'<ref id="mat-itu_{material}" name="bsdf"/>{parts.get("transform", "")}</shape></scene>',
        encoding="ascii",
        errors="xmlcharrefreplace",
    )
    return {"file": str(folder / "scene.xml"), "rays": 20_000, "scattering": 0}


def study(scene, shift=(0, 0), **changes):
    system = {
        "scene": scene,
        "propagation": {"carrier_ghz": 3.5},
        "bs": {"antennas": 4, "position_m": np.add([-40, 0], shift).tolist()},
        "ris": {"positions_m": []},
        "users": {"positions_m": np.add(USERS, shift).tolist(), "height_m": 1.5},
    }
    keys = paper_study(drops=1, schemes="conventional/ls", system=system)
    return rispipe.load_study(merged(keys, {"system": changes}))


def drop(*arguments, **changes):
    return rispipe.simulate(study(*arguments, **changes), stage="geometry").isel({"drop": 0})


@pytest.fixture(scope="module")
def at_zero(tmp_path_factory):
    return drop(scene(tmp_path_factory.mktemp("zero")))["ue_bs_gain_db"].values


def test_a_scene_far_from_zero_gives_the_same_links(tmp_path, at_zero):
    far = drop(scene(tmp_path, np.add(GROUND + ROOF + SIDES, UTM)), UTM[:2])
    np.testing.assert_allclose(far["ue_bs_gain_db"], at_zero, atol=0.05)
    np.testing.assert_allclose(far["ue_position_m"][:, :2], np.add(USERS, UTM[:2]))


def test_latitudes_follow_the_scenes_own_georeference(tmp_path):
    stated = {"center_lat": 48.14, "center_lon": 11.57, "UTM_zone": "EPSG:32632"}
    header = "".join(f'<default name="scenegen_{x}" value="{y}"/>' for x, y in stated.items())
    zone = pyproj.Proj("EPSG:32632")
    bs = {"position_deg": zone(*np.add(zone(11.57, 48.14), [-40, 0]), inverse=True)[::-1]}
    for crs in ("", "EPSG:32632"):
        tied = study(scene(tmp_path, header=header), bs=bs, crs=crs)
        np.testing.assert_allclose(
            tied.scenario(None).simulations[0].system.bs.site, [-40, 0, 10], atol=1e-3
        )
    with pytest.warns(UserWarning, match="nothing ties the scene"):
        study(scene(tmp_path), bs=bs)
    tied = study(scene(tmp_path) | {"origin_deg": [48.14, 11.57]}, bs=bs, crs="EPSG:32632")
    assert tied.scenario(None).simulations[0].system.bs.site[0] == pytest.approx(-40, abs=1e-3)


@pytest.mark.parametrize("thickness", [0, 3])
def test_heights_are_above_the_ground(thickness, tmp_path):
    level = GROUND + ROOF + SIDES + np.add(GROUND, [0, 0, -thickness]).tolist()
    slope = np.array(level, float)
    slope[..., 2] += 50 + 0.1 * slope[..., 0]
    area = {"positions_m": None, "count": 6, "x_range_m": [-10, 30], "y_range_m": [-10, 10]}
    keys = {"bs": {"position_m": [0, 15], "height_m": 40}, "users": area}
    own = scene(tmp_path, slope) | {"points": 6, "rays": 100}
    assert study(own, **keys).scenario(None).simulations[0].system.bs.site == (0, 15, 90)
    x, _, z = drop(own, **keys)["ue_position_m"].values.T
    np.testing.assert_allclose(z, 51.5 + 0.1 * x, atol=2e-3)
    assert (abs(x) > 5).all()  # and none is in the block, or on it


def test_a_plane_under_the_ground_and_an_overhang_do_not_lower_the_ues(tmp_path):
    below = np.add(GROUND, [0, 0, -1]).tolist()
    overhang = [[(28, -2, 4), (32, -2, 4), (32, 2, 4), (28, 2, 4)]]
    own = scene(tmp_path, GROUND + below + overhang + ROOF + SIDES) | {"points": 6, "rays": 100}
    area = {"positions_m": None, "count": 6, "x_range_m": [10, 40], "y_range_m": [-10, 10]}
    np.testing.assert_allclose(drop(own, users=area)["ue_position_m"][:, 2], 1.5, atol=1e-3)


def test_footprints_give_the_gains_of_their_mesh(tmp_path, at_zero):
    east_and_north = pyproj.Proj(proj="tmerc", lat_0=48.14, lon_0=11.57)
    ring = [east_and_north(x, y, inverse=True) for x, y, _ in ROOF[0] + ROOF[0][:1]]
    block = {"type": "Polygon", "coordinates": [ring]}
    feature = {"type": "Feature", "properties": {"height": 8}, "geometry": block}
    (tmp_path / "a.geojson").write_text(json.dumps(feature))
    keys = {"buildings": str(tmp_path / "a.geojson"), "origin_deg": [48.14, 11.57]}
    own = drop(keys | {"links": "traced", "rays": 20_000, "scattering": 0})
    np.testing.assert_allclose(own["ue_bs_gain_db"], at_zero, atol=0.1)
    assert (own["trace_buildings"], own["trace_buildings_guessed"]) == (1, 0)


def test_blenders_projection_is_on_a_sphere(tmp_path):
    on_a_sphere = pyproj.Proj(proj="tmerc", lat_0=48.14, lon_0=11.57, R=6378137)
    bs = {"position_deg": on_a_sphere(-90, 90, inverse=True)[::-1]}
    tied = scene(tmp_path) | {"origin_deg": [48.14, 11.57], "projection": "blender-osm"}
    site = study(tied, bs=bs).scenario(None).simulations[0].system.bs.site
    np.testing.assert_allclose(site, [-90, 90, 10], atol=1e-3)
    inside = {"position_deg": on_a_sphere(4, 0, inverse=True)[::-1], "height_m": 4}
    with pytest.raises(rispipe.InputError, match="blender-osm"):
        study(scene(tmp_path) | {"origin_deg": [48.14, 11.57]}, bs=inside)


def test_blenders_copy_of_a_material_is_that_material(tmp_path, at_zero):
    own = drop(scene(tmp_path, material="concrete.001"))
    np.testing.assert_allclose(own["ue_bs_gain_db"], at_zero, atol=1e-3)


def test_a_material_with_no_properties_is_refused(tmp_path):
    own = scene(tmp_path, header='<bsdf type="radio-material" id="blank"/>')
    path = tmp_path / "scene.xml"
    path.write_text(path.read_text().replace('ref id="mat-itu_concrete"', 'ref id="blank"'))
    with pytest.raises(rispipe.InputError, match=r"'blank' has no permittivity.*scene\.materials"):
        study(own)
    assert study(own | {"materials": {"blank": "concrete"}})


def test_every_misplaced_device_is_named_with_its_key(tmp_path):
    users = {"positions_m": [[300, 0], [30, 0, -2], [0, 0]]}
    with pytest.raises(rispipe.InputError) as refusal:
        study(scene(tmp_path), users=users)
    for words in ("has no ground under it", "is not above the ground", "has a roof"):
        assert any("users.positions_m" in x and words in x for x in refusal.value.problems)


def test_a_scene_with_y_up_is_refused(tmp_path):
    turned = '<transform name="to_world"><rotate x="1" angle="90"/></transform>'
    with pytest.raises(rispipe.InputError, match=r"export .* with z up"):
        study(scene(tmp_path, transform=turned), shift=(0, 3))


def test_a_material_is_judged_at_the_carrier_and_can_be_replaced(tmp_path, at_zero):
    with pytest.raises(rispipe.InputError, match=r"floorboard is known from 50 to 100 .*materials"):
        study(scene(tmp_path, material="floorboard"))
    assert study(scene(tmp_path, material="floorboard"), propagation={"carrier_ghz": 60})
    concrete = {"relative_permittivity": 5.24, "conductivity": 0.0462 * 3.5**0.7822}
    replaced = scene(tmp_path, material="floorboard") | {"materials": {"floorboard": concrete}}
    np.testing.assert_allclose(drop(replaced)["ue_bs_gain_db"], at_zero, atol=1e-3)
    with pytest.raises(
        rispipe.InputError, match=r"(?s)no material 'flor'.*Did you mean 'concrete'"
    ):
        study(replaced | {"materials": {"floorboard": "concrte", "flor": "wood"}})


def test_a_mesh_is_hashed_and_missed_under_any_name(tmp_path, monkeypatch):
    file = scene(tmp_path, mesh="Straße.obj")["file"]
    digests = {scene_files.scene_digest(Scene(file=file))}
    scene(tmp_path, GROUND, mesh="Straße.obj")
    digests.add(scene_files.scene_digest(Scene(file=file)))
    monkeypatch.setattr(scene_files, "sionna_version", lambda: "9.9")
    assert len(digests | {scene_files.scene_digest(Scene(file=file))}) == 3
    (tmp_path / "Straße.obj").unlink()
    with pytest.raises(rispipe.InputError, match=r"needs .*Straße.obj"):
        study({"file": file})
