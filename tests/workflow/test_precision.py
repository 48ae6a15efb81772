"""`precision` in the real workflow."""

import signal

import pandas as pd
import xarray as xr

import rispipe
from tests.workflow.running import RESULT, SNAKEMAKE, Background, jobs_in, run, shards, write_study

STUDY = {
    "drops": 150,
    "realizations": "auto",
    "tuning": {"drops": 6, "realizations": 40},
    "execution": {"shard_drops": 30, "workers": 1},
    "answer": {"statistic": "mean"},
    "schemes": ["conventional/lmmse", "long-term/lmmse/relaxed"],
    "scenarios": {"loose": {"precision": 0.9}, "medium": {"precision": 0.2}, "capped": {}},
    "precision": 0.1,
    "figures": {"one": {}},
}


def test_scenarios_stop_separately_after_a_kill_with_a_plain_runs_numbers(tmp_path):
    write_study(tmp_path, **STUDY)
    with Background(tmp_path, *SNAKEMAKE, "--cores", "1") as first:
        first.wait_for(lambda: list(tmp_path.glob("results/*/stages/precision/*/round-0.json")))
        finished = shards(tmp_path)
        first.process.send_signal(signal.SIGKILL)
        first.finish()
    run(tmp_path, *SNAKEMAKE, "--cores", "2")
    assert finished.items() & shards(tmp_path).items()

    results = tmp_path / "results" / "small"
    answers = pd.read_csv(results / "answers.csv", index_col="scenario")
    assert (
        answers["drops"]["loose"]
        == 30
        < answers["drops"]["medium"]
        < answers["drops"]["capped"]
        == 150
    )
    ends = [answers.filter(regex=f"_{end}$").loc["medium"] for end in ("low", "high")]
    values = answers.loc["medium", [name.removesuffix("_low") for name in ends[0].index]]
    assert max((ends[1].values - ends[0].values) / 2 / values.values) <= 0.2

    stored = xr.load_dataset(results / "medium" / "se.nc")
    sizes = {"drops": stored.sizes["drop"], "realizations": int(stored["blocks"])}
    plain = rispipe.load_study(tmp_path / "study.yaml", precision=None, scenarios="remove", **sizes)
    xr.testing.assert_equal(stored, rispipe.simulate(plain))
    xr.testing.assert_equal(
        stored, rispipe.simulate(rispipe.load_study(tmp_path / "study.yaml"), "medium")
    )
    assert len(list(results.glob("medium/estimation/*.nc"))) == sizes["drops"] // 30

    page = (results / "report.html").read_text()
    assert page.count("stopped by drops") == 1
    assert "the target at about" in page
    assert jobs_in(run(tmp_path, *SNAKEMAKE, "--cores", "2")) == {}


def test_a_change_that_keeps_the_drops_is_run_and_so_is_the_way_back(tmp_path):
    def rates(power_mw):
        system = {"radio": {"max_power_mw": power_mw}}
        write_study(tmp_path, drops=30, precision=0.5, execution={"shard_drops": 30}, system=system)
        run(tmp_path, *SNAKEMAKE, "--cores", "1", "spectral_efficiency")
        return xr.load_dataset(tmp_path / RESULT)["se"]

    loud, quiet, again = map(rates, (2000, 20, 2000))
    assert quiet.mean() < loud.mean()
    xr.testing.assert_equal(again, loud)
