"""Physical elements, against the free-space formula, numerical integration and spherical waves."""

import re

import numpy as np
import pytest
import scipy.integrate

import rispipe
from rispipe.checks.site_physics import missing_cosines_db
from rispipe.propagation import near_field
from rispipe.propagation.correlation import correlate
from rispipe.propagation.frames import bearing_deg, tilted, unit_vectors
from rispipe.propagation.geometry import draw_drop
from rispipe.propagation.lags import expand
from rispipe.propagation.large_scale import LARGE_SCALE_MODELS, Hop
from rispipe.propagation.patterns import tr38901
from rispipe.settings.kinds import UE_BS, UE_RIS
from rispipe.settings.propagation import Propagation
from rispipe.streams import Streams
from tests import dense
from tests.support import (
    merged,
    paper_study,
    paper_system,
    simulate_small,
    small_system,
    statistics_of,
)

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
LIGHT = 299_792_458


def at(distance, bearing):
    return [distance * np.cos(np.radians(bearing)), distance * np.sin(np.radians(bearing)), 10]


def free_space(bs, ue, ghz, **ris):
    """One antenna, one UE, no direct link and no diffuse part, about a RIS at the origin."""
    at_one_metre = 20 * np.log10(4 * np.pi * ghz * 1e9 / LIGHT)
    law = {
        "los_loss_db": at_one_metre,
        "los_slope_db": 20,
        "los_shadowing_db": 0,
        "rician_factor_db": 100,
    }
    return {
        "bs": {"antennas": 1, "position_m": bs},
        "ris": {"positions_m": [[0, 0, 10]], "boresight_deg": 0, "subsurface": [16, 16]} | ris,
        "users": {"positions_m": [ue], "min_distance_m": 0.1},
        "propagation": {
            "ue_bs": {"extra_loss_db": 200},
            "ue_ris": {"los": "always"},
            "microcell": law,
        },
    }


def end_to_end_db(system):
    keys = {"drops": 1, "realizations": 4, "schemes": "long-term/perfect/relaxed", "system": system}
    study = rispipe.load_study(paper_study(keys))
    power = rispipe.simulate(study, stage="estimation")["mean_power"].mean().item()
    return 10 * np.log10(power / study.scenario(None).simulations[0].system.radio.full_power_snr)


@pytest.mark.parametrize(
    ("system", "expected"),
    [
        (free_space(at(100, 0), at(50, 0), 3.5, spacing_wavelengths=0.5, element="cosine"), -102.5),
        (free_space(at(100, 89), at(50, 0), 3), -111.9),
        (free_space(at(100, 89), at(50, 0), 3, element="cosine"), -129.5),
        (free_space(at(100, 89), at(50, 0), 3, element="cosine", boresight_deg=44.5), -114.8),
        (free_space(at(100, 0), at(50, 0), 3, element="cosine", tilt_deg=60), -111.9 - 6.02),
        (
            merged(
                free_space(at(100, 0), at(50, 0), 3),
                {"bs": {"gain_dbi": 3}, "users": {"gain_dbi": 2}},
            ),
            -106.9,
        ),
        (
            merged(
                free_space(at(100, 0), at(50, 0), 3),
                {"bs": {"element": "tr38901", "boresight_deg": 147.5}},
            ),
            -106.9,
        ),
    ],
)
def test_the_free_space_gain(system, expected):
    assert end_to_end_db(system) == pytest.approx(expected, abs=0.06)


def test_a_ue_behind_a_ris_gets_what_it_gets_with_none():
    system = {
        "bs": {"antennas": 16},
        "ris": {
            "positions_m": [[100, 0, 10]],
            "boresight_deg": 180,
            "element": "cosine",
            "subsurface": [16, 16],
        },
        "users": {"positions_m": [[125, 15, 1.5]]},
        "propagation": {
            "ue_bs": {"los": "never", "extra_loss_db": 30},
            "ue_ris": {"los": "always"},
        },
        "pilots": {"conventional_repeats": 2},
    }
    study = rispipe.load_study(paper_study({"drops": 5, "realizations": 60, "system": system}))
    assert (rispipe.simulate(study, stage="estimation")["tile_owner"] == -1).all()
    se = (
        rispipe.simulate(study)["se_ergodic_upper"].mean(["combiner", "power", "drop", "ue"]).values
    )
    assert se[2] == pytest.approx(se[0], rel=0.05)


def test_a_downward_tilt_brings_the_ground_to_the_boresight():
    level = np.array(bearing_deg(np.array([0, 0, 10]), np.array([10, 0, 0])))
    np.testing.assert_allclose(tilted(level, 45), [0, 0], atol=1e-12)


