"""A case's numbers are those of a study that says so, and each verdict says whether it survives."""

import re

import numpy as np
import pytest

import rispipe
from rispipe.derived.cells import usual_spacing_m
from rispipe.locations import PACKAGE
from rispipe.pipeline.planning.freezing import FrozenStudy
from tests.support import merged, run_to_report, small_study, small_system

SCHEMES = ["conventional/lmmse", "short-term/lmmse/relaxed", "long-term/lmmse/relaxed"]


def study_of(**changes):
    keys = small_study(drops=12, realizations=10, combiners="rzf", schemes=SCHEMES)
    return rispipe.load_study(merged(keys, changes))


def tables_of(**changes):
    return run_to_report(study_of(**changes))[1]


def direct(extra_loss_db):
    return {"propagation": {"ue_bs": {"extra_loss_db": extra_loss_db}}}


def assert_same_answer(case, answers):
    for row in case.to_dict("records"):
        name = f"{row['question']}_gain"
        expected = answers.iloc[0][[name, f"{name}_low", f"{name}_high"]].astype(float)
        np.testing.assert_allclose([row["gain"], row["low"], row["high"]], expected, rtol=1e-4)
        assert row["verdict"] == answers.iloc[0][f"{row['question']}_pays"]
    assert list(case["question"]) == ["ris", "estimation"]


def test_each_built_in_case_is_the_study_with_that_change():
    table = tables_of(what_if="auto").what_if
    changes = {
        "as-given": {},
        "direct-link-weaker": direct(20),
        "direct-link-stronger": direct(0),
        "real-ris": {"ris": {"hardware": {"phase_bits": 1, "loss_db": 4.3}}},
        "neighbours": {"neighbours": {"spacing_m": usual_spacing_m(small_system())}},
    }
    assert list(table["case"].unique()) == list(changes)
    for case, system in changes.items():
        assert_same_answer(table[table["case"] == case], tables_of(system=system).answers)


@pytest.mark.parametrize(
    "system",
    [
        {"users": {"count": 5}},
        {"radio": {"bandwidth_hz": 1e5}},
        {"ris": {"rows": 8, "subsurface": "auto"}},
        {"radio": {"max_power_mw": 1}, "pilots": {"conventional_repeats": "auto"}},
    ],
)
def test_a_users_case_is_the_study_with_its_keys_and_its_own_searches(system):
    keys = {"answer": {"metric": "outage", "threshold": "0.3 Mbit/s"}}
    keys |= {"tuning": {"drops": 2, "realizations": 4}}
    table = tables_of(what_if={"<my> case": system}, **keys).what_if
    expected = tables_of(system=system, **keys).answers
    assert_same_answer(table[table["case"] == "<my> case"], expected)


def test_cases_leave_the_studys_own_numbers_alone():
    plain, tried = (rispipe.simulate(study_of(**x)) for x in ({}, {"what_if": "auto"}))
    assert not [name for name in plain if "real_ris" in name or "direct" in name]
    for name in plain:
        np.testing.assert_array_equal(plain[name], tried[name])


def test_a_case_runs_only_what_it_changes():
    cases = ["real-ris", {"same": {"max_power_mw": 2000}, "loud": {"repeaters.gain_db": 60}}]
    schemes = [*SCHEMES, "long-term/ls/zero", "repeater/lmmse"]
    study = study_of(what_if=cases, schemes=schemes, combiners=["mr", "rzf"], drops=300)
    plan = FrozenStudy.of(study).plan
    jobs = [job for job in plan.jobs.values() if job.subject.check]
    assert not {job.rule for job in jobs} & {"geometry", "correlation"}  # they are the study's
    ran = {job.subject.check: job.subject.simulation for job in jobs}
    assert {check: list(x.schemes) for check, x in ran.items()} == {
        "real_ris": SCHEMES[1:],
        "if_loud": ["repeater/lmmse"],
    }
    assert {(x.combiners, x.power_control.rules, x.drops) for x in ran.values()} == {
        (("rzf",), ("max-min",), 100)
    }


def test_cases_go_along_a_sweep_whose_axis_is_named_like_a_column():
    sweep = {"case": {"few": {"users.count": 2}, "many": {"users.count": 4}}}
    table = tables_of(sweep=sweep, what_if={"busy": {"users.count": 4}}).what_if
    gains = table.set_index(["swept_case", "case", "question"])["gain"].sort_index()
    np.testing.assert_allclose(gains["few", "busy"], gains["many", "as-given"])
    assert ("many", "busy") not in gains.index  # where it changes nothing


