"""The model against measurements, which are other people's: give the folder of your own copy.

    python -m benchmarks.measured FOLDER

It has `boulder/` and `duke/`, each with `scene.xml` and `drive.csv`, and `ris-5ghz.csv`.
`docs/findings/measurements.md` names their sources.
"""

import argparse
import math
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import rispipe
from rispipe.derived.what_if import MEASURED_ELEMENT
from tests.stages import levels_here

RAYS = 200_000
DUKE_BEARINGS_DEG = {"A": 212, "B": 212, "C": 30, "D": 30}
CHAMBER_GAIN_DB = 50.5  # of the horns and the amplifier, by their data sheets
PLATE_SHORTFALL_DB = 1.2  # a metal plate in the same chamber is this far below theory


def site(folder, **system):
    """One UE point suffices. The area covers the whole drive, so that places are taken from all."""
    users = {"count": 1, "x_range_m": [-380, 380], "y_range_m": [-380, 380], "height_m": 1.5}
    system["scene"] |= {"file": str(folder / "scene.xml"), "points": 1, "rays": RAYS}
    system["measurements"] |= {"file": str(folder / "drive.csv")}
    system |= {"users": users, "ris": {"positions_m": []}}
    return {"extends": "paper-method", "schemes": "conventional/lmmse", "system": system}


def boulder(folder, square_m):
    return site(
        folder / "boulder",
        scene={},
        propagation={"carrier_ghz": 28.5},
        bs={"position_m": [0, 0, 2.5]},
        measurements={"height_m": 1.6, "square_m": square_m},
    )


def duke(folder, cell):
    return site(
        folder / "duke",
        scene={"origin_deg": [35.9991279, -78.9399587]},
        crs="EPSG:32617",
        propagation={"carrier_ghz": 3.6},
        bs={"position_m": [0, 0, 24], "element": "tr38901", "compass_deg": DUKE_BEARINGS_DEG[cell]},
        measurements={"cell": cell},
    )


def errors(name, keys):
    levels = levels_here(rispipe.load_study(keys).scenario(None).simulations[0])
    facts = {x.removeprefix("trace_drive_"): levels[x].item() for x in levels if "_drive_" in x}
    before = levels["error_before_db"].values
    in_sight = levels["in_sight"].values > 0
    row = {
        "site": name,
        "in_sight": in_sight.sum(),
        "median_in_sight_db": np.median(before[in_sight]),
        "median_blocked_db": np.median(before[~in_sight]),
        "with_best_offset_db": before.std(),
        "spread_of_data_db": float(levels["measured_db"].std()),
    }
    print(
        ", ".join(
            f"{key} {x if key == 'site' else round(x, 2)}" for key, x in (row | facts).items()
        )
    )


def chamber(folder):
    """The plane-wave budget of cosine elements, with one horn on the normal and one at 45°."""
    table = pd.read_csv(folder / "ris-5ghz.csv")
    area_m2 = 16 * 16 * 0.025 * 0.020
    lengths_m2 = table["normal_m"] * table["at_45_deg_m"]
    ideal_db = 10 * np.log10(math.cos(math.pi / 4) * (area_m2 / (4 * math.pi * lengths_m2)) ** 2)
    measured_db = table["s21_db"] - CHAMBER_GAIN_DB + PLATE_SHORTFALL_DB
    one_bit_db = 20 * math.log10(math.pi / 2)
    for name, loss_db in (("ideal", 0), ("real-ris", one_bit_db + MEASURED_ELEMENT.loss_db)):
        above = ideal_db - loss_db - measured_db
        print(f"RIS, {name}: {above.mean():.1f} ± {above.std():.1f} dB above the measurement")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    folder = parser.parse_args().folder
    warnings.simplefilter("ignore", UserWarning)
    chamber(folder)
    for square_m in ("auto", 10):
        errors(f"Boulder in squares of {square_m}", boulder(folder, square_m))
    for cell in DUKE_BEARINGS_DEG:
        errors(f"Duke {cell}", duke(folder, cell))
