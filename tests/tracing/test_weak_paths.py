"""No path is lost: the weak ones are a link's diffuse part, in studies and in drop files."""

import json

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import rispipe
from rispipe.cli.main import main
from rispipe.propagation.paths import azimuth_spread_deg, delay_spread_ns, thinned
from rispipe.sites.drop_text import drop_file_text
from rispipe.sites.tracing.tracer import at_scattering
from rispipe.streams import Streams
from tests.stages import site_here
from tests.support import paper_study
from tests.tracing.made_up import fan, scattered
from tests.tracing.test_deepmimo import FOLDER, deepmimo_study

PATTERNED = {
    "bs": {"antennas": 12, "rows": 3, "element": "tr38901", "tilt_deg": 12, "boresight_deg": 20},
    "ris": {"element": "cosine", "tilt_deg": 7, "boresight_deg": -15, "spacing_wavelengths": 0.5},
}
GAINS_DB = {"ue_bs": -112, "ue_ris": -70, "ris_bs": -68}


@given(
    seed=st.integers(0, 1000),
    count=st.integers(1, 3000),
    most=st.integers(8, 300),
    spread_deg=st.sampled_from([0, 0.01, 5, 100]),
    decay_db=st.sampled_from([0, 30, 150]),
)
def test_thinning_keeps_real_paths_and_the_power_of_each_kind(
    seed, count, most, spread_deg, decay_db
):
    rng = np.random.default_rng(seed)
    paths = fan(rng, count, -90, spread_deg, decay_db, rough_bounces=rng.integers(4, size=count))
    kept = thinned(paths, most, paths["rough_bounces"])
    assert min(count, most / 3) <= len(kept) <= most
    assert np.isin(kept["delay_ns"], paths["delay_ns"]).all()
    before, after = (np.bincount(x["rough_bounces"], x["gain"], 4) for x in (paths, kept))
    np.testing.assert_allclose(after, before, rtol=1e-6)


def test_the_spreads_of_known_distributions():
    paths = fan(np.random.default_rng(0), 100_000, -90, spread_deg=25)
    paths["azimuth_deg"] += 170  # across the wrap
    assert azimuth_spread_deg(paths) == pytest.approx(25, rel=0.01)
    assert delay_spread_ns(paths) == pytest.approx(150, rel=0.02)


def test_a_bounce_mirrors_what_it_does_not_scatter():
    paths = fan(np.random.default_rng(0), 3, 0, mirror_bounces=[0, 1, 0], rough_bounces=[0, 0, 1])
    paths["gain"] = [1, 0.96, 0.04]
    for scattering in (0, 0.5, 1):
        expected = [1, 1 - scattering**2, scattering**2]
        np.testing.assert_allclose(at_scattering(paths, scattering)["gain"], expected, rtol=1e-6)


def response(paths, end, array):
    """`[paths, elements]`, with the pattern, from the elements' places in the world."""
    azimuth, elevation = (
        np.radians(paths[f"{end}{x}_deg"], dtype=float) for x in ("azimuth", "elevation")
    )
    world = np.array([np.cos(azimuth), np.sin(azimuth), np.tan(elevation)]) * np.cos(elevation)
    turn, tilt = np.radians([array.boresight_deg, array.tilt_deg])
    normal = np.array([np.cos(turn), np.sin(turn), -np.tan(tilt)]) * np.cos(tilt)
    across = np.array([-np.sin(turn), np.cos(turn), 0])
    x, y, z = np.array([normal, across, np.cross(normal, across)]) @ world
    grid = getattr(array, "envelope", None) or array.grid
    columns, rows = np.divmod(np.arange(grid.size), grid.rows)
    loss_db = 12 * (np.degrees([np.arctan2(y, x), np.arcsin(z)]) ** 2).sum(axis=0) / 65**2
    gain = 10 ** ((8 - np.minimum(loss_db, 30)) / 10)
    gain = np.pi * np.maximum(x, 0) if array.element == "cosine" else gain
    return np.sqrt(gain)[:, None] * np.exp(1j * np.pi * (np.outer(y, columns) + np.outer(z, rows)))


