"""Every key, changed in many settings, is flagged as idle exactly where it changes nothing."""

import hashlib
import io
import warnings
from functools import reduce
from typing import ClassVar

import pytest

import rispipe
from rispipe.figures.plots import figure_table
from rispipe.figures.render import compose
from rispipe.graph import execute
from rispipe.graph.memory import Memory, SimulationRun
from rispipe.locations import shipped_studies
from rispipe.reading.validation import dotted_keys
from rispipe.settings.presentation import Figure, Style
from rispipe.settings.simulation import SimulationKeys
from rispipe.study.loading import load_study
from rispipe.tasks import run_here
from tests.stages import run_drops
from tests.support import REFERENCE, REPOSITORY, paper_study, small_study
from tests.tracing.test_deepmimo import deepmimo_study

AREA = [[210, -30], [290, -20], [250, 40]]
OTHER = {
    **{"seed": 2, "drops": 1, "realizations": 5, "combiners": "mmse"},
    "schemes": "short-term/ls/random",
    **{"power_control.rules": "sum-se", "power_control.tolerance": 0.1},
    **{"tuning.drops": 2, "tuning.realizations": 3, "tuning.metric": "se_ergodic"},
    **{"tuning.phases": "zero", "tuning.design_ues": 9, "bs.chains": 5},
    **{"repeaters.rows": 3, "repeaters.columns": 3},
    **{
        f"{section}.codebook.{key}": value
        for section in ("ris", "repeaters")
        for key, value in {"beams": 5, "repeats": 40, "period_blocks": 3, "averaged": 1}.items()
    },
    **{"bs.antennas": 6, "bs.rows": 2, "bs.spacing_wavelengths": 0.7, "bs.position_m": [5, 5]},
    **{"bs.height_m": 15, "bs.boresight_deg": 20, "bs.tilt_deg": 10, "bs.element": "tr38901"},
    **{"bs.gain_dbi": 3, "users.count": 1, "users.x_range_m": [30, 260], "users.gain_dbi": 2},
    **{"users.y_range_m": [0, 40], "users.height_m": 2, "users.min_distance_m": 70},
    **{"users.positions_m": [[230, 0], [240, 9], [250, -9]], "users.area_m": [[20, 0], *AREA]},
    **{"ris.positions_m": [[170, 45], [175, -45]], "ris.height_m": 14, "ris.boresight_deg": -70},
    **{"ris.tilt_deg": 10, "ris.element": "cosine", "ris.rows": 8, "ris.columns": 12},
    **{"pilots.free": True, "pilots.patterns": 2, "ris.area_factor": False},
    "ris.names": ["north", "south"],
    **{"radio.subbands": 3, "propagation.delay_spread_ns": 900},
    **{"users.speed_kmh": 50, "ris.control_delay_ms": 3},
    **{"ris.spacing_wavelengths": 0.4, "ris.subsurface": [4, 2], "ris.tile": [2, 2]},
    **{"ris.hardware.phase_bits": 1, "ris.hardware.states": [[30, 0.5], [200, 0.9]]},
    **{"ris.hardware.amplitude.minimum": 0.3, "ris.hardware.amplitude.steepness": 3},
    **{"ris.hardware.amplitude.offset_deg": 20, "ris.hardware.loss_db": 3},
    **{
        f"propagation.{key}": value
        for key, value in {
            **{"model": "two-slope", "carrier_ghz": 3, "specular_paths": 2, "los_share": 0.8},
            **{"path_azimuth_range_deg": 20, "path_elevation_range_deg": 5},
            **{"correlation": "exact", "azimuth_spread_deg": 5, "elevation_spread_deg": 5},
            **{"ris_diffuse_centre": "los", "ue_bs.los": "always", "ue_ris.los": "never"},
            **{"ris_bs.los": "never", "los_phase": "fixed"},
            **{
                f"{x}.{key}": value
                for x in ("ue_bs", "ue_ris", "ris_bs")
                for key, value in {"exponent": 3, "loss_at_1m_db": 45, "rician_db": 4}.items()
            },
            **{
                f"{x}.{y}_loss_db": 4
                for x in ("ue_bs", "ue_ris", "ris_bs")
                for y in ("extra", "rician")
            },
            **{"microcell.los_range_m": 3000, "microcell.rician_slope_db_per_m": 0.01},
            **{
                f"microcell.{x}_{y}_db": z
                for x in ("los", "nlos")
                for y, z in [("loss", 36), ("slope", 30), ("shadowing", 2)]
            },
            "microcell.rician_factor_db": 5,
        }.items()
    },
    **{"radio.link": "downlink", "radio.max_power_mw": 50, "radio.max_power_dbm": 17},
    **{"radio.bs_power_mw": 50, "radio.bs_power_dbm": 17, "radio.bandwidth_hz": 2e6},
    **{"radio.noise_figure_db": 3, "radio.ue_noise_figure_db": 3, "radio.coherence_samples": 900},
    **{"radio.noise_density_dbm_per_hz": -170, "pilots.power_mw": 5, "pilots.power_dbm": 7},
    **{"pilots.conventional_repeats": 7, "pilots.long_term_repeats": 4},
    **{"scene.points": 3, "scene.seed": 2, "scene.outdoor": False, "scene.rays": 500},
    **{"scene.ris_rays": 500, "scene.depth": 1, "scene.diffraction": False},
    **{"scene.max_rays": 50_000, "scene.guessed_height_m": 20, "radio.bs_eirp_dbm": 30},
    **{
        "scene.links": "traced",
        "scene.refraction": True,
        "scene.scattering": 0.5,
        "radio.max_se": 0.01,
    },
    **{
        f"{section}.{key}": value
        for section in ("ris.amplifier", "repeaters")
        for key, value in {
            **{"gain_db": 50, "max_gain_db": 20, "max_output_dbm": -50, "noise_figure_db": 60}
        }.items()
    },
    **{"repeaters.element": "tr38901", "repeaters.gain_dbi": 4, "repeaters.height_m": 20},
    **{"repeaters.positions_m": [[150, 60], [150, -60]], "repeaters.boresight_deg": 10},
    **{"repeaters.tilt_deg": 20, "pilots.repeater_repeats": 5},
    **{
        f"neighbours.{key}": value
        for key, value in {
            **{"noise_rise_db": 3, "spacing_m": 400, "positions_m": [[500, 0]], "sectors": 3},
            **{"load": 0.3, "height_m": 30, "boresight_deg": 50, "tilt_deg": 20, "gain_dbi": 3},
            **{"element": "tr38901", "power_dbm": 40, "uplink_p0_dbm": -100, "uplink_alpha": 0.6},
            **{"points": 3, "rays": 500},
        }.items()
    },
}
PLUGINS = {"propagation.model": {"plugins": str(REPOSITORY / "config/examples/own_design.py")}}
# These are other ways to write a key above, or they choose the scene. Other tests cover them.
SPELLINGS = (
    "_file",
    "position_deg",
    "positions_deg",
    "area_deg",
    "crs",
    "compass_deg",
    "origin_deg",
    "materials",
    ".name",
    ".file",
    "deepmimo",
    "buildings",
    "projection",
    "parameters",
    ".headings",
    ".where",
)
# These always change what is reported, though maybe no SE. Other tests cover them too.
PRESENTED = {"radio.data_share", "scene.credit", "users.weights"}


