"""Properties of whole simulations."""

import gc
import json
import os
import sys

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import rispipe
from rispipe.cli.main import main
from rispipe.derived.auto_settings import searches_of
from rispipe.engine.channels.statistics import DropStatistics
from rispipe.engine.schemes.run import Run
from rispipe.propagation.geometry import draw_drop
from rispipe.searches.pilots import search_repeats, search_subsurfaces
from rispipe.searches.trials import trial_se, tuned
from rispipe.settings.operations import Scheme
from rispipe.sites.site import site_of
from rispipe.stages.tuning import tuning
from rispipe.streams import Streams
from tests.dense import Paper
from tests.support import (
    REPOSITORY,
    gaussian,
    paper_study,
    simulate_small,
    small_study,
    small_system,
    statistics_of,
)
from tests.workflow.running import run

EVERYTHING = {
    "schemes": [
        "conventional/lmmse",
        "conventional/ls",
        "short-term/lmmse/relaxed",
        "short-term/ew/per-element",
        "short-term/ls/random",
        "short-term/ls-scaled/zero",
        "short-term/perfect/ascent",
        "long-term/lmmse/ascent",
        "long-term/ew/random",
        "long-term/perfect/relaxed",
    ],
    "combiners": ["mr", "rzf", "mmse"],
    "power_control": {"rules": ["full", "max-min", "sum-se"]},
}
EXTREMES = {
    "one UE": {"users": {"count": 1}},
    "one antenna": {"bs": {"antennas": 1}},
    "K > M": {"users": {"count": 9}, "bs": {"antennas": 3}},
    "1x1 RIS": {"ris": {"rows": 1, "columns": 1, "subsurface": [1, 1]}},
    "no RIS": {"ris": {"positions_m": []}},
    "spare tiles": {"ris": {"tile": [1, 2]}},
    "no spread": {"propagation": {"azimuth_spread_deg": 0, "elevation_spread_deg": 0}},
    "coinciding paths": {
        "propagation": {"path_azimuth_range_deg": 0, "path_elevation_range_deg": 0}
    },
    "faint": {"radio": {"max_power_mw": 1e-6}},
    "loud": {"radio": {"max_power_mw": 1e5}},
    "loud, K > M": {"radio": {"max_power_mw": 1e7}, "bs": {"antennas": 2}},
    "no LOS": {"propagation": {kind: {"los": "never"} for kind in ("ue_bs", "ue_ris", "ris_bs")}},
    "no LOS share": {"propagation": {"los_share": 0}},
    "pure LOS": {"propagation": {k: {"rician_loss_db": -200} for k in ("ue_ris", "ris_bs")}},
    "walls": {"propagation": {k: {"extra_loss_db": 200} for k in ("ue_bs", "ue_ris", "ris_bs")}},
}


def assert_sound(result):
    for metric in ("se", "se_ergodic", "se_ergodic_upper"):
        assert np.isfinite(result[metric]).all()
        assert np.isfinite(result[f"{metric}_error"]).all()
        assert (result[metric] >= 0).all()
    assert (result["se_ergodic"] <= result["se_ergodic_upper"]).all()
    for metric in ("se", "se_ergodic_upper"):
        fair, full = result[metric].sel(power="max-min"), result[metric].sel(power="full")
        np.testing.assert_allclose(fair.max("ue"), fair.min("ue"), rtol=1e-5)
        assert (fair.min("ue") >= full.min("ue") * (1 - 1e-5)).all()
        totals = result[metric].sum("ue")
        assert (totals.sel(power="sum-se") >= totals.max("power") * (1 - 1e-9)).all()


@pytest.mark.parametrize("system", EXTREMES.values(), ids=EXTREMES)
def test_valid_extremes_give_finite_se(system):
    assert_sound(simulate_small(system=system, drops=2, **EVERYTHING))


@pytest.mark.parametrize("system", EXTREMES.values(), ids=EXTREMES)
def test_valid_extremes_give_finite_se_with_joint_rules(system):
    schemes = ["long-term/lmmse/joint-bound", "short-term/lmmse/joint"]
    keys = EVERYTHING | {"schemes": schemes, "combiners": "rzf"}
    assert_sound(simulate_small(system=system, drops=1, **keys))


