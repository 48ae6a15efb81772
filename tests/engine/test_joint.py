"""The joint phase rules: their algebra, their gradients, and what they promise."""

from dataclasses import replace

import numpy as np
import pytest
import xarray as xr

import rispipe
from rispipe.engine.channels.draws import Draws
from rispipe.engine.channels.overall import SampledChannels
from rispipe.engine.estimation import cascaded_estimators
from rispipe.engine.operations.short_term import refined
from rispipe.engine.phases.joint_design import Point, value_and_gradient
from rispipe.engine.phases.joint_objective import Objective
from rispipe.engine.phases.joint_refinement import BlockObjective
from rispipe.engine.rates.combiners import COMBINERS
from rispipe.engine.schemes.run import Run
from rispipe.settings.operations import Scheme
from rispipe.settings.simulation import PhaseGoal
from tests.dense import Paper
from tests.engine.test_against_dense import ROUNDING, noise_of, padded, physical_channels
from tests.support import (
    chunk_of,
    gaussian,
    parts_of,
    relative_error,
    run_of,
    small_study,
    small_system,
    statistics_of,
)

BLOCKS = 12
NEAR = {"propagation": {"ue_ris": {"los": "always"}, "ue_bs": {"extra_loss_db": 15}}}
HARDWARE = {
    "ideal": {},
    "one bit": {"phase_bits": 1},
    "amplitude": {"amplitude": {"minimum": 0.2}},
    "table": {"states": [[0, 0.9], [100, 0.4], [200, 1.0]]},
}
GOALS = pytest.mark.parametrize(
    "goal",
    [
        PhaseGoal(combiner=combiner, is_bound=is_bound, is_sum=power != "max-min", power=power)
        for combiner, is_bound, power in [
            ("rzf", False, "max-min"),
            ("rzf", True, "max-min"),
            ("rzf", True, "sum-se"),
            ("mr", False, "sum-se"),
            ("mr", True, "max-min"),
            ("mr", True, "sum-se"),
            ("zf", False, "max-min"),
        ]
    ],
    ids=lambda x: f"{x.combiner}-{'bound' if x.is_bound else 'ergodic'}-{x.power}",
)
SIZES = pytest.mark.parametrize("rows", [4, [2, 4]], ids=["alike", "unequal"])
SMOOTH = pytest.mark.parametrize("hardware", ["ideal", "amplitude"])
# Central differences of single-precision channels: their truncation and rounding meet here.
STEP, DIFFERENCES = 3e-3, 2e-3


def schemes_of(hardware="ideal", radio=None, **ris):
    ris["hardware"] = HARDWARE[hardware]
    statistics = statistics_of(small_system(**NEAR, ris=ris, radio=radio or {}))
    return parts_of(statistics), chunk_of(statistics, BLOCKS)


def short_term(parts, chunk, estimator="lmmse"):
    return refined(parts, run_of(f"short-term/{estimator}/joint", chunk.statistics))


def design_problem(parts, estimator="lmmse"):
    return parts.design_problem(Run(Scheme("long-term", estimator, "joint"), 6, None))


def objective_of(problem, goal=None, **radio):
    receivers = problem.receivers._replace(radio=problem.radio.model_copy(update=radio))
    return Objective(goal or PhaseGoal(), receivers)


def assert_refining_gradients(problem, objective):
    evaluate, start = BlockObjective(problem, objective), problem.start[None]
    log_powers = np.tile(np.log(evaluate.powers), (*start.shape[:2], 1))
    now = evaluate(start, log_powers)
    assert_gradient(lambda x: evaluate(start * np.exp(1j * x), log_powers).value, now.by_angles)
    assert_gradient(lambda x: evaluate(start, log_powers + x).value, now.by_log_powers)


def assert_gradient(value_at, gradient):
    """Entry by entry. Leading dimensions that `value_at` keeps are independent problems."""
    kept = np.ndim(value_at(0 * gradient))
    differences = np.empty_like(gradient)
    for index in np.ndindex(gradient.shape[kept:]):
        step = np.zeros(gradient.shape)
        step[..., *index] = STEP
        differences[..., *index] = (value_at(step) - value_at(-step)) / (2 * STEP)
    assert relative_error(gradient, differences) < DIFFERENCES