def recorded(links, count):
    """A hop's two ends are tied together path by path, so that it is no Kronecker product."""

    def paths(kind, rng, point, rays):
        gain_db = GAINS_DB[kind]
        groups = [fan(rng, 20, gain_db, 30, 30), scattered(rng, count, gain_db - 6, 40)]
        for each in groups if kind == "ris_bs" else ():
            each["far_azimuth_deg"] = 0.3 * each["far_azimuth_deg"] - each["azimuth_deg"]
        links[kind, point] = np.concatenate(groups)
        return groups

    return paths


def literal_channels(links, system, positions, blocks):
    """h, f and G from every path, each with a phase of its own in every block."""
    rng = np.random.default_rng(1)

    def weights(paths):
        return np.sqrt(paths["gain"]) * np.exp(2j * np.pi * rng.random((blocks, len(paths))))

    h, f = (
        np.stack(
            [
                weights(x) @ response(x, "", array)
                for x in (links[kind, tuple(y)] for y in positions)
            ],
            1,
        )
        for kind, array in (("ue_bs", system.bs), ("ue_ris", system.ris))
    )
    hop = links["ris_bs", system.ris.sites[0]]
    pairs = response(hop, "", system.bs)[:, :, None] * response(hop, "far_", system.ris)[:, None]
    return h, f, np.tensordot(weights(hop), pairs, 1)


def test_the_tables_are_those_of_all_the_weak_paths_under_tilt_and_patterns(made_up):
    study = made_up(recorded(links := {}, 100), system=PATTERNED, drops=1)
    system = study.scenario(None).simulations[0].system
    geometry, tables = (
        rispipe.simulate(study, stage=x).isel({"drop": 0, "ue": 0, "ris": 0})
        for x in ("geometry", "correlation")
    )
    ue, ris = tuple(geometry["ue_position_m"].values), system.ris.sites[0]
    for kind, point, ends in (
        ("ue_bs", ue, {"ue_bs": ("", system.bs)}),
        ("ue_ris", ue, {"ue_ris": ("", system.ris)}),
        ("ris_bs", ris, {"ris_bs_at_bs": ("", system.bs), "ris_bs_at_ris": ("far_", system.ris)}),
    ):
        paths = links[kind, point]
        paths = paths[np.lexsort((-paths["gain"], paths["scattered"]))]
        seen = np.prod([abs(response(paths, *end)[:, 0]) ** 2 for end in ends.values()], axis=0)
        weak, received = paths[seen > 0][8:], (seen * paths["gain"])[seen > 0][8:]
        diffuse = 10 ** (geometry[f"{kind}_gain_db"] / 10) / (
            1 + 10 ** (geometry[f"{kind}_rician_factor_db"] / 10)
        )
        assert float(diffuse * tables[f"{kind}_diffuse_pattern"]) == pytest.approx(
            received.sum(), rel=1e-5
        )
        for name, end in ends.items():
            vectors = response(weak, *end)
            vectors = vectors / vectors[:, :1]
            expected = (vectors.T * received) @ vectors.conj() / received.sum()
            expected = expected.conj() if name == "ris_bs_at_ris" else expected
            np.testing.assert_allclose(
                rispipe.expand_correlation(tables[name]), expected, atol=1e-5
            )


@pytest.mark.parametrize("scheme", ["conventional/perfect", "long-term/perfect/joint"])
def test_the_rates_are_those_of_all_paths_also_through_a_hop_with_no_los(scheme, made_up):
    """The hop's weak paths have over a fifth of its power. 0.05 is four Monte Carlo errors."""
    keys = {
        "drops": 1,
        "realizations": 10_000,
        "schemes": scheme,
        "power_control": {"rules": "full"},
    }
    study = made_up(recorded(links := {}, 1500), system=PATTERNED, **keys)
    system = study.scenario(None).simulations[0].system
    result = rispipe.simulate(study, stage="estimation").squeeze()
    h, f, G = literal_channels(links, system, result["ue_position_m"].values, 10_000)
    phases = np.nan_to_num(np.exp(1j * result["phase_rad"].values))
    b = np.sqrt(system.radio.full_power_snr) * (h + (f * phases) @ G.swapaxes(1, 2))
    errors = np.linalg.inv(b.conj() @ b.swapaxes(1, 2) + np.eye(2))
    expected = -np.log2(np.diagonal(errors, axis1=1, axis2=2).real).mean(axis=0)
    prelog = 1 - int(result["pilot_length"]) / 10_000
    np.testing.assert_allclose(result["se_ergodic_upper"], prelog * expected, atol=0.05)


