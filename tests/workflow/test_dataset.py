"""`rispipe dataset`."""

import json
import re
import sys

import numpy as np
import pandas as pd
import pytest
import scipy.io
import xarray as xr

import rispipe
from rispipe.cli.main import main
from rispipe.storage.datasets import join_complex
from rispipe.storage.training_data import save
from tests.support import REPOSITORY, small_study
from tests.tracing.test_deepmimo import deepmimo_study
from tests.workflow.in_process import build_here
from tests.workflow.running import run

pytestmark = pytest.mark.slow


def test_it_is_sharded_split_by_drop_and_alike_in_every_format(tmp_path, monkeypatch):
    keys = small_study(drops=6, realizations=200, sweep={"antennas": [4, 8]})
    (tmp_path / "study.yaml").write_text(json.dumps(keys | {"execution": {"shard_drops": 3}}))
    folder = tmp_path / "results/small/baseline/dataset"

    def written(*options):
        said = run(tmp_path, "rispipe", "dataset", "study.yaml", "--drops", "5", *options)
        return pd.read_csv(folder / "index.csv"), float(re.search(r"about ([\d.]+) MB", said)[1])

    index, forecast_mb = written()
    assert index["split"].tolist() == 2 * ["train", "train", "test"]
    assert index[["drop", "drops"]].values.tolist() == 2 * [[0, 3], [3, 1], [4, 1]]
    assert index["antennas"].tolist() == 3 * [4] + 3 * [8]
    size_mb = sum((folder / name).stat().st_size for name in index["file"]) / 2**20
    assert forecast_mb == pytest.approx(size_mb, rel=0.1)
    stored = xr.concat(map(xr.load_dataset, folder / index["file"][3:]), "drop", "minimal")
    result = rispipe.simulate(rispipe.load_study(keys)).sel(antennas=8, scheme=stored.scheme)
    expected = result["se_ergodic_upper"].isel({"drop": slice(5)})
    np.testing.assert_allclose(
        stored["rate"].mean("block").transpose(*expected.dims), expected, 1e-6
    )

    pilots = join_complex(stored["pilots"].values)[-2:, :7]
    index, _ = written("--format", "npz", "--blocks", "7", "--test-share", "0.4")
    assert {x.relative_to(folder).as_posix() for x in folder.glob("*/*")} == set(index["file"])
    assert index.query("split == 'test'")["drops"].tolist() == [2, 2]
    np.testing.assert_array_equal(np.load(folder / index["file"].iloc[-1])["pilots"], pilots)
    save(stored.isel({"drop": [-2, -1], "block": slice(7)}), tmp_path / "last.mat")
    np.testing.assert_array_equal(scipy.io.loadmat(tmp_path / "last.mat")["pilots"], pilots)

    monkeypatch.chdir(tmp_path)
    assert main(["clean", "study.yaml"]) == 0
    assert not list(tmp_path.glob("results/small/stages/dataset/*"))
    assert all((folder / name).exists() for name in index["file"])


def test_the_shipped_network_learns_from_it_and_beats_least_squares(tmp_path):
    build_here(tmp_path, "split", study="learning", drops=20, realizations=10)
    script = REPOSITORY / "config" / "examples" / "train_estimator.py"
    run(tmp_path, sys.executable, str(script), "results/learning/baseline/dataset", "learned.py")
    schemes = [f"long-term/{name}/relaxed" for name in ("lmmse", "learned", "ls")]
    keys = {"seed": 2, "drops": 10, "schemes": schemes, "plugins": str(tmp_path / "learned.py")}
    nmse = rispipe.simulate(rispipe.load_study("learning", **keys))["nmse"].mean(["drop", "ue"])
    assert nmse[0] < nmse[1] < nmse[2] / 2


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"drops": 4}, "dataset.drops: the study has only 3 drops"),
        ({"blocks": 21}, "dataset.blocks: the study has only 20 blocks"),
        ({"scheme": "conventional/ew"}, "does not run 'conventional/ew'"),
        ({"scenario": "basline"}, "Did you mean 'baseline'"),
    ],
)
def test_it_asks_only_for_what_the_study_runs(keys, message):
    with pytest.raises(rispipe.InputError, match=message):
        rispipe.load_study(small_study(dataset=keys))


# The scenario has six receivers. Four are a sample of them, which makes two groups for one UE.
FEW_POINTS = {"scene": {"points": 4}, "users": {"count": 1}}


def test_no_traced_point_is_in_both_training_and_test(tmp_path):
    keys = deepmimo_study(drops=20, schemes="long-term/ls/zero", system=FEW_POINTS)
    (tmp_path / "study.yaml").write_text(json.dumps(keys))
    build_here(tmp_path, "split", dataset={})
    index = pd.read_csv(tmp_path / "results/small/baseline/dataset/index.csv")
    positions = rispipe.simulate(rispipe.load_study(keys), stage="geometry")["ue_position_m"].values
    train, test = (
        set(map(tuple, positions[index.query(f"split == '{x}'")["drop"]].reshape(-1, 3)))
        for x in ("train", "test")
    )
    assert 0 < len(test) < len(train)
    assert not train & test

    with pytest.raises(rispipe.RispipeError, match="a test would repeat the training"):
        build_here(tmp_path, "split", dataset={}, system={"users": {"count": 4}})