@pytest.mark.parametrize("shared", [True, False])
def test_sampled_channels_are_the_dense_ones(shared):
    rng, (_, chunk) = np.random.default_rng(0), schemes_of()
    G = np.stack([ris.dense_onward() for ris in chunk.surfaces], axis=1)
    f = np.stack([ris.incident for ris in chunk.surfaces], axis=2)
    H, channels = G[:, None] * f[:, :, :, None], SampledChannels.of([chunk], shared)
    phi, v = gaussian(rng, 1 if shared else BLOCKS, 2, 24), gaussian(rng, *chunk.direct.shape)
    expected = chunk.direct + np.einsum("bklmn,bln->bkm", H, phi)
    assert relative_error(channels.overall(phi), expected) < ROUNDING
    expected = np.einsum("bklmn,bkm->bln", H.conj(), v)
    assert relative_error(channels.adjoint(v), expected.sum(0) if shared else expected) < ROUNDING


@pytest.mark.parametrize("estimator", ["lmmse", "ew", "ls", "ls-scaled"])
@SIZES
def test_training_on_top_of_a_design_agrees_with_the_literal_pilots(estimator, rows, monkeypatch):
    rng, (schemes, chunk) = np.random.default_rng(0), schemes_of(rows=rows)
    operation, statistics = short_term(schemes, chunk, estimator), chunk.statistics
    paper = Paper(statistics.drop, statistics.system)
    start = operation.problem(chunk).start

    def dense(setting):
        return padded(statistics.layout.split(setting), chunk, axis=1)

    paper.base = dense(start)[0].astype(complex)
    filters, sigma, results = paper.short_term_filters(estimator), np.sqrt(paper.sigma2), []
    for h, f, G in physical_channels(chunk):
        noise = sigma * gaussian(rng, paper.T, paper.M, paper.K)
        known = paper.short_term_estimates(filters, paper.despread_short_term(h, f, G, noise))
        results.append((*known, paper.despread_short_term(0 * h, f, 0 * G, noise) / sigma))
    h_hat, H_hat, noise = map(np.array, zip(*results, strict=True))
    given = (noise_of(ris, noise, paper, statistics) for ris in statistics.surfaces)
    monkeypatch.setattr(
        cascaded_estimators, "complex_normal", lambda *_: next(given).astype("F", order="C")
    )
    chunk.__dict__["pilot_noise"] = noise[:, :, 0].astype(np.complex64)
    known, scale = operation.cascaded_estimators.estimate_all_users(chunk), np.sqrt(paper.p) / sigma
    phi, v = gaussian(rng, *start.shape), gaussian(rng, *h_hat.shape)
    expected = scale * (h_hat + np.einsum("bklmn,bln->bkm", H_hat, dense(phi)))
    assert relative_error(known.overall(phi), expected, axis=-1) < ROUNDING
    expected = scale * np.einsum("bklmn,bkm->bln", H_hat.conj(), v)
    assert relative_error(dense(known.adjoint(v)), expected) < ROUNDING


@GOALS
@SMOOTH
@pytest.mark.parametrize("estimated", [False, True])
def test_the_designs_gradient_against_finite_differences(goal, hardware, estimated):
    problem = design_problem(schemes_of(hardware, rows=[2, 4] if estimated else 4)[0])
    estimation = problem.estimation(problem.realise(problem.start)) if estimated else None
    objective, log_powers = objective_of(problem, goal), np.array([-0.5, 0, -2])

    def at(turns=0, raises=0):
        point = Point(problem.start * np.exp(1j * turns), log_powers + raises)
        return value_and_gradient(problem, objective, point, slice(20), 1.0, estimation)

    assert_gradient(lambda step: at(turns=step)[0], at()[1])
    assert_gradient(lambda step: at(raises=step)[0], at()[2])


@GOALS
def test_the_designs_objective_is_the_measure_itself(goal):
    problem, powers = design_problem(schemes_of()[0], "perfect"), np.array([0.5, 1, 0.1])
    point = Point(problem.start, np.log(powers))
    value = value_and_gradient(problem, objective_of(problem, goal), point, slice(50), 1e6, None)[0]
    assert in_bits(value, goal) == pytest.approx(literal_rate(problem, goal, powers, 50), rel=1e-5)


def in_bits(value, goal):
    return value / np.log(2) if goal.is_sum else np.log2(1 + np.exp(value))


def literal_rate(problem, goal, powers, blocks):
    """The sum or the least of the UEs' rates at the start, with the engine's own combiners."""
    b = problem.channels[:blocks].overall(problem.start).astype(complex)
    scale = problem.radio.data_snr_factor if problem.downlink else 1
    v = COMBINERS[goal.combiner](b * np.sqrt(scale / (3 if problem.downlink else 1)), None)
    gains = (v / np.linalg.norm(v, axis=2, keepdims=True)).conj() @ b.swapaxes(1, 2)
    gains = np.sqrt(scale * powers) * (gains.swapaxes(1, 2) if problem.downlink else gains)
    own, total = np.diagonal(gains, axis1=1, axis2=2), (abs(gains) ** 2).sum(axis=2) + 1
    if goal.is_bound:
        own, total = own.mean(axis=0, keepdims=True), total.mean(axis=0, keepdims=True)
    rates = np.log2(total / (total - abs(own) ** 2)).mean(axis=0)
    return rates.sum() if goal.is_sum else rates.min()


