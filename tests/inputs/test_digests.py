"""A key that is left out of a stage's digest leaves that stage's numbers as they are."""

import pytest

import rispipe
from rispipe.derived.auto_settings import searches_before, searches_of
from rispipe.derived.dependencies import settings_of
from rispipe.engine.channels import chunk_sizes
from rispipe.engine.phases import fixed_design
from rispipe.in_memory.stages import site_here
from rispipe.reading.validation import dotted_keys
from rispipe.searches import gains, pilots
from rispipe.settings.simulation import SimulationKeys
from rispipe.stages.correlation import correlation
from rispipe.stages.estimation import estimation
from rispipe.stages.geometry import geometry
from rispipe.stages.tuning import tuning
from rispipe.study.loading import load_study
from tests.inputs.test_idle_keys import OTHER, changing
from tests.support import merged, small_study
from tests.tracing.test_deepmimo import deepmimo_study

EVERY_SEARCH = {
    "drops": 1,
    "realizations": 4,
    "combiners": "rzf",
    "tuning": {"drops": 1, "realizations": 4},
    "schemes": [
        "conventional/lmmse",
        "short-term/lmmse/relaxed",
        "long-term/lmmse/relaxed",
        "repeater/lmmse",
    ],
    "system": {
        "ris": {"subsurface": "auto", "amplifier": {"gain_db": "auto"}},
        "repeaters": {"element": "tr38901"},
        "pilots": {"conventional_repeats": "auto", "long_term_repeats": "auto"},
    },
}
DELAYED = {
    "radio": {"subbands": "auto", "coherence_samples": "auto"},
    "users": {"speed_kmh": 30},
    "ris": {"control_delay_ms": 1, "amplifier": None},
}
LESS_CONTROL = {
    "schemes": ["codebook/perfect/sweep", "fixed/perfect/joint", "repeater/perfect"],
    "tuning": {"design_ues": 3},
    "system": {
        "ris": {"subsurface": [2, 2], "amplifier": None, "codebook": {"repeats": 1}},
        "repeaters": {"gain_db": 90, "columns": 4, "codebook": {"repeats": 1}},
        "pilots": {"conventional_repeats": 2, "long_term_repeats": 2, "repeater_repeats": 2},
    },
}
STUDIES = {
    "drawn": small_study(**EVERY_SEARCH),
    "delayed": small_study(**merged(EVERY_SEARCH, {"system": DELAYED})),
    "less control": small_study(**merged(EVERY_SEARCH, LESS_CONTROL)),
    "traced": merged(deepmimo_study(), {"drops": 1, "realizations": 4}),
}


class Stages(dict):
    """Each stage's dataset, made when it is first asked for."""

    def __init__(self, keys, change=None):
        (self.simulation,) = load_study(keys, change or {}).scenario(None).simulations
        searches = [f"tuning {name}" for name in searches_of(self.simulation)]
        self.names = ["geometry", "correlation", *searches, "estimation"]

    def inputs(self, stage):
        if stage.startswith("tuning"):
            return [f"tuning {x}" for x in searches_before(self.simulation, stage.split()[1])]
        return self.names[: self.names.index(stage)]

    def identity(self, stage):
        return [settings_of(stage, self.simulation), *map(self.identity, self.inputs(stage))]

    def __missing__(self, stage):
        simulation, given = self.simulation, [self[name] for name in self.inputs(stage)]
        if stage == "geometry":
            self[stage] = geometry(simulation, [0], site_here(simulation))
        elif stage == "correlation":
            self[stage] = correlation(simulation, *given)
        elif stage == "estimation":
            self[stage] = estimation(simulation, *given[:2], given[2:])
        else:
            self[stage] = tuning(simulation, site_here(simulation), stage.split()[1], given)
        return self[stage]


@pytest.mark.slow
@pytest.mark.parametrize("name", STUDIES)
def test_stages_with_the_same_digest_have_the_same_numbers(name, monkeypatch):
    # Chunks of a few blocks, whose size then shapes the draws as it does in a real study.
    monkeypatch.setattr(chunk_sizes, "_CHUNK_ENTRIES", 100)
    monkeypatch.setattr(chunk_sizes, "_FEWEST_BLOCKS", 1)
    monkeypatch.setattr(pilots, "search_repeats", lambda trial, _: trial([2]))
    monkeypatch.setattr(pilots, "search_subsurfaces", lambda trial, shapes: trial(shapes[:1]))
    monkeypatch.setattr(gains, "search_ladder", lambda trial, most: {most: trial([most])[0]})
    monkeypatch.setattr(fixed_design, "STEPS", 6)
    before, compared, stale = Stages(STUDIES[name]), set(), []
    for key in dotted_keys(SimulationKeys):
        if (value := OTHER.get(key.removeprefix("system."))) is None:
            continue
        try:
            after = Stages(STUDIES[name], changing(key, value))
        except rispipe.InputError:
            continue
        for stage in set(before.names) & set(after.names):
            if after.simulation != before.simulation and after.identity(stage) == before.identity(
                stage
            ):
                compared.add(stage)
                if not after[stage].equals(before[stage]):
                    stale.append((key, stage))
    assert not stale
    assert compared >= set(before.names) - {"estimation"}
