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
    quick = ("sight", "inputs", "analysis", "engine")
    items.sort(key=lambda item: item.path.parent.name in quick and item.path not in slow)


@pytest.fixture
def brief(monkeypatch):
    """Cut the engine's inner loops short, for a test of what runs and not of how well it does."""
    from rispipe.engine.phases import fixed_design, joint_design, joint_refinement
    from rispipe.searches import blocks

    for module, names in [(joint_design, "EXPLORE PURSUE POLISH"), (fixed_design, "QUICK EXACT")]:
        for name in names.split():
            monkeypatch.setattr(module, name, getattr(module, name)._replace(steps=1))
    for name in ("LEAST_RATE_ROUNDS", "SUM_RATE_ROUNDS"):
        rounds = tuple(x._replace(steps=2) for x in getattr(joint_refinement, name))
        monkeypatch.setattr(joint_refinement, name, rounds)
    monkeypatch.setattr(blocks, "CANDIDATES", blocks.CANDIDATES[:2])
    monkeypatch.setattr(joint_design, "_MOST_STARTS", 2)
    monkeypatch.setattr("rispipe.engine.schemes.drop_parts.DESIGN_BLOCKS", 96)
    monkeypatch.setattr("rispipe.engine.schemes.scheme.CALIBRATION_BLOCKS", 16)
    monkeypatch.setattr("rispipe.engine.operations.short_term.SECOND_TRY_OUT_BLOCKS", 16)
    monkeypatch.setattr("rispipe.engine.schemes.joint_per_block.REHEARSAL_BLOCKS", 8)


@pytest.fixture(autouse=True, scope="session")
def sionna_starts_once():
    from rispipe.sites.tracing.sionna_process import one_process

    with one_process():
        yield
