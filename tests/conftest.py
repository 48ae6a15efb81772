import gc
import os
import sys
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

# Before NumPy loads, here and in every process that a test starts.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("MPLBACKEND", "agg")
os.environ["PATH"] = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
# Snakemake's SLURM plugin calls scontrol at every start. It must not look for a real cluster.
os.environ["SLURM_CONF"] = os.devnull

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=40,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


gc.set_threshold(50_000)


def pytest_collection_modifyitems(items):
    """Files of quick tests come last, so that parallel workers finish together."""
    slow = {item.path for item in items if item.get_closest_marker("slow")}
    quick = ("inputs", "analysis", "engine")
    items.sort(key=lambda item: item.path.parent.name in quick and item.path not in slow)


@pytest.fixture(autouse=True, scope="session")
def sionna_starts_once():
    from rispipe.sites.tracing.sionna_process import one_process

    with one_process():
        yield
