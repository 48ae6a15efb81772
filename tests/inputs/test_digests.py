"""A job is given only the settings in its key. A search gets stand-ins, which change nothing."""

from operator import attrgetter

import pytest

import rispipe
from rispipe.derived.auto_settings import searches_before, searches_of
from rispipe.engine.channels import chunk_sizes
from rispipe.graph.memory import SimulationRun
from rispipe.reading.validation import dotted_keys
from rispipe.searches import gains, pilots
from rispipe.settings.simulation import SimulationKeys
from rispipe.stages.tuning import tuning
from rispipe.study.loading import load_study
from tests.inputs.test_idle_keys import OTHER, changing
from tests.stages import run_searches, site_here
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
    "traced": deepmimo_study(
        drops=1,
        realizations=4,
        tuning={"drops": 1, "realizations": 4},
        system={"pilots": {"conventional_repeats": "auto"}},
    ),
}


class Searches(dict):
    """Each search's dataset from the user's whole settings, made when it is first asked for."""

    def __init__(self, keys, change=None):
        (self.simulation,) = load_study(keys, change or {}).scenario(None).simulations
        self.names = searches_of(self.simulation)
        files = SimulationRun(self.simulation).jobs.searches
        self.keys = {name: file.job.key for name, file in zip(self.names, files, strict=True)}

    def __missing__(self, name):
        simulation = self.simulation
        earlier = [self[x] for x in searches_before(simulation, name)]
        self[name] = tuning(simulation, site_here(simulation), name, earlier)
        return self[name]


@pytest.mark.slow
@pytest.mark.parametrize("name", STUDIES)
@pytest.mark.usefixtures("brief")
def test_searches_with_the_same_key_have_the_same_numbers(name, monkeypatch):
    # Chunks of a few blocks, whose size then shapes the draws as it does in a real study.
    monkeypatch.setattr(chunk_sizes, "_CHUNK_ENTRIES", 100)
    monkeypatch.setattr(chunk_sizes, "_FEWEST_BLOCKS", 1)
    monkeypatch.setattr(pilots, "search_repeats", lambda trial, _: trial([2]))
    monkeypatch.setattr(pilots, "search_subsurfaces", lambda trial, shapes: trial(shapes[:1]))
    monkeypatch.setattr(gains, "search_ladder", lambda trial, most: {most: trial([most])[0]})
    before, compared, stale = Searches(STUDIES[name]), set(), []
    for search, given_less in zip(before.names, run_searches(before.simulation), strict=True):
        assert given_less.equals(before[search])
    for key in dotted_keys(SimulationKeys):
        if (value := OTHER.get(key.removeprefix("system."))) is None:
            continue
        try:
            after = Searches(STUDIES[name], changing(key, value))
        except rispipe.InputError:
            continue
        for search in set(before.names) & set(after.names):
            if after.simulation != before.simulation and after.keys[search] == before.keys[search]:
                compared.add(search)
                if not after[search].equals(before[search]):
                    stale.append((key, search))
    assert not stale
    assert compared == set(before.names)


@pytest.mark.parametrize(
    ("stage", "key"),
    [
        ("geometry", "system.bs.antennas"),
        ("correlation", "system.radio.max_power_mw"),
        ("estimation", "system.radio.data_share"),
    ],
)
def test_a_job_cannot_read_a_setting_that_is_not_in_its_key(stage, key):
    (simulation,) = load_study(small_study()).scenario(None).simulations
    given = SimulationRun(simulation).jobs.shard(stage, range(1)).job.given["simulation"]
    attrgetter(key)(simulation)
    with pytest.raises(AttributeError):
        attrgetter(key)(given)
