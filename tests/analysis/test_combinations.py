"""Features that work alone work together, from a study's keys through to its report."""

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from rispipe.pipeline.planning.freezing import FrozenStudy
from rispipe.pipeline.planning.resources import Resources
from rispipe.study.loading import load_study
from tests.support import REPOSITORY, merged, run_to_report

BASE = {
    "drops": 2,
    "realizations": 4,
    "combiners": "rzf",
    "tuning": {"drops": 1, "realizations": 2, "design_ues": 4},
    "schemes": ["conventional/lmmse", "long-term/lmmse/relaxed"],
    "system": {
        "bs": {"antennas": 4},
        "users": {"count": 2},
        "ris": {"rows": 2, "columns": 4, "subsurface": [2, 2]},
        "radio": {"coherence_samples": 60},
        "pilots": {"conventional_repeats": 2, "repeater_repeats": 2},
    },
}
CANDIDATES = [
    {"position_m": [200, 60, 10], "boresight_deg": -90},
    {"position_m": [200, -60, 10], "boresight_deg": 90},
    {"position_m": [320, 0, 15], "boresight_deg": 180},
]
RIVAL = {"schemes": ["repeater/lmmse"]}
JOINT = {"schemes": ["short-term/perfect/joint"]}  # too slow to draw often
SUM_RATE = {
    "schemes": ["short-term/lmmse/joint-sum"],
    "combiners": ["wmmse", "zf"],
    "power_control": {"rules": "equal"},
    "answer": {"metric": "sum_se"},
    "system": {"users": {"weights": [1, 3]}},
    "dataset": {"scheme": "short-term/lmmse/joint-sum"},
}
PATTERNS = {
    "schemes": ["short-term/lmmse/joint"],
    "system": {"pilots": {"patterns": 3}},
    "answer": {"metric": "nmse_cascaded"},
}
FROM_PILOTS = merged(PATTERNS, {"answer": {"metric": "se"}, "parameters": {"regularisation": 2}})
FROM_PILOTS["schemes"] = ["short-term/ew/best-pattern"]
FROM_PILOTS["plugins"] = str(REPOSITORY / "config/examples/best_pattern.py")
TEXTBOOK = {
    "system": {
        "propagation": {"model": "power-law", "correlation": "independent", "los_phase": "fixed"}
        | {"ue_bs": {"exponent": 3.5}, "ue_ris": {"rician_db": 5}},
        "ris": {"area_factor": False},
        "pilots": {"free": True},
    }
}


def ris(**keys):
    return {"system": {"ris": keys}}


def radio(**keys):
    return {"system": {"radio": keys}}


