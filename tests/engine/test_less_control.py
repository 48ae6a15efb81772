"""Fixed RISs, and those that sweep a codebook."""

import numpy as np
import pytest

import rispipe
from rispipe.engine.phases.area_gains import AreaGains, MeanPowers
from rispipe.engine.phases.area_goal import AreaGoal
from rispipe.propagation import lags
from rispipe.report.fixed_phases import phase_table
from rispipe.settings.radio import Radio
from rispipe.settings.simulation import Goal
from rispipe.study.loading import load_study
from tests.dense import steering
from tests.support import gaussian, merged, simulate_small, small_study, small_system, statistics_of

FIXED, CODEBOOK, AIMED = (
    "fixed/perfect/joint",
    "codebook/perfect/sweep",
    "long-term/perfect/relaxed",
)
# One RIS in sight of all, with no fading and no direct link. It faces −y.
STEADY = {
    "bs": {"antennas": 1, "position_m": [0, -300]},
    "users": {"count": 1, "height_m": 10, "x_range_m": [-60, 60], "y_range_m": [-100, -90]},
    "ris": {"positions_m": [[0, 0]], "boresight_deg": -90, "spacing_wavelengths": 0.5}
    | {"rows": 2, "columns": 32},
    "propagation": {
        "specular_paths": 1,
        "ue_bs": {"extra_loss_db": 150},
        "ue_ris": {"los": "always"},
        "microcell": {"los_shadowing_db": 0, "rician_factor_db": 150},
    },
    "pilots": {"long_term_repeats": 1},
}
FULL = {"combiners": "mr", "power_control": {"rules": "full"}, "realizations": 2}


def snr_of(schemes, drops=60, system=None, **keys):
    """`[scheme, drop]`, of the one UE."""
    keys = merged({"tuning": {"design_ues": 200}}, keys)
    result = simulate_small(
        schemes=schemes, drops=drops, system=merged(STEADY, system or {}), **FULL, **keys
    )
    return (
        (2 ** (result["se_ergodic_upper"] / result["prelog"]) - 1)
        .squeeze(("combiner", "power", "ue"))
        .values
    )


def test_two_equal_places_each_get_four_tenths_of_the_full_gain():
    places = {"users": {"positions_m": [[-47, -90], [47, -90]]}, "ris": {"columns": 128}}
    fixed, aimed = snr_of([FIXED, AIMED], 8, places, answer={"statistic": "mean"})
    np.testing.assert_allclose(fixed / aimed, (2 / np.pi) ** 2, rtol=0.04)


def test_one_place_gets_the_full_gain_and_one_bit_its_known_share():
    place = {"users": {"positions_m": [[-47, -90]]}, "ris": {"columns": 128}}
    fixed, aimed = snr_of([FIXED, AIMED], 1, place)
    assert fixed / aimed == pytest.approx(1, abs=1e-3)
    (coarse,) = snr_of([FIXED], 1, merged(place, {"ris": {"hardware": {"phase_bits": 1}}}))
    assert coarse / aimed == pytest.approx((2 / np.pi) ** 2, rel=0.05)


def test_each_design_is_the_best_by_its_own_answer():
    def designed(**answer):
        return snr_of([FIXED], 150, answer=answer, tuning={"design_ues": 400})[0]

    weakest, middle = designed(statistic="q05"), designed(statistic="median")
    assert np.quantile(weakest, 0.05) > 2 * np.quantile(middle, 0.05)
    assert np.median(middle) > np.median(weakest)
    level = 2 * np.median(middle)
    covering = designed(metric="outage", threshold=float(np.log2(1 + level)))
    assert (covering > level).mean() > max((middle > level).mean(), (weakest > level).mean()) + 0.1


def test_a_design_from_few_ues_also_serves_those_between_them(monkeypatch):
    def worst_tenth():
        keys = {"answer": {"statistic": "q05"}, "tuning": {"design_ues": 20}}
        return np.quantile(snr_of([FIXED], 100, {"ris": {"columns": 64}}, **keys), 0.1)

    shaken = worst_tenth()
    monkeypatch.setattr(AreaGains, "varied", lambda self, rng: self)
    assert shaken > 2 * worst_tenth()


@pytest.mark.parametrize("link", ["uplink", "downlink"])
@pytest.mark.parametrize(
    "goal", [{}, {"power": "full"}, {"power": "full", "is_sum": True}], ids=str
)
def test_the_designs_gradient_is_that_of_its_value(goal, link):
    system, rng = small_system(radio={"link": link}), np.random.default_rng(0)
    drops = [MeanPowers.of(statistics_of(system, drop)) for drop in range(4)]
    area = AreaGains.of(drops, (system.ris.envelope,) * 2, is_sample=False)
    aim = AreaGoal(Goal(statistic="mean", **goal), Radio(link=link, max_se=6))
    start, step = 4 * gaussian(rng, 2, 24), 0.02 * gaussian(rng, 2, 24)
    reflected = area.reflected(start)
    gradient = area.gradient(start, reflected, aim.gradient(area.snr(reflected), 1))
    above, below = (aim.value(area.snr(area.reflected(start + x)), 1) for x in (step, -step))
    samples = 12 if goal == {"power": "full"} else 4
    assert 2 * np.vdot(gradient, step).real / samples == pytest.approx(
        (above - below) / 2, rel=0.01
    )


