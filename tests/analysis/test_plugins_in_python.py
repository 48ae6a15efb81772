"""Plugins that are plain functions, their parameters, and beamformers that work from pilots."""

import numpy as np
import pytest
import xarray as xr
from distributed import Client

import rispipe
from rispipe.graph.plan import Plan
from tests.engine.test_recording import MIXED
from tests.support import REPOSITORY, merged, simulate_small, small_study

DOWNLINK = {"radio": {"link": "downlink"}}


def turned(problem, rng, *, angle=0.0):
    return np.full(problem.shape, np.exp(1j * angle))


TURNED = {"plugins": {"PHASE_RULES": {"turned": turned}}, "schemes": "long-term/lmmse/turned"}


def test_a_function_needs_no_file_and_is_never_stale():
    def with_rule(rule):
        plugins = {"PHASE_RULES": {"mine": rule}}
        return simulate_small(plugins=plugins, schemes="long-term/lmmse/mine")["se"].values

    built_in = simulate_small(schemes=["long-term/lmmse/zero", "long-term/lmmse/random"])["se"]
    np.testing.assert_array_equal(with_rule(lambda x, _: np.ones(x.shape))[0], built_in[0])
    assert (with_rule(lambda x, _: np.exp(1j * np.angle(x.relaxed))) != built_in[0].values).all()


@pytest.mark.slow
def test_a_function_and_its_parameter_reach_the_workers_of_a_client():
    offset = 0.5

    def closure(problem, rng, angle=0.0):
        return np.full(problem.shape, np.exp(1j * (angle + offset)))

    keys = TURNED | {"plugins": {"PHASE_RULES": {"turned": closure}}, "parameters": {"angle": 1}}
    study = rispipe.load_study(small_study(**keys))
    with Client(n_workers=1, host="127.0.0.1", dashboard_address="127.0.0.1:0") as client:
        result = rispipe.simulate(study, stage="estimation", client=client)
    np.testing.assert_allclose(result["phase_rad"].max(), 1.5, rtol=1e-6)


@pytest.mark.parametrize(
    "keys",
    [
        {"sweep": {"parameters.angle": [1, 2]}},
        {"sweep": {"angle": [1, 2]}, "parameters": {"angle": 0}},
        {"sweep": {"parameters": {"angle": {"from": 1, "to": 2, "steps": 2}}}},
    ],
)
def test_a_parameter_can_be_swept(keys):
    study = rispipe.load_study(small_study(**TURNED | keys))
    phases = rispipe.simulate(study, stage="estimation")["phase_rad"]
    assert phases["angle"].values.tolist() == [1, 2]
    np.testing.assert_allclose(phases.max(phases.dims[1:]), [1, 2], rtol=1e-6)


def test_parameters_arrive_as_their_functions_expect_them():
    seen = []

    def rule(problem, rng, *, code="", steps=1, sizes=(), loud=False, other):
        seen.append((code, steps, sizes, loud, other))
        return np.ones(problem.shape)

    given = {"code": "007", "steps": "1e2", "sizes": [4, 0.5], "loud": True, "other": "Adam"}
    keys = {"plugins": {"PHASE_RULES": {"turned": rule}}, "parameters": given}
    simulate_small(**TURNED | keys, scenarios={"a": {"parameters": {"steps": 3}}})
    assert set(seen) == {("007", 3, (4, 0.5), True, "Adam")}


def test_a_parameter_reruns_only_the_stages_whose_functions_take_it(tmp_path):
    (path := tmp_path / "own.py").write_text(
        "PHASE_RULES = {'turned': lambda problem, rng, angle=0: 1}\n"
        "METRICS = {'cost': lambda run, price=1: price}\n"
    )

    def shards(**parameters):
        keys = TURNED | {"plugins": str(path), "parameters": parameters}
        plan = Plan(rispipe.load_study(small_study(**keys)))
        return [plan.shards("baseline", x)[0][0].path for x in ("correlation", "estimation")]

    assert shards() == shards(price=2)
    assert [x == y for x, y in zip(shards(), shards(angle=2), strict=True)] == [True, False]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"parameters": {"angel": 1}}, "parameters.angel: no plugin's .* Did you mean 'angle'"),
        ({"parameters": {"angle": "1,5"}}, "parameters.angle: the comma in '1,5'"),
        ({"plugins": {"PHASE_RULES": {"turned": lambda x, y, *, z: 1}}}, "needs `z`"),
        ({"plugins": turned}, "put each function in its table"),
        ({"plugins": {"BEAMFORMERS": {"turned": turned}}}, "Write short-term/lmmse/turned"),
    ],
)
def test_mistakes_are_named(keys, message):
    with pytest.raises(rispipe.InputError, match=message):
        rispipe.load_study(small_study(**TURNED | keys))


