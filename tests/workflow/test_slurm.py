"""The SLURM profile and Dask workers as SLURM jobs, on a real SLURM."""

import os
import re

import dask
import pytest

from rispipe.pipeline.workers.slurm_script import idle_cluster
from rispipe.settings.execution import DaskOnSlurm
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
    write_study,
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


def test_dask_workers_as_slurm_jobs_are_replaced_when_they_end(slurm, tmp_path):
    # At this memory, Dask's own limit would pause the workers for good.
    settings = {"jobs": 2, "partition": "test", "memory_per_core_gb": 0.25}
    write_gated_study(tmp_path, execution={"slurm": settings})
    with Background(
        tmp_path, "rispipe", "run", "study.yaml", RESULT, "-c", "1", env=slurm.env
    ) as live:
        live.wait_for(lambda: len(stalled(tmp_path)) == 2)
        assert {address.ip for address in live.listening_on()} == {"127.0.0.1"}
        jobs = slurm("squeue", "-h", "-t", "running", "-o", "%i").split()
        assert len(jobs) == 2
        slurm("scancel", *jobs)  # as SLURM does at their wall time
        wait_for(lambda: not set(jobs) & set(slurm("squeue", "-h", "-o", "%i").split()))
        (tmp_path / "hold").unlink()
        assert live.finish() == 0, live.output
    wait_for(lambda: not slurm("squeue", "-h"), seconds=30)
    assert_undisturbed(tmp_path)


def fake_slurm(folder, **commands):
    """An environment in which these shell scripts stand for SLURM's commands."""
    pytest.importorskip("dask_jobqueue")
    (folder / "bin").mkdir()
    for name, script in {"squeue": "", "scancel": "", **commands}.items():
        (folder / "bin" / name).write_text(f"#!/bin/sh\n{script}\n")
        (folder / "bin" / name).chmod(0o755)
    return os.environ | {"PATH": f"{folder / 'bin'}{os.pathsep}{os.environ['PATH']}"}


@pytest.mark.parametrize(
    ("sbatch", "message"),
    [
        ("echo 'sbatch: error: Invalid account' >&2; exit 1", "sbatch: error: Invalid account"),
        ("test -e once && { echo over quota; exit 1; }; touch once; echo 7", "over quota"),
        ("echo $$", "3 jobs of Dask workers ended before finishing a drop"),
    ],
    ids=["refused", "replacement refused", "workers never come"],
)
def test_a_run_that_can_get_no_workers_ends_and_says_why(sbatch, message, tmp_path):
    write_study(tmp_path, execution={"slurm": {"account": "nope"}})
    env = fake_slurm(tmp_path, sbatch=sbatch)
    with Background(tmp_path, "rispipe", "run", "study.yaml", RESULT, env=env) as live:
        assert live.finish() == 1
    assert message in live.output.splitlines()[-1]
    assert not re.search("Exception|Traceback", live.output), live.output


def job_script(tmp_path, site, **settings):
    pytest.importorskip("dask_jobqueue")
    with (
        dask.config.set({f"jobqueue.slurm.{key}": value for key, value in site.items()}),
        idle_cluster(DaskOnSlurm(cores=2, **settings), 500, tmp_path) as cluster,
    ):
        return cluster.job_script()


def test_with_no_settings_workers_stay_on_loopback_and_ask_for_memory_by_the_core(tmp_path):
    script = job_script(tmp_path, {}, memory_per_core_gb=2)
    assert re.findall(r"--mem[-=](?!limit)\S+", script) == ["--mem-per-cpu=1908M"]
    assert "-t 01:00:00" in script
    assert "tcp://127.0.0.1:" in script
    assert "--host 127.0.0.1" in script


def test_a_sites_own_settings_are_honoured_and_the_studys_go_first(tmp_path, monkeypatch):
    monkeypatch.setenv("DASK_JOBQUEUE__SLURM__WALLTIME", "02:00:00")
    site = {
        "job-extra-directives": ["--qos=normal", "--mem-per-cpu=3G"],
        "job-directives-skip": ["--mem"],
        "job-script-prologue": ["module load python"],
        "worker-extra-args": ["--lifetime", "50m"],
        "interface": "lo",
        "queue": "theirs",
    }
    script = job_script(tmp_path, site)
    assert re.findall(r"#SBATCH (--mem.*)", script) == ["--mem-per-cpu=3G"]
    for words in ("--qos=normal", "--lifetime 50m", "--interface lo", "-t 02:00:00", "-p theirs"):
        assert words in script
    assert script.index("module load python") < script.index("export OMP_NUM_THREADS=1")
    assert "--host" not in script
    script = job_script(tmp_path, site, walltime_min=5, partition="mine")
    assert "-t 00:05:00" in script
    assert "-p mine" in script
    assert "#SBATCH --mem" not in job_script(tmp_path, {"job-directives-skip": ["--mem"]})
    assert re.findall("#SBATCH (--mem.*)", job_script(tmp_path, {"job-mem": "7G"})) == ["--mem=7G"]