@st.composite
def systems(draw):
    def side():
        count = draw(st.sampled_from([1, 2, 3, 4, 6]))
        divisors = st.sampled_from([n for n in range(1, count + 1) if count % n == 0])
        return count, draw(divisors), draw(divisors)

    (rows, columns), subsurface, tile = zip(side(), side(), strict=True)
    bs_rows = draw(st.integers(1, 2))
    link = st.fixed_dictionaries(
        {
            "los": st.sampled_from(["random", "always", "never"]),
            "extra_loss_db": st.integers(-20, 80),
        }
    )
    return {
        "bs": {"antennas": bs_rows * draw(st.integers(1, 5)), "rows": bs_rows},
        "users": {"count": draw(st.integers(1, 6))},
        "ris": {
            "positions_m": [[200, 50], [200, -50], [320, 0, 4]][: draw(st.integers(0, 3))],
            "rows": rows,
            "columns": columns,
            "subsurface": subsurface,
            "tile": tile,
            "spacing_wavelengths": draw(st.sampled_from([0.1, 0.25, 0.5])),
            "hardware": {"phase_bits": draw(st.sampled_from(["continuous", 1, 3]))},
        },
        "propagation": {
            "specular_paths": draw(st.integers(1, 6)),
            "correlation": draw(st.sampled_from(["small-angle", "exact", "isotropic"])),
            "azimuth_spread_deg": draw(st.floats(0, 60)),
            "elevation_spread_deg": draw(st.floats(0, 60)),
            **{kind: draw(link) for kind in ("ue_bs", "ue_ris", "ris_bs")},
        },
        "radio": {"max_power_mw": 10.0 ** draw(st.integers(-6, 5))},
    }


def test_long_term_phases_where_the_diffuse_eigenvalues_are_all_equal():
    ris = {
        "rows": 1,
        "columns": 4,
        "subsurface": [1, 1],
        "tile": [1, 1],
        "spacing_wavelengths": 0.5,
    }
    propagation = {"specular_paths": 1, "correlation": "isotropic", "ue_ris": {"los": "always"}}
    propagation |= {"ue_bs": {"extra_loss_db": 0}, "ris_bs": {"los": "random", "extra_loss_db": 3}}
    system = {"bs": {"antennas": 1}, "users": {"count": 1}, "ris": ris, "propagation": propagation}
    system["radio"] = {"max_power_mw": 0.1}
    assert_sound(simulate_small(system=system, seed=95, drops=1, realizations=2, **EVERYTHING))


@given(system=systems(), seed=st.integers(0, 100), blocks=st.integers(2, 25))
def test_random_valid_systems(system, seed, blocks):
    keys = EVERYTHING | {"combiners": ["mr", "rzf"]}
    assert_sound(simulate_small(system=system, seed=seed, drops=1, realizations=blocks, **keys))


def test_a_schemes_numbers_do_not_depend_on_its_company():
    together = simulate_small(drops=1, realizations=300, **EVERYTHING)
    for scheme in EVERYTHING["schemes"]:
        alone = simulate_small(drops=1, realizations=300, schemes=[scheme], combiners=["rzf"])
        xr.testing.assert_equal(alone, together.sel(alone.coords))


def test_with_no_ris_all_operations_agree_at_equal_pilots():
    se = simulate_small(system={"ris": {"positions_m": []}, "pilots": {"conventional_repeats": 1}})[
        "se"
    ]
    np.testing.assert_array_equal(se[0], se[1])
    np.testing.assert_array_equal(se[0], se[2])


@pytest.mark.slow
def test_short_term_se_matches_an_independent_simulation():
    """The dense form with its own channels and noise checks samplers and algebra together."""
    blocks, scheme = 1500, "short-term/lmmse/relaxed"
    system, rng = small_system(), np.random.default_rng(0)
    paper = Paper(statistics_of(system).drop, system)
    draw, filters, vectors, channels = paper.sampler(rng), paper.short_term_filters("lmmse"), [], []
    for _ in range(blocks):
        block, noise = draw(), np.sqrt(paper.sigma2) * gaussian(rng, paper.T, paper.M, paper.K)
        known = paper.short_term_estimates(filters, paper.despread_short_term(*block, noise))
        reflections, estimates = paper.short_term_choice("relaxed", *known)
        vectors.append(paper.combiner("rzf", estimates))
        channels.append(paper.overall(*block, reflections))
    expected = (1 - paper.T * paper.K / 10_000) * np.log2(1 + paper.sinr(vectors, channels))
    ours = simulate_small(drops=1, realizations=20 * blocks, schemes=[scheme])
    ours = ours.sel(scheme=scheme, combiner="rzf", power="full").squeeze("drop")
    assert np.all(np.abs(ours["se"] - expected) < 4 * np.sqrt(21) * ours["se_error"])


