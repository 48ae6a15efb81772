"""How cores are shared out, and what a study is expected to take."""

import pytest

from rispipe.inputs.study import load_study
from rispipe.pipeline.plan import HEAVY_RULES, FrozenStudy, Plan
from rispipe.pipeline.resources import Resources
from tests.support import small_study


def planned(study, **overrides):
    plan = Plan(FrozenStudy.of(load_study(study, overrides)))
    return Resources(plan), [job for job in plan.jobs.values() if job.rule in HEAVY_RULES]


@pytest.mark.parametrize(
    ("study", "cores", "pool"),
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
def test_a_pool_is_started_only_where_it_pays(study, cores, pool):
    resources, heavy = planned(study)
    assert resources.pool_size(heavy, cores) == pool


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