def site(**system):
    return small_study(system=system)


def los(rule):
    return {kind: {"los": rule} for kind in ("ue_bs", "ue_ris", "ris_bs")}


WITH_Z = {"bs": {"position_m": [0, 0, 9]}, "ris": {"positions_m": [[200, 50, 9], [200, -50, 9]]}}
SETTINGS = {
    "plain": site(),
    "given positions": site(
        **WITH_Z, users={"positions_m": [[230, 9, 1], [260, 0, 1], [220, 0, 1]]}
    ),
    "polygon, one path": site(users={"area_m": AREA}, propagation={"specular_paths": 1}),
    "always LOS, downlink": site(propagation=los("always"), radio={"link": "downlink"}),
    "never LOS": site(propagation=los("never")),
    "umi, isotropic": site(
        propagation={"model": "umi", "correlation": "isotropic"}, users={"height_m": 1.5}
    ),
    "no RIS scheme": site(ris={"positions_m": [[165, 50], [165, -50]]})
    | {"schemes": "conventional/perfect", "power_control": {"rules": "full"}},
    "long-term alone": site(pilots={"long_term_repeats": 2}) | {"schemes": "long-term/lmmse/zero"},
    "one antenna": site(bs={"antennas": 1}, ris={"hardware": {"amplitude": {"minimum": 0.5}}}),
    "searches": site(ris={"subsurface": "auto"}) | {"tuning": {"drops": 1, "realizations": 2}},
    "drop files": paper_study(drop_files=str(REFERENCE / "small-multipath.json")),
    "wide and moving": site(
        radio={"subbands": 2}, users={"speed_kmh": 20}, ris={"control_delay_ms": 1}
    )
    | {"schemes": "short-term/lmmse/relaxed"},
    "a ring of sectors, downlink": site(
        neighbours={"spacing_m": 500, "sectors": 3, "load": 0.6},
        bs={"element": "tr38901"},
        users={"count": 2},
        radio={"link": "downlink"},
    )
    | {"schemes": "long-term/lmmse/relaxed"},
    "scene": deepmimo_study(),
    "repeaters": site(repeaters={"gain_db": 90}, pilots={"repeater_repeats": 2})
    | {"schemes": "repeater/lmmse", "tuning": {"drops": 1, "realizations": 2}},
    "less control": site(
        ris={"codebook": {"beams": 8, "repeats": 1}},
        repeaters={"gain_db": 90, "columns": 4, "codebook": {"beams": 8, "repeats": 1}},
        pilots={"repeater_repeats": 2, "long_term_repeats": 2},
    )
    | {"schemes": ["codebook/perfect/sweep", "repeater/perfect"]},
    "repeaters apart, active RISs": site(
        repeaters={"positions_m": [[190, 40]], "element": "tr38901"},
        ris={"amplifier": {"gain_db": 40}},
        pilots={"repeater_repeats": 2, "long_term_repeats": 2},
    )
    | {"schemes": ["repeater/lmmse", "long-term/lmmse/relaxed"]}
    | {"tuning": {"drops": 1, "realizations": 2}},
}


