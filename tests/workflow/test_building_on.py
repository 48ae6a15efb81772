"""The workflow as Snakemake users take it: targets, modules and options."""

import shutil
from types import SimpleNamespace

import pytest
import xarray as xr

import rispipe
from rispipe.pipeline import snakemake_internals as internals
from tests.support import REPOSITORY, small_study
from tests.workflow.running import RESULT, SNAKEMAKE, jobs_in, run, write_study

MODULE = """
rule mine:
    input: "results/small/baseline/se.nc"
    output: "mean.txt"
    run:
        import xarray
        open(output[0], "w").write(repr(float(xarray.load_dataset(input[0])["se"].mean())))

module ris:
    snakefile: {snakefile!r}
    config: {study!r}

use rule * from ris as ris_*
"""


def test_as_a_module_of_a_users_own_snakefile(tmp_path):
    study = small_study(precision=0.9, drops=40, execution={"shard_drops": 30})
    text = MODULE.format(snakefile=str(REPOSITORY / "Snakefile"), study=study)
    (tmp_path / "Snakefile").write_text(text)
    jobs = jobs_in(run(tmp_path, "snakemake", "--cores", "2"))
    assert jobs["mine"] == jobs["ris_scenario_result"] == 1
    assert "ris_draw_figure" not in jobs
    expected = rispipe.simulate(rispipe.load_study(study))["se"].mean()
    assert float((tmp_path / "mean.txt").read_text()) == expected


def test_stages_and_one_figure_as_targets_never_leave_a_stale_path(tmp_path):
    def linked(stage):
        return [xr.load_dataset(x).seed for x in tmp_path.glob(f"results/*/baseline/{stage}/*.nc")]

    def built(*targets):
        return jobs_in(run(tmp_path, *SNAKEMAKE, "--cores", "2", *targets))

    write_study(tmp_path)
    assert built("geometry") == {"geometry": 3, "link_stage": 1}  # two shards, and the target
    assert (linked("geometry"), linked("correlation")) == ([1, 1], [])
    assert built("results/small/figures/baseline-cdf.png")["figure"] == 1
    assert linked("estimation") == [1, 1]

    write_study(tmp_path, seed=2, drops=2)
    built("correlation")
    assert (linked("geometry"), linked("correlation"), linked("estimation")) == ([2], [2], [])
    built("estimation")
    write_study(tmp_path)
    shutil.rmtree(tmp_path / ".snakemake")
    assert built(RESULT) == {"spectral_efficiency": 1}
    assert linked("geometry") == linked("estimation") == [1, 1]


@pytest.mark.parametrize(
    ("target", "meant"),
    [
        ("geometri", "geometry"),
        ("results/small/figures/baseline_cdf.png", "results/small/figures/baseline-cdf.png"),
        ("results/small/basline/se.nc", RESULT),
    ],
)
def test_a_mistyped_target_gets_a_suggestion(target, meant, tmp_path):
    write_study(tmp_path)
    output = run(tmp_path, *SNAKEMAKE, "--cores", "1", target, status=2)
    assert output.endswith(f"Did you mean '{meant}'?\n")
    assert "Traceback" not in output


def test_keep_going_builds_the_scenarios_that_work(tmp_path):
    (tmp_path / "rule.py").write_text("PHASE_RULES = {'broken': lambda problem, rng: 1 / 0}")
    scenarios = {"bad": {"schemes": "long-term/ls/broken"}, "good": {"sweep": {"drops": [2, 4]}}}
    write_study(tmp_path, plugins="rule.py", scenarios=scenarios)
    output = run(tmp_path, "rispipe", "run", "study.yaml", "-c", "2", "--keep-going", status=1)
    assert "scenario bad: drop" in output
    assert output.endswith(
        "rispipe: a job failed. Its message is above, and in results/small/logs.\n"
    )
    assert (tmp_path / "results/small/figures/good-sweep.png").exists()
    expected = rispipe.simulate(rispipe.load_study(tmp_path / "study.yaml"), "good")
    xr.testing.assert_equal(xr.load_dataset(tmp_path / "results/small/good/se.nc"), expected)


PROBE = """
import logging
from rispipe.pipeline import snakemake_internals as internals
from snakemake.logging import logger

def show(*words):
    print("probe", *words)

show(internals.main_snakefile(workflow).name, internals.is_main_process(workflow))
show(*internals.command_line_config(workflow)[0], internals.command_line_config(workflow)[1])
show(internals.limits(workflow), internals.hides_progress(workflow))
internals.replace_config_of_cluster_jobs(workflow, "frozen=1")

rule one:
    output: touch("one")
    params: changing=lambda wildcards, output: config["word"]

onstart:
    show(internals.outputs_to_build(workflow), internals.runs_jobs_here(workflow))
    show(workflow.spawned_job_args_factory.general_args(workflow.executor_plugin.common_settings))
    internals.log_only(logging.WARNING)
    logger.info("chatter")
"""


def test_each_assumption_about_snakemake(tmp_path):
    (tmp_path / "Snakefile").write_text(PROBE)
    (tmp_path / "c.yaml").write_text("a: 1")
    options = ["-c", "1", "--resources", "mem_mb=700", "--configfile", "c.yaml", "--config"]
    output = run(tmp_path, "snakemake", "--quiet", "progress", *options, "word=x")
    *lines, for_jobs = (x[6:] for x in output.splitlines() if x.startswith("probe"))
    config = f"{tmp_path / 'c.yaml'} {{'word': 'x'}}"
    assert lines == ["Snakefile True", config, "(1, 700.0) True", "{'one'} True"]
    assert "frozen=1" in for_jobs
    assert "c.yaml" not in for_jobs
    assert "chatter" not in output
    assert "Nothing to be done" in run(tmp_path, "snakemake", *options, "word=y")


WAITING = """
import threading
from rispipe.pipeline import snakemake_internals as internals

timers, start = [], threading.Timer.start
threading.Timer.start = lambda timer: (timers.append(timer), start(timer))

rule all:
    input: "a", "b"

rule each:
    output: touch("{name}")

onstart: internals.lift_default_rate_limit(workflow)
onsuccess: print("polls:", bool(timers))
"""


@pytest.mark.parametrize("options", [[], ["--max-jobs-per-timespan", "50/1s"]])
def test_the_scheduler_polls_only_under_a_rate_limit_of_the_users(options, tmp_path):
    (tmp_path / "Snakefile").write_text(WAITING)
    assert f"polls: {bool(options)}" in run(tmp_path, "snakemake", "-c", "1", *options)


def test_a_broken_assumption_is_named():
    with pytest.raises(rispipe.RispipeError, match=r"Snakemake .* changed .* in limits.*install"):
        internals.limits(SimpleNamespace())


def test_dotted_keys_work_with_a_target_after_them_or_say_what_to_type(tmp_path):
    write_study(tmp_path)
    dotted = ["--config", "system.bs.antennas=2"]
    said = run(tmp_path, *SNAKEMAKE, "--cores", "1", *dotted, status=1, cold=True)
    assert said.endswith("Type: rispipe run STUDY --config system.bs.antennas=2\n")
    assert "Traceback" not in said
    planned = run(tmp_path, "rispipe", "run", "study.yaml", *dotted, "geometry", "-n")
    assert "geometry_shard" in planned
    assert "estimation_shard" not in planned
