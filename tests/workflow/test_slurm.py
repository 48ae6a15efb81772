"""The SLURM profile and Dask workers as SLURM jobs, on a real SLURM."""

import pytest

from tests.support import REPOSITORY
from tests.workflow.running import (
    RESULT,
    SNAKEMAKE,
    Background,
    assert_undisturbed,
    shards,
    stalled,
    wait_for,
    write_gated_study,
)
from tests.workflow.slurm import running_slurm

PROFILE = ["--profile", REPOSITORY / "workflow" / "profiles" / "slurm"]
IMPATIENT = [
    "--slurm-init-seconds-before-status-checks",
    "2",
    "--seconds-between-status-checks",
    "2",
]


@pytest.fixture
def slurm():
    pytest.importorskip("snakemake_executor_plugin_slurm")
    with running_slurm() as cluster:
        yield cluster


def test_the_profile_survives_a_cancelled_job_and_a_broken_study_file(slurm, tmp_path):
    write_gated_study(tmp_path, execution={"workers": 2})
    study = (tmp_path / "study.yaml").read_text()
    with Background(
        tmp_path, *SNAKEMAKE, *PROFILE, *IMPATIENT, "--jobs", "1", RESULT, env=slurm.env
    ) as live:
        live.wait_for(lambda: stalled(tmp_path))
        finished = shards(tmp_path)
        (tmp_path / "study.yaml").write_text("drops: [half an edit")
        slurm("scancel", slurm("squeue", "-h", "-o", "%i"))
        wait_for(lambda: slurm("squeue", "-h", "-t", "cancelled"))
        (tmp_path / "hold").unlink()
        assert live.finish() == 0, live.output
    (tmp_path / "study.yaml").write_text(study)
    assert_undisturbed(tmp_path)
    assert finished.items() < shards(tmp_path).items()

    # Only the two estimation jobs were submitted, and the retry asked for twice as much.
    listing = slurm("squeue", "-h", "-t", "all", "-S", "i", "-o", "%T %m %l %C")
    first, cancelled, retry = (line.split() for line in listing.splitlines())
    assert (first[0], cancelled[0], retry[0]) == ("COMPLETED", "CANCELLED", "COMPLETED")
    assert first[3] == "2"
    assert int(retry[1].rstrip("M")) == 2 * int(cancelled[1].rstrip("M"))
    assert int(retry[2].partition(":")[0]) == 2 * int(cancelled[2].partition(":")[0])


def test_dask_workers_as_slurm_jobs(slurm, tmp_path):
    write_gated_study(tmp_path, execution={"slurm": {"jobs": 2, "partition": "test"}})
    with Background(
        tmp_path, "rispipe", "run", "study.yaml", RESULT, "-c", "1", env=slurm.env
    ) as live:
        live.wait_for(lambda: len(stalled(tmp_path)) == 2)
        assert {address.ip for address in live.listening_on()} == {"127.0.0.1"}
        jobs = slurm("squeue", "-h", "-t", "running", "-o", "%i").split()
        assert len(jobs) == 2
        slurm("scancel", jobs[0])
        (tmp_path / "hold").unlink()
        assert live.finish() == 0, live.output
    wait_for(lambda: not slurm("squeue", "-h"), seconds=30)
    assert_undisturbed(tmp_path)