def test_deepmimo_keeps_every_path_with_its_delay_and_its_direction_at_the_ue():
    def stored(key):
        return np.load(FOLDER / f"{key}_t000_tx000_r001.npz")[key]

    users = {"count": 1, "positions_m": [stored("rx_pos")[0].tolist()]}
    study = rispipe.load_study(deepmimo_study(drops=1, system={"users": users}))
    link = rispipe.simulate(study, stage="geometry").isel({"drop": 0, "ue": 0})
    order = np.argsort(-stored("power")[0])[: np.isfinite(stored("power")[0]).sum()]
    total = 10 * np.log10(np.sum(10 ** (stored("power")[0, order] / 10)))
    assert float(link["ue_bs_gain_db"]) == pytest.approx(total, abs=1e-4)
    for name, expected in (
        ("ue_bs_path_delay_ns", 1e9 * stored("delay")),
        ("ue_bs_ue_path_azimuth_deg", stored("aoa_az")),
        ("ue_bs_ue_path_elevation_deg", 90 - stored("aoa_el")),
    ):
        np.testing.assert_allclose(link[name][: len(order)], expected[0, order], atol=1e-3)


def exported(study, path):
    simulation = study.scenario(None).simulations[0]
    path.write_text(drop_file_text(site_here(simulation)(Streams(1, 0)), simulation.system))
    return path


@pytest.mark.parametrize("mirrored", [20, 0], ids=["both kinds", "scattered alone"])
def test_a_drop_file_repeats_the_study_also_on_other_arrays(mirrored, made_up, tmp_path):
    def paths(kind, rng, point, rays):
        return fan(rng, mirrored, GAINS_DB[kind], 30, 30), scattered(rng, 900, GAINS_DB[kind] - 6)

    file = exported(made_up(paths, drops=1, system=PATTERNED), tmp_path / "drop.json")
    assert json.loads(file.read_text())["version"] == 4
    larger = {"bs": PATTERNED["bs"] | {"antennas": 24}, "ris": PATTERNED["ris"]}
    for system, changes in ((PATTERNED, {}), (larger, {"bs": {"antennas": 24}})):
        traced = made_up(paths, drops=1, system=system)
        changes = changes | {"propagation": {"carrier_ghz": 3.5}}  # for the RSRP's subcarriers
        keys = paper_study(drop_files=file, realizations=50, combiners="rzf", system=changes)
        for stage in ("geometry", "spectral_efficiency"):
            filed = rispipe.simulate(rispipe.load_study(keys), stage=stage).drop_vars(
                "iterations", errors="ignore"
            )
            unused = [x for x in filed if x.endswith(("diffuse_delay_ns", "delay_spread_ns"))]
            filed = filed.drop_vars(unused)  # the weak paths have delays of their own
            xr.testing.assert_allclose(
                filed, rispipe.simulate(traced, stage=stage)[list(filed)], rtol=1e-6
            )


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda x: x["weak_paths"]["delay_ns"].pop(), "delay_ns has 2 entries, and gain_db 3"),
        (lambda x: x["weak_paths"].pop("azimuth_deg"), "weak_paths: has no `azimuth_deg`"),
        (lambda x: x["weak_paths"].update(gain_db=[0.1] * 3), "looks like a linear gain"),
        (
            lambda x: x.update(diffuse={"gain_db": -90, "azimuth_deg": 0, "elevation_deg": 0}),
            "Keep one",
        ),
    ],
)
def test_weak_paths_that_do_not_fit_are_named(change, message, made_up, tmp_path, capsys):
    study = made_up(lambda kind, rng, point, rays: [scattered(rng, 3, -90)], drops=1)
    content = json.loads((file := exported(study, tmp_path / "drop.json")).read_text())
    change(content["links"]["ue_bs"][0])
    file.write_text(json.dumps(content))
    assert main(["evaluate", str(file)]) == 2
    assert message in capsys.readouterr().err
