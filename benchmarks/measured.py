"""The model against measurements, which are other people's: give the folder of your own copy.

    python -m benchmarks.measured FOLDER [--trace]

It has `boulder/` and `duke/`, each with `buildings.geojson`, `scene.xml` and `drive.csv`; and
`ris-5ghz.csv`.
`docs/findings/measurements.md` names their sources.
"""

import argparse
import math
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import rispipe
from rispipe.settings.system import Hardware
from tests.stages import levels_here

TRACED = "traced"
RAYS = 200_000
DUKE_BEARINGS_DEG = {"A": 212, "B": 212, "C": 30, "D": 30}
CHAMBER_GAIN_DB = 50.5  # of the horns and the amplifier, by their data sheets
PLATE_SHORTFALL_DB = 1.2  # a metal plate in the same chamber is this far below theory


def site(folder, model, **system):
    """One UE point suffices. The area covers the whole drive, so that places are taken from all."""
    users = {"count": 1, "x_range_m": [-380, 380], "y_range_m": [-380, 380], "height_m": 1.5}
    if model == TRACED:
        system["scene"] |= {"file": str(folder / "scene.xml"), "points": 1, "rays": RAYS}
    else:
        system["scene"] |= {"buildings": str(folder / "buildings.geojson"), "points": 1}
        system["propagation"] |= {"model": model}
    system["measurements"] |= {"file": str(folder / "drive.csv")}
    system |= {"users": users, "ris": {"positions_m": []}}
    return {"extends": "paper-method", "schemes": "conventional/lmmse", "system": system}


def boulder(folder, model):
    return site(
        folder / "boulder",
        model,
        scene={"origin_deg": [40.017108, -105.2792605]},
        crs="EPSG:32613",
        propagation={"carrier_ghz": 28.5},
        bs={"position_m": [0, 0, 2.5], "antennas": 1},
        measurements={"height_m": 1.6},
    )


def duke(folder, model, cell):
    return site(
        folder / "duke",
        model,
        scene={"origin_deg": [35.9991279, -78.9399587]},
        crs="EPSG:32617",
        propagation={"carrier_ghz": 3.6},
        bs={"position_m": [0, 0, 24], "element": "tr38901", "compass_deg": DUKE_BEARINGS_DEG[cell]},
        measurements={"cell": cell, "where": {"device": "any"}},
    )


def errors(name, keys):
    """Print the model's errors. An RSRP's power is unknown, so it is set at the places in sight."""
    levels = levels_here(rispipe.load_study(keys).scenario(None).simulations[0])
    before = levels["error_before_db"].values
    in_sight = levels["in_sight"].values > 0
    if np.isfinite(levels["trace_drive_reference_dbm"]):
        before = before - np.median(before[in_sight])
    row = {
        "places in sight": in_sight.sum(),
        "median out of sight": np.median(before[~in_sight]),
        "error": np.sqrt(np.mean(before**2)),
        "with the best offset": before.std(),
        "after the fit": levels["trace_drive_error_db"],
        "b": levels["trace_drive_slope"],
    }
    print(f"{name}: " + ", ".join(f"{key} {float(x):.3g}" for key, x in row.items()))


def chamber(folder):
    """The plane-wave budget of cosine elements, with one horn on the normal and one at 45°."""
    table = pd.read_csv(folder / "ris-5ghz.csv")
    area_m2 = 16 * 16 * 0.025 * 0.020
    lengths_m2 = table["normal_m"] * table["at_45_deg_m"]
    ideal_db = 10 * np.log10(math.cos(math.pi / 4) * (area_m2 / (4 * math.pi * lengths_m2)) ** 2)
    measured_db = table["s21_db"] - CHAMBER_GAIN_DB + PLATE_SHORTFALL_DB
    one_bit_db = 20 * math.log10(math.pi / 2)
    for name, loss_db in (("ideal", 0), ("real-ris", one_bit_db + Hardware().loss_db)):
        above = ideal_db - loss_db - measured_db
        print(f"RIS, {name}: {above.mean():.1f} ± {above.std():.1f} dB above the measurement")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--trace", action="store_true", help="also trace, for some minutes")
    options = parser.parse_args()
    warnings.simplefilter("ignore", UserWarning)
    chamber(options.folder)
    for model in ("umi", "uma", *[TRACED] * options.trace):
        errors(f"Boulder, {model}", boulder(options.folder, model))
        for cell in DUKE_BEARINGS_DEG:
            errors(f"Duke {cell}, {model}", duke(options.folder, model, cell))