@GOALS
@SMOOTH
def test_the_refinements_gradient_against_finite_differences(goal, hardware):
    schemes, chunk = schemes_of(hardware)
    problem = short_term(schemes, chunk).problem(chunk)
    assert_refining_gradients(problem, objective_of(problem, goal))


def test_the_refinement_counts_the_estimation_errors():
    schemes, chunk = schemes_of()
    problem = short_term(schemes, chunk).problem(chunk)
    exact = replace(problem.rehearsal, channels=problem.rehearsal.estimates)
    noises = [
        BlockObjective(each, objective_of(each)).receive(problem.start[None]).noise
        for each in (replace(problem, rehearse=lambda: exact), problem)
    ]
    assert (noises[0] == 1).all()
    assert (noises[1] > 1).all()


@pytest.mark.parametrize(("rule", "metric"), [("joint", "se_ergodic"), ("joint-bound", "se")])
@pytest.mark.parametrize("hardware", HARDWARE.values(), ids=HARDWARE)
def test_joint_rules_use_real_states_and_do_not_lose_to_their_start(rule, metric, hardware):
    schemes = ["long-term/lmmse/relaxed", f"long-term/lmmse/{rule}", f"short-term/lmmse/{rule}"]
    system = NEAR | {"ris": {"hardware": hardware}}
    keys = small_study(system=system, schemes=schemes, realizations=300, drops=8)
    study = rispipe.load_study(keys, combiners="rzf", power_control={"rules": "max-min"})
    result = rispipe.simulate(study).sel(combiner="rzf", power="max-min").mean("ue")
    se, error = result[metric].values, result[f"{metric}_error"].values
    assert (se[1:] > se[:-1] - 2 * error[:-1]).all()
    assert se[0].mean() < se[1].mean() < se[2].mean()

    stored = rispipe.simulate(
        rispipe.load_study(small_study(system=system, schemes=schemes, drops=1)), stage="estimation"
    )
    used = (stored["amplitude"] * np.exp(1j * stored["phase_rad"])).values
    elements = parts_of(statistics_of(small_system(**system))).hardware
    np.testing.assert_allclose(elements.realise(used / np.abs(used)), used, atol=1e-5)


def test_a_design_sees_no_reported_block_and_no_other_scheme(monkeypatch):
    def phases(**keys):
        study = rispipe.load_study(small_study(system=NEAR, drops=1, **keys))
        return rispipe.simulate(study, stage="estimation")["phase_rad"].sel(scheme=[JOINT])

    JOINT, rng = "long-term/lmmse/joint", Draws.rng
    alone = phases(schemes=JOINT)
    xr.testing.assert_equal(alone, phases(schemes=["short-term/ew/joint", JOINT], realizations=70))
    # Other fading in the reported blocks, which are those of the drop's own streams.
    monkeypatch.setattr(
        Draws, "rng", lambda self, *purpose: rng(self, *purpose, *["x"] * (not self.streams.family))
    )
    xr.testing.assert_equal(alone, phases(schemes=JOINT))


@pytest.mark.parametrize("estimator", ["perfect", "lmmse"])
@pytest.mark.parametrize("users", [1, 2])
def test_short_term_joint_is_not_behind_the_papers_phases_in_rich_scattering(estimator, users):
    never = {"los": "never"}
    propagation = {"correlation": "isotropic", "ue_ris": never, "ue_bs": {"extra_loss_db": 100}}
    ris = {"positions_m": [[200, 50]], "spacing_wavelengths": 0.5, "rows": 1, "columns": 64}
    system = {
        "bs": {"antennas": users},
        "users": {"count": users},
        "ris": ris | {"subsurface": [1, 16 if estimator == "perfect" else 1]},
        "propagation": propagation | {"ris_bs": never},
        "radio": {"max_power_mw": 1e7, "noise_density_dbm_per_hz": -184, "bandwidth_hz": 1e3},
    }
    schemes = [f"short-term/{estimator}/{rule}" for rule in ("relaxed", "joint")]
    study = rispipe.load_study(small_study(system=system, schemes=schemes, realizations=60))
    rates = rispipe.simulate(study)["se_ergodic"].sel(combiner="rzf", power="max-min")
    relaxed, joint = rates.mean("ue").values
    assert relaxed.min() > 0.1
    assert (joint >= relaxed).all()