@pytest.mark.parametrize(
    ("angles", "dbi"), [((0, 0), 8), ((32.5, 0), 5), ((65, 65), -16), ((180, 0), -22)]
)
def test_the_tr38901_element(angles, dbi):
    assert 10 * np.log10(tr38901(unit_vectors(*np.radians(angles)))) == pytest.approx(dbi)


@pytest.mark.parametrize("model", ["small-angle", "exact", "isotropic"])
@pytest.mark.parametrize("boresight", [90, 180, 250])
def test_the_diffuse_part_against_numerical_integration(model, boresight):
    system = small_system(
        bs={"element": "tr38901", "boresight_deg": boresight - 90, "rows": 2},
        ris={"element": "cosine", "boresight_deg": boresight},
        propagation={"correlation": model},
    )
    drop = draw_drop(system, Streams(1, 0))
    found = correlate(drop, system)
    az, el = np.meshgrid(np.linspace(-180, 180, 721), np.linspace(-90, 90, 181))
    for grid, end, index, table, gain, pattern in (
        (
            system.ris.envelope,
            drop.ue_ris.arrival,
            (0, 1),
            found[UE_RIS].at_array,
            found[UE_RIS].diffuse_gain,
            np.maximum(np.cos(np.radians(az)) * np.cos(np.radians(el)), 0),
        ),
        (
            system.bs.grid,
            drop.ue_bs.arrival,
            0,
            found[UE_BS].at_array,
            found[UE_BS].diffuse_gain,
            10 ** (0.8 - np.minimum(1.2 * (az**2 + el**2) / 65**2, 3)),
        ),
    ):
        offsets = (az - end.azimuth_deg[index] + 180) % 360 - 180, el - end.elevation_deg[index]
        density = (
            np.cos(np.radians(el))
            if model == "isotropic"
            else np.exp(-(np.hypot(*offsets) ** 2) / 450)
        )

        def integral(values):
            return scipy.integrate.trapezoid(scipy.integrate.trapezoid(values, axis=0), axis=0)

        column = integral(
            (density * pattern)[..., None] * dense.steering(grid, az[..., None], el[..., None])
        )
        expected = column / integral(density)
        np.testing.assert_allclose(
            gain[index] * expand(table[index])[:, 0], expected, atol=3e-4 * pattern.max()
        )


def test_each_specular_path_is_weighed_by_its_own_angle():
    statistics = statistics_of(
        small_system(ris={"element": "cosine"}, propagation={"ue_ris": {"los": "always"}})
    )
    plain, received = statistics.drop.ue_ris, statistics.received.ue_ris
    angles = np.radians([plain.arrival.path_azimuth_deg, plain.arrival.path_elevation_deg])
    expected = plain.path_power * np.maximum(np.cos(angles).prod(axis=0), 0)
    np.testing.assert_allclose(received.path_power, expected)
    assert 0 < np.count_nonzero(expected) < expected.size


def spherical_db(bs, ue, side, ghz):
    """Tang et al.'s sum over every element of a half-wavelength RIS, each with its ideal phase."""
    width = LIGHT / ghz / 2e9
    y, z = np.meshgrid(*[(np.arange(side) - (side - 1) / 2) * width] * 2)
    lengths = [np.sqrt(x0**2 + (y0 - y) ** 2 + z**2) for x0, y0, _ in (bs, ue)]
    cosines = bs[0] / lengths[0] * ue[0] / lengths[1]
    return 20 * np.log10(
        np.sum(width**2 * np.sqrt(cosines) / (4 * np.pi * lengths[0] * lengths[1]))
    )


@pytest.mark.parametrize(
    ("bs_m", "ue_m", "verdict"),
    [
        (50, 20, ""),
        (50, 5.5, ""),
        (50, 4.5, "flagged"),
        (50, 2.8, "flagged"),
        (50, 2, "refused"),
        (2, 1, "refused"),
    ],
)
def test_the_near_field_limits_are_those_of_a_spherical_sum(bs_m, ue_m, verdict):
    bs, ue = at(bs_m, 20), at(ue_m, -20)
    system = free_space(bs, ue, 1.9, rows=64, columns=64, spacing_wavelengths=0.5, element="cosine")
    area = (64 * LIGHT / 3.8e9) ** 2
    plane_db = 20 * np.log10(area * np.cos(np.radians(20)) / (4 * np.pi * bs_m * ue_m))
    error_db = plane_db - spherical_db(bs, ue, 64, 1.9)
    typed = paper_system(system)
    assert near_field.ris_error_db(
        typed, typed.ris.mounts[0], typed.ris.envelope, np.array(ue)
    ) == pytest.approx(error_db, abs=0.05)
    assert verdict == ("" if error_db < 1 else "flagged" if error_db < 3 else "refused")
    if verdict == "refused":
        with pytest.raises(rispipe.InputError, match="spherical waves"):
            rispipe.load_study(paper_study({"system": system}))
    else:
        assert bool(rispipe.load_study(paper_study({"system": system})).notes) == bool(verdict)