def test_the_table_of_phases_makes_a_ris_that_points_at_the_place():
    system = merged(STEADY, {"users": {"positions_m": [[-50, -90, 30]]}, "ris": {"rows": 8}})
    system["ris"]["hardware"] = {"phase_bits": 3, "loss_db": 6}
    study = load_study(small_study(schemes=FIXED, system=system, tuning={"design_ues": 1}))
    table = phase_table(rispipe.simulate(study), study.scenario(None))
    assert set(table["phase_deg"] % 45) == {0}
    np.testing.assert_allclose(table["amplitude"], 10 ** (-6 / 20))
    # Looking out along −y, +x is to the left.
    places = np.column_stack([table["left_mm"], np.zeros(len(table)), table["up_mm"]]) / 1000
    wavelength_m = study.scenario(None).simulations[0].system.propagation.wavelength_m
    metres = sum(np.linalg.norm(places - far, axis=1) for far in ([0, -300, 0], [-50, -90, 20]))
    phasors = np.exp(1j * np.radians(table["phase_deg"]) - 2j * np.pi * metres / wavelength_m)
    assert abs(phasors.mean()) > 0.9


def test_steering_by_cosines_is_steering_by_angles():
    grid, (azimuth, elevation) = small_system().ris.envelope, np.radians([40, -20])
    cosines = np.array([[np.sin(azimuth) * np.cos(elevation), np.sin(elevation)]])
    np.testing.assert_allclose(lags.steering_vectors(grid, cosines)[0], steering(grid, 40, -20))


def test_a_codebook_nears_long_term_phases_as_it_grows():
    def shares(beams):
        loud = {"ris": {"codebook": {"beams": beams, "repeats": 1}}, "pilots": {"power_mw": 1e7}}
        swept, aimed = snr_of([CODEBOOK, AIMED], system=loud)
        return swept / aimed

    assert shares(4).mean() < 0.4
    assert 0.9 < shares(64).min() <= shares(64).max() <= 1 + 1e-4


def test_its_pick_rests_on_pilots_which_noise_can_drown():
    def share(power_mw, averaged=1):
        codebook = {"beams": 32, "repeats": 1, "averaged": averaged}
        system = {"ris": {"codebook": codebook}, "pilots": {"power_mw": power_mw}}
        swept, aimed = snr_of([CODEBOOK, AIMED], system=system)
        return (swept / aimed).mean(), 2000 / aimed.mean()

    clean, unit_snr_mw = share(1e7)
    assert clean > 0.9
    assert share(unit_snr_mw / 100)[0] < 0.2
    assert share(unit_snr_mw)[0] < share(unit_snr_mw, averaged=100)[0] - 0.3


@pytest.mark.parametrize(("period", "samples"), [(1, 3 * (1 + 2 * 16)), (10, 10)])
def test_the_sweep_is_paid_for_and_adds_nothing_to_the_estimates(period, samples):
    def result(period):
        codebook = {"beams": 16, "repeats": 1, "period_blocks": period}
        system = {"ris": {"codebook": codebook}, "pilots": {"long_term_repeats": 2}}
        return simulate_small(schemes="codebook/lmmse/sweep", system=system)

    paid, nearly_free = result(period), result(1000)
    assert paid["pilot_length"].item() == 3 * 2 + samples
    for name in ("se", "se_ergodic_upper"):
        ratio = (10_000 - 6 - samples) / (10_000 - 6 - 1)
        np.testing.assert_allclose(paid[name], ratio * nearly_free[name])


def test_the_search_takes_fewer_beams_in_a_shorter_block():
    def chosen(samples):
        system = merged(STEADY, {"radio": {"coherence_samples": samples, "max_power_mw": 1e6}})
        result = simulate_small(schemes=CODEBOOK, system=system, tuning={"realizations": 2})
        return result["codebook_beams"].item()

    assert 2 <= chosen(40) <= 16
    assert chosen(10_000) >= 32


def test_the_beam_goes_to_the_ue_that_has_little():
    users = {"count": 2, "positions_m": [[-50, -90], [3, -280]], "min_distance_m": 5}
    system = merged(STEADY, {"users": users, "bs": {"antennas": 4}})
    system = merged(
        system, {"ris": {"codebook": {"beams": 2, "repeats": 1}}, "pilots": {"power_mw": 1e7}}
    )
    system["propagation"] |= {"ue_bs": {"extra_loss_db": 30, "los": "never"}}
    result = simulate_small(schemes=["conventional/perfect", CODEBOOK], system=system)
    none, swept = result["se_ergodic"].sel(combiner="rzf", power="full").mean("drop").values
    assert swept[0] > 2 * none[0]


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"schemes": "codebook/lmmse/relaxed"}, "Write codebook/lmmse/sweep"),
        ({"schemes": "fixed/lmmse"}, "like fixed/lmmse/joint"),
        (
            {"schemes": CODEBOOK, "system": {"ris": {"codebook": {"beams": 1024, "repeats": 1}}}}
            | {"sweep": {"count": [8]}},
            "codebook.beams: the beam scan takes 16392 samples.*raise ris.codebook.period_blocks",
        ),
        ({"schemes": FIXED, "sweep": {"fixed": {"a": {"count": 1}}}}, "cannot name an axis"),
    ],
)
def test_mistakes_are_told_their_fix(changes, words):
    with pytest.raises(rispipe.InputError, match=words):
        load_study(small_study(**changes))