def test_a_failing_function_is_named_by_its_own_line():
    plugins = {"PHASE_RULES": {"turned": lambda problem, rng: 1 / 0}}
    with pytest.raises(rispipe.RispipeError, match=r"by zero \(.*test_plugins_in_python.py:\d+\)"):
        simulate_small(**TURNED | {"plugins": plugins})


def flat_with_mr(pilots, training):
    """With phases of 0, and MR on the least-squares estimates."""
    estimates = (np.linalg.pinv(training.patterns) @ pilots).sum(axis=2)
    blocks, users, _ = estimates.shape
    lengths = np.linalg.norm(estimates, axis=2, keepdims=True) * users**0.5
    return np.ones((blocks, training.patterns.shape[1] - 1)), estimates / lengths


@pytest.mark.parametrize("link", ["uplink", "downlink"])
def test_a_beamformer_gives_the_rates_of_the_built_in_scheme_that_it_copies(link):
    result = simulate_small(
        plugins={"BEAMFORMERS": {"mine": flat_with_mr}},
        schemes=["short-term/ls/mine", "short-term/ls/zero"],
        system={"pilots": {"patterns": 20}, "radio": {"link": link}},
    )
    own, built_in = (result["se_ergodic"].isel(scheme=x, drop=True) for x in (0, 1))
    rule = "max-min" if link == "uplink" else "full"  # precoders keep their own powers
    expected = built_in.sel(combiner="mr", power=rule, drop=True).broadcast_like(own)
    xr.testing.assert_allclose(*(x.sel(power="max-min") for x in (own, expected)), rtol=1e-3)
    np.testing.assert_allclose(*result["nmse_cascaded"])


def test_a_beamformer_works_with_sub_bands_beams_neighbours_and_real_elements():
    def by_subband(pilots, training):
        phases, vectors = flat_with_mr(pilots, training)
        each = vectors.reshape(*vectors.shape[:2], 2, -1)
        each = each / np.linalg.norm(each, axis=3, keepdims=True) / 3**0.5
        return phases, each.reshape(vectors.shape)

    system = merged(MIXED, {"radio": {"subbands": 2}, "pilots": {"power_dbm": 60}})
    result = simulate_small(
        plugins={"BEAMFORMERS": {"mine": by_subband}},
        schemes="short-term/lmmse/mine",
        system=system,
    )
    assert (result["se_ergodic"] > 0).all()
    assert (result["own_powers"] == 1).all()


def test_a_beamformer_keeps_to_the_power_limit():
    def loud(*given):
        phases, vectors = flat_with_mr(*given)
        return phases, 2 * vectors

    keys = {"plugins": {"BEAMFORMERS": {"mine": loud}}, "schemes": "short-term/ls/mine"}
    with pytest.raises(rispipe.RispipeError, match="loud returned a power of 4"):
        simulate_small(**keys, system=DOWNLINK)


def test_a_joint_rule_can_read_the_pilots():
    def strongest_pattern(problem, rng):
        if not problem.per_block:
            return problem.start
        pilots, training = problem.pilots
        best = (abs(pilots) ** 2).sum(axis=(1, 3)).argmax(axis=1)
        return training.patterns[best, 1:].reshape(problem.shape)

    result = simulate_small(
        plugins={"JOINT_RULES": {"mine": strongest_pattern}},
        schemes=["short-term/perfect/mine", "short-term/perfect/random"],
        system={"pilots": {"patterns": 30, "power_dbm": 60}},
    )
    own, random = (10 ** (result["received_power_dbm"] / 10)).sum("ue")
    assert (own > random).all()


def test_a_file_and_functions_can_be_mixed():
    plugins = [REPOSITORY / "config/examples/strongest_mode.py", TURNED["plugins"]]
    schemes = ["long-term/lmmse/strongest-mode", "long-term/lmmse/turned"]
    assert (simulate_small(plugins=plugins, schemes=schemes)["se"] > 0).all()
