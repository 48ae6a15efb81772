"""What a search for places costs. Run it after `rispipe run san-francisco`."""

import re
import time

import rispipe
from rispipe.derived.search_for_places import SEARCH
from rispipe.graph.memory import SimulationRun
from rispipe.pipeline.planning.freezing import FrozenStudy
from tests.support import paper_study


def listed_seconds(count: int) -> float:
    """Of choosing two RISs from `count` candidates on the paper's site."""
    candidates = [{"position_m": [200 + 5 * n, 70], "boresight_deg": -90} for n in range(count)]
    ris = {"element": "cosine", "placement": {"count": 2, "candidates": candidates}}
    keys = {"system": {"ris": ris}, "tuning": {"drops": 4, "realizations": 20}}
    scenario, began = rispipe.load_study(paper_study(keys)).scenario(None), time.process_time()
    SimulationRun(scenario.simulations[0], scenario.answer).places()
    return time.process_time() - began


def traced_seconds(name: str) -> tuple[float, float]:
    """Of a finished study's search, and of the trace of the site that it chose."""
    plan, search, site = FrozenStudy.of(rispipe.load_study(name)).plan, 0.0, 0.0
    for job in plan.jobs.values():
        if job.subject.trace_part or job.rule == SEARCH:
            (seconds,) = re.findall(
                r"in (\S+) CPU", (plan.root / "logs" / f"{job.label}.log").read_text()
            )
            search += float(seconds) * (job.subject.check == SEARCH)
            site += float(seconds) * (job.subject.check != SEARCH)
    return search, site


if __name__ == "__main__":
    listed_seconds(2)  # loads the kernels
    for candidates in (4, 8, 16):
        print(f"{candidates} candidates: {listed_seconds(candidates):.1f} CPU s")
    search, site = traced_seconds("san-francisco")
    print(f"search {search:.0f} CPU s, the site's trace {site:.0f}: {search / site:.2f} times")