def test_a_link_that_amplifies_is_refused_before_the_run_or_in_its_drop():
    ris = {"positions_m": [[1.5, -1.5, 10]], "rows": 20, "columns": 20, "spacing_wavelengths": 0.5}
    with pytest.raises(
        rispipe.InputError, match=r"RIS–BS link of 2.12 m would have a gain of \+12.3 dB"
    ):
        rispipe.load_study(paper_study({"system": {"ris": ris}}))
    chancy = {"ris_bs": {"extra_loss_db": -60}, "microcell": {"los_shadowing_db": 30}}
    with pytest.raises(rispipe.RispipeError, match=r"drop \d with seed 1 failed: .*cannot amplify"):
        simulate_small(system={"propagation": chancy})


@pytest.mark.parametrize(
    ("ris", "note"),
    [
        ({"boresight_deg": 0}, "100% of the UEs are on opposite sides of RIS 0"),
        ({"positions_m": [[200, 8]]}, "opposite sides"),
        (
            {"positions_m": [[200, 55]], "boresight_deg": 104},
            "grazing angle, where the cosines .* 1[3-9] dB",
        ),
        ({"element": "cosine"}, "the BS is behind RIS 0"),
    ],
)
def test_a_ris_that_is_seen_from_the_wrong_side_is_flagged(ris, note):
    with pytest.warns(UserWarning, match=note):
        rispipe.load_study(paper_study({"system": {"ris": ris}}))
    unused = {"system": {"ris": ris}, "schemes": ["conventional/lmmse"]}
    assert not any(re.search(note, each) for each in rispipe.load_study(unused).notes)


def test_the_missing_cosines_are_given_only_where_a_ris_is_used():
    site = {
        "bs": {"position_m": [0, 0, 10]},
        "ris": {"positions_m": [[100, 100, 10]], "boresight_deg": -90},
        "users": {"positions_m": [[100, 0, 10]]},
    }
    used, unused = (
        missing_cosines_db(rispipe.load_study(paper_study(keys)).scenario(None).simulations[0])
        for keys in ({"system": site}, {"schemes": ["conventional/lmmse"]})
    )
    assert used == pytest.approx(-10 * np.log10(np.cos(np.pi / 4)))
    assert unused is None


@pytest.mark.parametrize(("name", "probability"), [("inh", 0.2115), ("inh-open", 0.8091)])
def test_the_indoor_office(name, probability):
    law = LARGE_SCALE_MODELS[name](Hop(20, 1, 1), Propagation(carrier_ghz=28))
    assert law.los_probability == pytest.approx(probability, abs=1e-4)
    assert (*law.los_loss_db, *law.nlos_loss_db) == pytest.approx(
        (83.85, 3, 103.16, 8.03), abs=0.01
    )
    room = {
        "bs": {"position_m": [0, 5, 3]},
        "ris": {"positions_m": [[8, 10, 2]], "boresight_deg": -90, "element": "cosine"},
        "users": {"x_range_m": [2, 15], "y_range_m": [0, 9], "height_m": 1, "min_distance_m": 1.5},
        "propagation": {"model": name, "carrier_ghz": 28},
    }
    assert (simulate_small(system=room)["se_ergodic"].sel(combiner="rzf") > 0).all()


def test_uma_above_13_m():
    def law(chance):
        return LARGE_SCALE_MODELS["uma"](Hop(400, 20, 25, chance), Propagation(carrier_ghz=0.5))

    lift = 0.7**1.5 * 1.25 * 4**3 * np.exp(-400 / 150)
    assert law(0).los_probability == pytest.approx((0.045 + 0.955 * np.exp(-400 / 63)) * (1 + lift))
    losses = [law(chance).los_loss_db.mean for chance in np.arange(0.0005, 1, 0.001)]
    # Only an environment height of 18 m brings the breakpoint, 93 m, well inside this distance.
    assert np.mean(np.isclose(losses, max(losses))) == pytest.approx(
        lift / (1 + lift) / 3, abs=0.002
    )
    assert max(losses) == pytest.approx(
        28 + 40 * np.log10(np.hypot(400, 5)) - 6.02 - 9 * np.log10(93.4**2 + 25), abs=0.02
    )