# Where a setting cannot take the value above: one that it can, or words of its refusal.
INSTEAD = {
    "drop files": {"ris.columns": 16},
    "a ring of sectors, downlink": {"neighbours.element": "isotropic"},
    "scene": {
        "users.min_distance_m": 12,
        "ris.names": "north",
        "users.area_m": [[15, -5], [45, -5], [45, 4]],
    },
}
NO_CARRIER = {"propagation.carrier_ghz": "has no carrier frequency"}
REFUSED = dict.fromkeys(SETTINGS, NO_CARRIER) | {
    "umi, isotropic": {},
    "given positions": NO_CARRIER | {"users.min_distance_m": "is within 70 m"},
    "one antenna": NO_CARRIER
    | {"bs.chains": "more than", "bs.rows": "do not fill", "ris.hardware.states": "replace"},
    "drop files": {"users.count": "those of 4 UEs"},
    "scene": {
        **dict.fromkeys(["bs.position_m", "ris.positions_m"], "has no transmitter"),
        **{"users.positions_m": "has no paths", "propagation.carrier_ghz": "is traced at 3.5"},
    },
}


class Keeping(Memory):
    """Runs that agree in a job's key share that job."""

    held: ClassVar = {}

    def _shelf(self, job):
        return self.held

    def get(self, file):
        if file.job.label not in self.held:
            execute.run(file.job, self, run=run_here)
        return self.held[file.job.label][0]


_numbers = {}


def numbers(scenario, drops):
    (simulation,) = scenario.with_drops(drops).simulations
    if (key := simulation.model_dump_json()) not in _numbers:
        stages = SimulationRun(simulation)
        stages.memory = Keeping()
        result = run_drops(simulation, range(simulation.drops), stages)
        shown = ["se", "se_ergodic", *["rsrp_dbm"] * bool(simulation.system.scene)]
        datasets = [result[shown], *stages.searches()]
        _numbers[key] = [x.values for each in datasets for x in each.variables.values()]
    return _numbers[key]


def is_idle(changed, scenario, flagged):
    """Most changes show in the first drop, and then the others need not run."""
    counts = [None] if flagged else [1, None]  # None is all
    return all(are_alike(numbers(changed, drops), numbers(scenario, drops)) for drops in counts)


def changing(key, value):
    for step in reversed(key.split(".")):
        value = {step: value}
    return value


def value_of(key, simulation):
    return reduce(lambda section, step: getattr(section, step, None), key.split("."), simulation)


def are_alike(first, second):
    return len(first) == len(second) and all(
        one.shape == other.shape
        and (abs(one - other) <= 1e-5 * abs(other) if one.dtype.kind == "f" else one == other).all()
        for one, other in zip(first, second, strict=True)
    )


def test_every_key_has_another_value_here():
    keys = {key.removeprefix("system.") for key in dotted_keys(SimulationKeys)}
    keys = {key for key in keys if ".placement." not in key}  # each would start a search
    keys = {key for key in keys if "measurements." not in key}  # `test_drive_test.py` has these
    assert {key for key in keys if not key.endswith(SPELLINGS)} == OTHER.keys() | PRESENTED