@pytest.mark.slow
def test_the_monte_carlo_errors_cover(tmp_path):
    study, drop = tmp_path / "study.json", tmp_path / "drop.json"
    study.write_text(json.dumps(small_study()))
    assert main(["drop", str(study), "-o", str(drop)]) == 0
    truth = rispipe.simulate(
        rispipe.load_study(paper_study({"drop_files": [drop], "realizations": 60_000}))
    )
    repeats = rispipe.simulate(
        rispipe.load_study(paper_study({"drop_files": [drop] * 150, "realizations": 500}))
    )
    for metric in ("se", "se_ergodic", "se_ergodic_upper"):
        misses = np.abs(repeats[metric].values - truth[metric].values)
        # Student's t with 9 degrees of freedom, since the error comes from ten batches.
        covered = misses <= 2.262 * repeats[f"{metric}_error"].values
        assert 0.92 < covered[repeats[metric].values > 0].mean() < 0.98


@pytest.mark.parametrize("most", [1, 2, 5, 124, 1249])
@pytest.mark.parametrize("peak", [1, 3, 28, 700, 1249])
def test_the_search_finds_the_exact_integer(peak, most):
    curve = search_repeats(lambda tried: {n: -abs(np.log(n / peak)) for n in tried}, most)
    assert max(curve, key=curve.get) == min(peak, most)
    assert len(curve) < 30


def test_the_subsurface_search_stops_two_sizes_after_the_best():
    shapes = [(8, 8), (4, 8), (8, 4), (4, 4), (2, 4), (4, 2), (2, 2), (1, 2), (2, 1), (1, 1)]
    curve = search_subsurfaces(
        lambda tried: {x: 9 - abs(np.log2(x[0] * x[1] / 16)) for x in tried}, shapes
    )
    assert list(curve) == shapes[:7]


@pytest.mark.parametrize(
    ("operation", "system"),
    [
        ("conventional", {"pilots": {"conventional_repeats": "auto"}}),
        ("long-term", {"pilots": {"long_term_repeats": "auto"}}),
        ("short-term", {"ris": {"subsurface": "auto"}}),
    ],
)
def test_auto_uses_the_best_point_of_the_stored_curve(operation, system):
    keys = {
        "system": system | {"radio": {"coherence_samples": 200}},
        "tuning": {"drops": 3, "realizations": 20},
    }
    (simulation,) = rispipe.load_study(small_study(**keys)).scenario(None).simulations
    curve = tuning(simulation, site_of(simulation), operation)
    assert curve.sizes["candidate"] >= 3
    assert curve["pilot_length"].max() < 200
    assert not searches_of(tuned(simulation, [curve]))
    for drops in (1, 4):  # the reported drops play no part
        result = simulate_small(drops=drops, **keys)
        used = result["pilot_length"][
            [name.startswith(operation) for name in result["scheme"].values]
        ]
        assert used == curve["pilot_length"][curve["mean_se"].values.argmax()]


def test_the_search_agrees_with_trying_every_length():
    system = {"pilots": {"conventional_repeats": "auto"}, "radio": {"coherence_samples": 150}}
    keys = small_study(
        system=system | {"ris": {"positions_m": []}}, tuning={"drops": 4, "realizations": 50}
    )
    (simulation,) = rispipe.load_study(keys).scenario(None).simulations
    runs = [Run(Scheme("conventional", "lmmse"), 3 * repeats, None) for repeats in range(1, 50)]
    streams = [Streams(1, drop).apart("tuning") for drop in range(4)]
    every = [trial_se(draw_drop(simulation.system, x), simulation, runs, x) for x in streams]
    found = tuned(simulation, [tuning(simulation, site_of(simulation), "conventional")]).system
    assert found.pilots.conventional_repeats == 1 + np.mean(every, axis=0).argmax()


@pytest.mark.slow
def test_no_kernel_reads_outside_its_arrays():
    """Kernels do not check their indices, so the odd shapes run once with checks compiled in."""
    script = (
        "from tests.engine.test_simulation import *\n"
        "for system in EXTREMES.values():\n"
        "    keys = EVERYTHING | {'combiners': 'rzf', 'drops': 1, 'realizations': 3}\n"
        "    simulate_small(system=system, **keys)"
    )
    env = os.environ | {"NUMBA_BOUNDSCHECK": "1"}
    assert "IndexError" not in run(REPOSITORY, sys.executable, "-c", script, env=env)


def test_a_finished_drop_is_freed_without_the_garbage_collector():
    def held():
        return sum(type(x) is DropStatistics for x in gc.get_objects())

    gc.collect()
    gc.disable()
    try:
        before = held()
        simulate_small(**EVERYTHING)
        assert held() == before
    finally:
        gc.enable()
