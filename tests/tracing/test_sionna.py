"""Real traces, against closed forms and against Sionna's own arrays."""

import json
import math
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import rispipe
from rispipe.cli.main import main
from rispipe.locations import shipped_studies
from rispipe.settings.propagation import SPEED_OF_LIGHT_M_PER_S
from rispipe.sites.tracing import sionna_process
from tests.support import FEW, TRACED_STUDIES, merged, paper_study, run_to_report
from tests.tracing.scenes import canyon_study, needs_sionna, write_metal_ground

pytestmark = [needs_sionna, pytest.mark.slow]

WAVELENGTH_M = SPEED_OF_LIGHT_M_PER_S / 3.5e9
BS = {"position_m": [0, 0, 20], "antennas": 12, "rows": 3, "boresight_deg": 25, "tilt_deg": 12}
UE, RIS = [60, -20, 2], [40, 10, 8]


def friis(one, other):
    return (WAVELENGTH_M / (4 * np.pi * np.linalg.norm(np.subtract(one, other)))) ** 2


def over_ground(folder, **changes):
    keys = canyon_study(
        drops=1,
        system={
            "scene": write_metal_ground(folder) | {"scattering": 0},
            "bs": BS,
            "ris": {"positions_m": [RIS]},
            "users": {"count": 1, "positions_m": [UE]},
        },
    )
    return rispipe.load_study(merged(keys, changes))


def test_paths_over_a_metal_ground_are_those_of_friis_and_its_image(tmp_path):
    drop = rispipe.simulate(over_ground(tmp_path), stage="geometry").squeeze()
    area = 4 * np.pi * 0.25**2
    for kind, one, other, factor in (
        ("ue_bs", UE, BS["position_m"], 1),
        ("ue_ris", UE, RIS, area),
        ("ris_bs", RIS, BS["position_m"], area),
    ):
        gains = 10 ** (drop[f"{kind}_gain_db"] / 10) * drop[f"{kind}_path_share"]
        expected = [friis(one, other), friis(np.multiply(one, [1, 1, -1]), other)]
        np.testing.assert_allclose(gains, factor * np.array(expected), rtol=2e-3)
        assert drop[f"{kind}_los"] == 1
        lengths = [math.dist(np.multiply(one, [1, 1, side]), other) for side in (1, -1)]
        delays = 1e9 * np.array(lengths) / SPEED_OF_LIGHT_M_PER_S
        np.testing.assert_allclose(drop[f"{kind}_path_delay_ns"], delays, rtol=1e-4)
    at_ue = [drop[f"ue_bs_ue_path_{x}_deg"][0] for x in ("azimuth", "elevation")]
    np.testing.assert_allclose(at_ue, np.degrees(np.arctan2([20, 18], [-60, 4000**0.5])), rtol=1e-4)


def test_a_tilted_planar_array_responds_as_sionnas_own(tmp_path):
    channels = rispipe.draw_channels(over_ground(tmp_path), blocks=8)["ue_bs"].squeeze().values
    given = json.dumps([str(tmp_path / "ground.xml"), BS, UE])
    script = [sys.executable, Path(__file__).with_name("sionna_array.py"), given]
    real, imaginary = json.loads(subprocess.check_output(script, env=sionna_process.environment()))
    theirs = np.array(real) + 1j * np.array(imaginary)
    # Each block is a sum of the two responses, with phases of its own.
    weights, residuals, *_ = np.linalg.lstsq(theirs.T, channels.T)
    assert residuals.sum() < 1e-6 * np.sum(np.abs(channels) ** 2)
    np.testing.assert_allclose(np.abs(weights), 1, rtol=0.02)  # tilt turns their polarisation


def test_an_edited_mesh_is_traced_again(tmp_path):
    before = over_ground(tmp_path).scenario(None).simulations[0]
    write_metal_ground(tmp_path, height=1)
    after = rispipe.load_study(canyon_study(system={"scene": before.system.scene.model_dump()}))
    assert after.scenario(None).simulations[0].scene_digest != before.scene_digest


@pytest.mark.parametrize(
    ("system", "message"),
    [
        ({"bs": {"position_m": [0, 25, 5]}}, "the BS at .* has a roof"),
        (
            {"ris": {"positions_m": [[10, 9, 10]], "boresight_deg": 90}},
            r"the RIS at \[10.0, 9.0, 10.0\] faces a wall",
        ),
        ({"users": {"count": 1, "positions_m": [[0, 25]]}}, "the UE at .* has a roof"),
        ({"users": {"x_range_m": [-5, 5], "y_range_m": [20, 30]}}, "hardly any .* is outdoors"),
        ({"scene": {"name": "munchen"}}, "Did you mean 'munich'"),
    ],
)
def test_a_device_that_cannot_be_there_is_refused(system, message):
    with pytest.raises(rispipe.InputError, match=message):
        rispipe.load_study(canyon_study(system=system))