@pytest.mark.slow
@pytest.mark.parametrize("setting", SETTINGS)
def test_a_key_is_flagged_exactly_if_it_changes_nothing(setting):
    Keeping.held.clear()
    _numbers.clear()
    base = SETTINGS[setting] | {"realizations": 4, "combiners": "rzf"}
    base |= {} if "drop_files" in base else {"drops": 3}
    scenario = load_study(base).scenario(None)
    (simulation,) = scenario.simulations
    other, wrong, refused = OTHER | INSTEAD.get(setting, {}), [], {}
    for key in dotted_keys(SimulationKeys):
        name = key.removeprefix("system.")
        if name not in other or (name.startswith("scene.") and not simulation.system.scene):
            continue
        is_alone = not simulation.system.neighbours
        if is_alone and name.startswith("neighbours.") and name != "neighbours.noise_rise_db":
            continue
        try:
            study = load_study(base, changing(key, other[name]), PLUGINS.get(name, {}))
            flagged = any(f" {key}: has no effect" in note for note in study.notes)
            idle = is_idle(study.scenario(None), scenario, flagged)
        except rispipe.InputError as error:
            refused[name] = " ".join(error.problems)
            continue
        if value_of(key, simulation) != other[name] and flagged != idle:
            wrong.append((name, "flagged" if flagged else "not flagged"))
    assert not wrong
    assert refused.keys() == REFUSED[setting].keys()
    assert all(words in refused[name] for name, words in REFUSED[setting].items())


def test_a_sweep_is_flagged_once_and_only_if_no_point_has_a_use_for_the_key():
    idle = load_study(site(**WITH_Z) | {"sweep": {"ris.height_m": [5, 10, 20]}})
    assert [x.split(": ")[1] for x in idle.notes if "no effect" in x] == ["sweep.ris.height_m"]
    keys = site(propagation={"los_share": 0.3}) | {"sweep": {"specular_paths": [1, 2]}}
    assert not load_study(keys).notes


@pytest.mark.parametrize(
    "source", [*shipped_studies(), REPOSITORY / "rispipe/cli/starter.yaml"], ids=str
)
def test_no_shipped_study_is_flagged(source):
    true = "needs Sionna", "uma was fitted for 25 m", "1 of 6 sites are outside"
    if source == "paper-method":  # which leaves searches of the RIS's pilots to its children
        true += ("tuning.phases: has no effect",)
    assert not [note for note in load_study(source).notes if not any(x in note for x in true)]


OTHER_IN_FIGURE = {
    **{
        "title": "A",
        "x_label": "B",
        "y_label": "C",
        "x_range": [1, 2],
        "y_range": [1, 2],
        "math": True,
    },
    **{"metric": "throughput", "measure": "se_ergodic_upper", "threshold": 0.2, "combiner": "mr"},
    **{"power": "sum-se", "statistic": "q10", "shows": "gain", "scheme": "long-term/lmmse/relaxed"},
    **{
        "threshold_mbit_per_s": 0.2,
        "threshold_rsrp_dbm": -90,
        "cell_m": 30,
        "bands": False,
        "x_scale": "log",
        "y_scale": "log",
        "fitted": False,
    },
    **{"legend": "none", "names": "short", "against": "pilot_length", "link": "ue_bs"},
    **{"drop": 1, "ris": 1, "ue": 1, "overlays": [{"points": [[1.5, 0.5]]}]},
}


@pytest.mark.slow
@pytest.mark.parametrize(
    "figure",
    [
        {"kind": "cdf", "at": {"antennas": 2, "count": 2}},
        *({"kind": kind, "at": {"antennas": 2}} for kind in ("sweep", "ranking", "coverage")),
        {"kind": "decision"},
        {"kind": "deployment"},
    ],
    ids=lambda figure: figure["kind"],
)
def test_a_figures_key_is_flagged_exactly_if_it_changes_nothing(figure):
    assert Figure.model_fields.keys() - OTHER_IN_FIGURE.keys() == {
        "kind",
        "scenario",
        "curves",
        "at",
    }
    keys = small_study(sweep={"antennas": [2, 4], "count": [1, 2, 3]}, realizations=4)
    keys["power_control"] = {"rules": ["full", "max-min", "sum-se"]}
    result = rispipe.simulate(load_study(keys))

    def drawn(**changes):
        study = load_study(keys | {"figures": {"one": figure | changes}})
        own, scenario = study.figures["one"], study.scenario(None)
        point = {"antennas": 0, "count": 2} if own.kind == "deployment" else {}
        table = figure_table(own, {"baseline": result.isel(point)}, scenario)
        with warnings.catch_warnings(action="ignore"):  # of so small a canvas
            compose(own, table, Style()).savefig(image := io.BytesIO(), format="raw", dpi=40)
        return hashlib.sha256(image.getvalue()).digest(), study.notes

    before = drawn()[0]
    for key, value in OTHER_IN_FIGURE.items():
        after, notes = drawn(**{key: value})
        assert any(f"one.{key}: has no effect" in x for x in notes) == (after == before), key
