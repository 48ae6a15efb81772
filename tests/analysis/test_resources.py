"""How cores are shared out, and what a study is expected to take."""

import subprocess
import sys
import tracemalloc

import pytest

import rispipe
from rispipe.cli.main import main
from rispipe.forecast.simulations import Cost
from rispipe.graph.plan import Plan
from rispipe.pipeline.planning.machine import Machine
from rispipe.pipeline.planning.resources import Resources
from rispipe.study.loading import load_study
from tests.support import paper_study, simulate_small, small_study


def planned(study, **overrides):
    plan = Plan(load_study(study if study == "paper" else paper_study(study), overrides))
    return Resources(plan), [job for job in plan.jobs.values() if job.stage.is_heavy]


@pytest.mark.parametrize(
    ("study", "cores", "workers"),
    [
        ("paper", 1, 0),
        ("paper", 2, 0),
        ("paper", 32, 32),
        ({"drops": 100}, 2, 2),
        (small_study(), 32, 0),
        ({"execution": {"workers": 1}}, 32, 0),
        ({"execution": {"workers": 5}}, 32, 5),
        ({"execution": {"scheduler": "tcp://127.0.0.1:1"}}, 32, 0),
    ],
)
def test_a_pool_is_started_only_where_it_pays(study, cores, workers):
    resources, heavy = planned(study)
    assert resources.crew(heavy, Machine(cores, 1e6)).dask_workers == workers


LARGE = {
    "drops": 64,
    "realizations": 40,
    "execution": {"shard_drops": 2},
    "system": {
        "bs": {"antennas": 256},
        "ris": {"rows": 32, "columns": 32},
        "pilots": {"conventional_repeats": 9},
    },
}
# Prints the peak MB of a process that feeds workers, and then of one that runs the engine.
PEAKS = """
import rispipe
from rispipe.graph.memory import SimulationRun
simulation = rispipe.load_study(%r).scenario(None).simulations[0]
for stage in ("correlation", "estimation"):
    SimulationRun(simulation).shard(stage, range(2))
    print(next(x.split()[1] for x in open("/proc/self/status") if x.startswith("VmHWM")))
"""


@pytest.fixture(scope="module")
def measured_mb():
    simulate_small()  # compiling takes memory too, once
    printed = subprocess.check_output([sys.executable, "-c", PEAKS % paper_study(LARGE)], text=True)
    return [int(kilobytes) / 1024 for kilobytes in printed.split()]


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
@pytest.mark.parametrize("workers", ["auto", 1, 32])
@pytest.mark.parametrize("memory_mb", [2000, 8000])
def test_a_run_fits_its_memory(memory_mb, workers, measured_mb):
    resources, heavy = planned(LARGE, execution={"workers": workers})
    (workers, jobs), (feeder_mb, engine_mb) = (
        resources.crew(heavy, Machine(32, memory_mb)),
        measured_mb,
    )
    used_mb = workers * engine_mb + jobs * (feeder_mb if workers else engine_mb)
    assert memory_mb / 3 < used_mb <= memory_mb


def sized(scheme, side, **system):
    ris = {"rows": side, "columns": side, "subsurface": [side, side]} | system.pop("ris", {})
    pilots = {"long_term_repeats": 1, "repeater_repeats": 1} | system.pop("pilots", {})
    system = {"bs": {"antennas": 8}, "users": {"count": 2}, "ris": ris, "pilots": pilots} | system
    return paper_study(drops=1, realizations=16, combiners="rzf", schemes=scheme, system=system)


BEAMS = {"codebook": {"beams": 1024, "repeats": 1, "period_blocks": 100}}
INDEPENDENT = {"propagation": {"correlation": "independent"}}
HUNGRY = {
    "repeater arrays": sized(
        "repeater/ls", 2, repeaters={"gain_db": 40, "rows": 24, "columns": 32} | BEAMS
    ),
    "many beams": sized("codebook/ls/sweep", 32, ris=BEAMS),
    "isotropic": sized("long-term/ls/zero", 32, propagation={"correlation": "isotropic"}),
    "independent, trained": sized("short-term/lmmse/relaxed", 32, **INDEPENDENT),
    "independent, joint": sized("long-term/ls/joint", 32, **INDEPENDENT),
    "true channels": sized("short-term/perfect/relaxed", 24, bs={"antennas": 64}),
    "patterns": sized("short-term/lmmse/relaxed", 16, pilots={"patterns": 100}),
}


def arrays_peak_mb(keys):
    study = load_study(keys)
    tracemalloc.start()
    try:
        rispipe.simulate(study)
        return tracemalloc.get_traced_memory()[1] / 2**20
    finally:
        tracemalloc.stop()


@pytest.mark.slow
@pytest.mark.parametrize("name", HUNGRY)
def test_a_drops_arrays_stay_within_the_forecast(name):
    cost = Cost(load_study(HUNGRY[name]).scenario(None).simulations[0])
    assert 8 < arrays_peak_mb(HUNGRY[name]) <= cost.engine_mb(16)


def test_independent_fading_takes_memory_in_proportion_to_the_elements():
    small, large = (
        arrays_peak_mb(sized("short-term/perfect/relaxed", side, **INDEPENDENT))
        for side in (32, 64)
    )
    assert large < 4.5 * small


QUOTA = """
import os, resource
os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])
resource.setrlimit(resource.RLIMIT_RSS, (2**29, 2**29))
from rispipe.pipeline.planning.machine import Machine
print(*Machine.here())
"""


@pytest.mark.skipif(sys.platform != "linux", reason="sets the affinity")
def test_a_batch_jobs_quota_limits_the_machine():
    assert subprocess.check_output([sys.executable, "-c", QUOTA], text=True).split() == [
        "1",
        "512.0",
    ]


def test_check_says_when_a_study_cannot_fit(capsys):
    huge = ["system.bs.antennas=2048", "system.users.count=256", "system.ris.subsurface=[16,16]"]
    assert main(["check", "own-rule", "--config", *huge]) == 0
    assert "GB, so the study cannot run here" in capsys.readouterr().err


def test_a_larger_problem_asks_a_cluster_for_more():
    requests = []
    for side in (16, 64):
        resources, heavy = planned({}, system={"ris": {"rows": side, "columns": side}})
        job = heavy[-1]
        requests.append(
            (resources.seconds(job), resources.memory_mb(job), resources.cluster_threads(job))
        )
    assert requests[0][2] == 1
    assert all(large > 2 * small for small, large in zip(*requests, strict=True))