def test_a_missing_llvm_or_extra_gets_the_command_that_installs_it(monkeypatch):
    study = rispipe.load_study(canyon_study(system={"scene": {"seed": 77}}))
    monkeypatch.setenv(sionna_process.LLVM_VARIABLE, "/no/such/library.so")
    monkeypatch.setenv("CUDA_VISIBLE_DEVICES", "")
    with pytest.raises(rispipe.RispipeError, match="apt-get install libllvm19"):
        rispipe.simulate(study)
    monkeypatch.setattr(sionna_process, "is_installed", lambda: False)
    with pytest.raises(rispipe.InputError, match="pip install sionna-rt"):
        rispipe.simulate(study)


def test_asking_whether_sionna_is_installed_does_not_load_it():
    script = f"import sys, {sionna_process.__name__} as x; print(x.is_installed(), *sys.modules)"
    answer, *loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert answer == "True"
    assert not {"sionna", "mitsuba", "drjit"} & set(loaded)


def test_traced_drops_go_through_a_drop_file_unchanged(tmp_path):
    (tmp_path / "study.json").write_text(json.dumps(canyon_study(drops=1)))
    assert main(["drop", str(tmp_path / "study.json"), "-o", str(tmp_path / "drop.json")]) == 0
    assert json.loads((tmp_path / "drop.json").read_text())["version"] == 4
    traced = rispipe.simulate(rispipe.load_study(tmp_path / "study.json"))
    filed = rispipe.simulate(
        rispipe.load_study(
            paper_study({"drop_files": str(tmp_path / "drop.json"), "realizations": 10})
        )
    )
    np.testing.assert_allclose(filed["se_ergodic"], traced["se_ergodic"], rtol=1e-4)
    np.testing.assert_array_equal(filed["ue_position_m"], traced["ue_position_m"])


def test_no_path_reaches_a_ris_from_behind():
    drops = rispipe.simulate(rispipe.load_study(canyon_study()), stage="geometry")
    used = drops["ue_ris_path_share"] > 0
    assert (np.cos(np.radians(drops["ue_ris_path_azimuth_deg"])).where(used, 1) > 0).all()
    assert used.sum("path").max() > 1
    assert (np.cos(np.radians(drops["ue_ris_weak_azimuth_deg"])) > 0).all()


def test_too_few_rays_are_noticed():
    # With the BS round a corner, the direct links hang on a few diffracted paths.
    system = {"scene": {"rays": 100, "diffraction": True}, "bs": {"position_m": [-22, 40, 10]}}
    system["ris"] = {"positions_m": []}
    study = rispipe.load_study(canyon_study(system=system, realizations=200))
    assert rispipe.simulate(study)["trace_converged"] == 0


# Lines of sight alone, since compiling a city's reflections takes long. `test_walls.py` has those.
TINY = {
    "scene": {"points": 2, "rays": 1000, "ris_rays": 1000, "depth": 0, "diffraction": False},
    "users": {"count": 2},
    "bs": {"antennas": 8},
}


def test_munichs_street_is_blocked_and_its_riss_see_the_bs():
    street = rispipe.simulate(rispipe.load_study("munich", system=TINY, **FEW), stage="geometry")
    assert not street["ue_bs_los"].any()
    assert street["ris_bs_los"].all()
    np.testing.assert_allclose(
        street["ris_bs_gain_db"].squeeze() - 10 * np.log10(np.pi), [-79.3, -78.4], atol=1
    )


JOINED = [x for x in shipped_studies() if x.startswith("munich") and x != "munich-all"]


def test_each_munich_study_is_a_part_of_the_joined_one_and_all_share_one_pool():
    whole = rispipe.load_study("munich-all")
    parts = [rispipe.load_study(name) for name in JOINED]
    for section in ("scenarios", "figures", "claims"):
        listed = {key: x for part in parts for key, x in getattr(part, section).items()}
        assert listed == getattr(whole, section)
    scenes = [x.simulations[0].system.scene for x in whole.scenarios.values()]
    assert len({x.model_dump_json(exclude={"scattering"}) for x in scenes}) == 1


@pytest.mark.parametrize(
    "name", [x for x in shipped_studies() if x.startswith(TRACED_STUDIES) and x not in JOINED]
)
@pytest.mark.usefixtures("brief")
def test_every_shipped_traced_study_runs_to_its_report(name):
    whole = rispipe.load_study(name)
    assert not [note for note in whole.notes if "1 of 6 sites are outside" not in note]
    system = TINY | {"ris": {"rows": 8, "columns": 8}}
    if chains := whole.scenario(None).simulations[0].system.bs.chains:
        system["users"] = {"count": chains}
    scenarios = {}
    for key, scenario in whole.scenarios.items():
        own = {
            "ris": {"subsurface": [4, 4]},
            "pilots": {"conventional_repeats": 2, "long_term_repeats": 2},
        }
        for kind in scenario.simulations[0].system.placed_kinds:
            own = merged(own, {kind.section: {"placement": {"traced": 2, "points": 2}}})
        if "repeaters" in own:
            own["repeaters"]["gain_db"] = 60
        cases = "direct-link" if scenario.has_cases and not scenarios else "none"
        scenarios[key] = FEW | {"system": own, "what_if": cases}
    study = rispipe.load_study(name, system=system, scenarios=scenarios, **FEW)
    results, tables, _ = run_to_report(study)
    assert set(tables.answers["scenario"]) == set(study.scenarios)
    assert all((x["se_ergodic"] > 0).any() for x in results.values())