def test_any_text_can_name_a_case():
    names = ["no max_se", "雨", "雪", "$x^$", "a b", "a-b", "real ris", "=1+1"]
    cases = {name: {"seed": seed} for seed, name in enumerate(names, 2)}
    table = tables_of(what_if=["real-ris", cases], drops=3).what_if.query("question == 'ris'")
    assert list(table["case"]) == ["as-given", "real-ris", *names]
    assert table["gain"].is_unique


def test_a_verdict_names_the_case_that_turns_it():
    cases = {"clear sight": {"ue_bs.extra_loss_db": -40}, "reseeded": {"seed": 2}}
    keys = {"system": direct(40), "answer": {"least_service": 0}}
    _, tables, page = run_to_report(study_of(what_if=cases, **keys))
    row = tables.answers.iloc[0]
    assert (row["ris_pays"], row["ris_turned_by"]) == ("yes", "clear sight")
    assert re.search(r"With “clear sight” it is “no”, at a ratio of .*holds with “reseeded”", page)
    _, tables, page = run_to_report(study_of(what_if={"reseeded": {"seed": 2}}, **keys))
    assert tables.answers.iloc[0]["ris_turned_by"] == "none"
    assert "This holds in every case: with “reseeded”." in page


@pytest.mark.parametrize(("max_se", "is_capped"), [(0.01, True), (30, False)])
def test_a_tie_at_the_modems_ceiling_is_called_one(max_se, is_capped):
    keys = {"system": direct(-20) | {"radio": {"max_se": max_se}}, "answer": {"least_service": 0}}
    _, tables, page = run_to_report(study_of(**keys))
    assert tables.answers.iloc[0]["ris_at_ceiling"] == is_capped
    assert ("Both are at the modem's ceiling" in page) == is_capped


def test_only_the_question_whose_two_sides_are_at_the_ceiling_is_said_to_be():
    blocked = {"radio": {"max_se": 1}, "propagation": {"ue_bs": {"extra_loss_db": 60}}}
    blocked["users"] = {"count": 1}
    keys = {"extends": str(PACKAGE / "cli/starter.yaml"), "drops": 3, "what_if": "none"}
    (row,) = run_to_report(rispipe.load_study(keys, system=blocked))[1].answers.to_dict("records")
    assert row["estimation_at_ceiling"]
    assert not row["ris_at_ceiling"]


def test_drop_files_have_their_direct_links_shifted_too():
    keys = {"drop_files": "tests/reference/small-los.json", "realizations": 10}
    result = rispipe.simulate(rispipe.load_study(keys | {"what_if": "direct-link"}))
    without_ris = result.sel(scheme="conventional/lmmse", combiner="rzf", power="max-min").mean()
    weaker, stronger = (without_ris[f"se_{x}_direct"] for x in ("weaker", "stronger"))
    assert weaker < without_ris["se"] < stronger


@pytest.mark.parametrize(
    ("what_if", "words"),
    [
        (["wall"], "no built-in case 'wall'. Did you mean 'walls'"),
        ({"rain": 5}, "rain: is not a section"),
        ({"as-given": {"seed": 2}}, "is reserved"),
        ({"rain": {"extra_los_db": 5}}, "is not a setting"),
        ({"rain": {"max_power_mw": -1}}, "what_if.rain.max_power_mw: -1 is out of range"),
        ({"more": {"drops": 5}}, "a case keeps the study's drops"),
        ({"odd": {"ris.rows": 5}}, "subsurface"),
    ],
)
def test_a_wrong_case_is_refused(what_if, words):
    with pytest.raises(rispipe.InputError, match=re.escape(words)):
        study_of(what_if=what_if)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"what_if": "walls"}, "it needs a scene"),
        ({"what_if": "real-ris", "schemes": SCHEMES[:1]}, "a verdict needs a scheme with a RIS"),
        ({"what_if": "direct-link", "schemes": [SCHEMES[0], "repeater/lmmse"]}, "a verdict needs"),
        ({"what_if": {"fast": {"speed_kmh": 30}}}, "what_if.fast.speed_kmh: has no effect"),
    ],
)
def test_a_case_that_can_do_nothing_is_noted(changes, words):
    assert any(words in note for note in study_of(**changes).notes)


def test_a_scenario_replaces_the_studys_cases():
    scenarios = {"all": {}, "own": {"what_if": {"b": {"seed": 3}}}, "off": {"what_if": "none"}}
    study = study_of(what_if={"a": {"seed": 2}, "real-ris": None}, scenarios=scenarios)
    names = [[case.name for case in x.cases(0)] for x in study.scenarios.values()]
    assert names == [["real-ris", "a"], ["b"], []]
    assert [key for key in study.figures if "what-if" in key] == ["all-what-if", "own-what-if"]