# A study takes at most one feature of each group. Their schemes add up.
GROUPS = {
    "short-term": [{"schemes": [f"short-term/{x}"]} for x in ("ew/ascent", "perfect/relaxed")],
    "less control": [{"schemes": ["fixed/lmmse/joint"]}, {"schemes": ["codebook/ls/sweep"]}],
    "beams": [{"system": {"bs": {"chains": 2}}}],
    "rival": [
        RIVAL,
        RIVAL | {"system": {"repeaters": {"columns": 2, "placement": {"candidates": CANDIDATES}}}},
        RIVAL | {"system": {"repeaters": {"positions_m": [[190, 30]], "gain_db": 70}}},
    ],
    "places": [
        ris(placement={"count": 2, "candidates": CANDIDATES}),
        ris(rows=[2, 4], names=["north", "south"]),
        ris(positions_m=[[200, 50]], tile=[2, 2]),
    ],
    "amplifier": [ris(amplifier={"gain_db": "auto"}), ris(amplifier={"gain_db": 40})],
    "hardware": [ris(hardware={"phase_bits": 1}), ris(element="cosine", boresight_deg=-150)],
    "neighbours": [
        {"system": {"neighbours": {"noise_rise_db": 5}}},
        {"system": {"neighbours": {"spacing_m": 500}, "bs": {"element": "tr38901"}}},
        {"system": {"neighbours": {"positions_m": [[450, 80]], "load": 1}}},
    ],
    "link": [radio(link="downlink")],
    "textbook": [TEXTBOOK],
    "net rates": [radio(data_share=0.5)],
    "modem": [radio(max_se=1)],
    "band": [radio(subbands=2), radio(subbands="auto")],
    "delay": [{"system": {"users": {"speed_kmh": 30}, "ris": {"control_delay_ms": 2}}}],
    "pilots": [ris(subsurface="auto"), {"system": {"pilots": {"long_term_repeats": "auto"}}}],
    "users": [
        {"system": {"users": {"area_m": [[230, -20], [290, -20], [250, 20]]}}},
        {"system": {"users": {"positions_m": [[240, 0], [260, 10], [280, -10]]}}},
    ],
    "processing": [{"combiners": ["mmse", "mr", "zf"]}, {"power_control": {"rules": "sum-se"}}],
    "answer": [
        {"answer": {"metric": "outage", "threshold": "0.2 Mbit/s"}},
        {"answer": {"metric": "nmse", "statistic": "q90"}},
        {"answer": {"metric": "sum_se", "measure": "se"}},
        {"answer": {"metric": "sinr_db"}},
        {
            "answer": {"metric": "energy_efficiency"},
            "plugins": str(REPOSITORY / "config/examples/energy_efficiency.py"),
        },
    ],
    "effort": [{"precision": 0.5}, {"realizations": "auto"}],
    "cases": [
        {"what_if": "auto"},
        {"what_if": {"one": {"users.count": 1}, "loud": {"max_power_dbm": 30}}},
    ],
    "sweep": [
        {"sweep": {"users.count": [1, 2]}},
        {"sweep": {"repeaters.gain_db": [60, 70], "amplifier.gain_db": [20]}},
        {"sweep": {"bs.boresight_deg": [0], "bandwidth_hz": [1e5, 1e6]}},
    ],
}


def study_of(features):
    keys = BASE
    for feature in features:
        keys = merged(keys, feature) | {"schemes": keys["schemes"] + feature.get("schemes", [])}
    return load_study(keys)


@pytest.mark.slow
@pytest.mark.usefixtures("brief")
@settings(max_examples=10)
@given(st.tuples(*(st.sampled_from([{}, {}, *group]) for group in GROUPS.values())))
@example([GROUPS["places"][0], RIVAL, GROUPS["neighbours"][2]])
@example([GROUPS["sweep"][1], RIVAL])
@example(
    [
        *GROUPS["less control"],
        *(GROUPS[x][0] for x in ("beams", "amplifier", "link", "effort", "cases")),
        *(GROUPS[x][1] for x in ("rival", "neighbours", "places")),
    ]
)
@example(
    [
        JOINT,
        *(GROUPS[x][0] for x in ("beams", "hardware", "link", "modem", "band", "delay")),
        GROUPS["neighbours"][1],
    ]
)
@example(
    [
        SUM_RATE,
        TEXTBOOK,
        *GROUPS["less control"],
        *(GROUPS[x][0] for x in ("beams", "link", "modem", "band", "delay", "cases", "rival")),
        *(GROUPS[x][1] for x in ("amplifier", "neighbours")),
    ]
)
@example(
    [
        FROM_PILOTS,
        *(GROUPS[x][0] for x in ("beams", "link", "band", "cases", "hardware")),
        *(GROUPS[x][1] for x in ("amplifier", "neighbours", "places")),
    ]
)
@example(
    [
        PATTERNS,
        GROUPS["delay"][0],
        GROUPS["places"][0],
        GROUPS["processing"][0],
        GROUPS["effort"][1],
    ]
)
def test_any_combination_runs_through_to_its_answer(features):
    study = study_of(features)
    assert Resources(FrozenStudy.of(study).plan).forecast().cpu_seconds > 0
    results, tables, page = run_to_report(study)
    rates = results["baseline"]["se_ergodic"].isel(ue=0)
    assert np.isfinite(rates).all()
    assert (rates >= 0).all()
    assert len(tables.answers) == len(study.scenario(None).simulations)
    assert tables.answers["ris_pays"].isin(["undecided", "no service"]).all()  # from two drops
    assert "Is a RIS worth having?" in page
