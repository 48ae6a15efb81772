"""The numbers of the authors' own simulation, through `rispipe evaluate`."""

import io
import json
from contextlib import redirect_stdout
from functools import cache

import numpy as np
import pandas as pd
import pytest

from rispipe.cli.main import main
from rispipe.engine.channels.layout import assign_tiles
from rispipe.propagation.correlation import correlate
from rispipe.propagation.geometry import draw_drop
from rispipe.propagation.lags import expand
from rispipe.settings.kinds import UE_BS, UE_RIS
from rispipe.sites.drop_files import load_drop, read_drop_file
from rispipe.streams import Streams
from tests.support import REFERENCE, paper_system

CASES = ["small-los", "small-multipath", "small-shared", "paper-five-paths"]
ERGODIC_CASES = ["small-los", "small-multipath", "paper-five-paths"]
BLOCKS = 3000
STORED_DIGITS = 2e-6


def reference_drop(case):
    read = read_drop_file(REFERENCE / f"{case}.json")
    facts = json.loads((REFERENCE / f"{case}.geometry.json").read_text())
    return load_drop(read.source, read.source.paths, 0), read.content.system, facts


@cache
def evaluated(case):
    names = pd.read_csv(REFERENCE / f"{case}.expected.csv")["scheme"].unique()
    options = ["--realizations", str(BLOCKS), "--seed", "1", "--format", "csv"]
    with redirect_stdout(io.StringIO()) as printed:
        arguments = [str(REFERENCE / f"{case}.json"), *(f"--scheme={x}" for x in names), *options]
        assert main(["evaluate", *arguments]) == 0
    return pd.read_csv(io.StringIO(printed.getvalue()))


@pytest.mark.parametrize(
    ("case", "kind", "theirs", "ours"),
    [
        *((case, "expected", "se", "se") for case in CASES),
        *((case, "ergodic", "se_lower", "se_ergodic") for case in ERGODIC_CASES),
        *((case, "ergodic", "se_upper", "se_ergodic_upper") for case in ERGODIC_CASES),
    ],
)
def test_every_row_matches(case, kind, theirs, ours):
    expected = pd.read_csv(REFERENCE / f"{case}.{kind}.csv").rename(columns={theirs: "expected"})
    rows = expected.merge(evaluated(case), "left", on=["scheme", "combiner", "power", "ue"])
    allowed = 0.01 + 5 * rows["std_1000"] * np.sqrt(1000 / BLOCKS + 1000 / rows["realizations"])
    misses = rows[~((rows[ours] - rows["expected"]).abs() <= allowed)]
    assert misses.empty, misses.to_string()


@pytest.mark.parametrize("case", CASES)
def test_angles_and_rician_factors_follow_from_the_positions(case):
    expected, _, facts = reference_drop(case)
    system = paper_system(
        {
            "users": {"count": expected.users, "positions_m": facts["ue_positions_m"]},
            "ris": {"positions_m": facts["ris_positions_m"]},
            "propagation": {
                "ue_bs": {"los": "always"},
                "ue_ris": {"los": "always", "rician_loss_db": facts["ue_ris_rician_loss_db"]},
            },
        }
    )
    drawn = draw_drop(system, Streams(1, 0))
    ends = [(drawn.ris_bs.departure, expected.ris_bs.departure)]
    for kind in ("ue_bs", "ue_ris", "ris_bs"):
        ours, theirs = getattr(drawn, kind), getattr(expected, kind)
        los = np.isfinite(theirs.rician_factor_db)
        difference = ours.rician_factor_db[los] - theirs.rician_factor_db[los]
        np.testing.assert_allclose(difference, 0, atol=STORED_DIGITS)
        ends.append((ours.arrival, theirs.arrival))
    for ours, theirs in ends:
        turn = (ours.azimuth_deg - theirs.azimuth_deg + 180) % 360 - 180
        np.testing.assert_allclose(turn, 0, atol=STORED_DIGITS)
        np.testing.assert_allclose(ours.elevation_deg, theirs.elevation_deg, atol=STORED_DIGITS)


@pytest.mark.parametrize("case", CASES)
def test_assignment_and_correlation(case):
    drop, system, facts = reference_drop(case)
    ris_of_ue = {ue: ris for ris, row in enumerate(assign_tiles(drop, system.ris)) for ue in row}
    assert [ris_of_ue.get(ue) for ue in range(drop.users)] == facts["ris_of_ue"]
    tables = correlate(drop, system)
    for table, key in ((tables[UE_BS].at_array[0], "bs"), (tables[UE_RIS].at_array[0, 0], "ris0")):
        expected = np.array(facts[f"correlation_row0_ue0_{key}"]) @ [1, 1j]
        np.testing.assert_allclose(expand(table)[0, : len(expected)], expected, atol=1e-7)
