"""From a map to a recommendation: `python -m benchmarks.maps [STUDY] [--trace]`.

STUDY is a study of a map, by default of the example town. With `--trace`, the same study is also
traced, which can take an hour.
"""

import argparse
import json
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pandas as pd

import rispipe
from benchmarks.buildings import ORIGIN_DEG, export
from benchmarks.release import CHECKOUT, environment
from benchmarks.studies import MAIN

SECTOR = {"compass_deg": 90, "element": "tr38901", "antennas": 4}
TOWN = {
    "system": {
        "scene": {"buildings": str(CHECKOUT / "config" / "examples" / "town.geojson")},
        "propagation": {"carrier_ghz": 3.6},
        "bs": SECTOR | {"position_deg": [52.2, 5.8], "height_m": 12},
    }
}


def run(label, keys):
    """Run a study from an empty folder on two cores, and return its CPU seconds."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "study.json").write_text(json.dumps(keys | {"name": "study"}))
        began, before = time.time(), resource.getrusage(resource.RUSAGE_CHILDREN)
        command = [sys.executable, "-c", MAIN, "run", "study.json", "--cores", "2"]
        subprocess.run(command, cwd=folder, env=environment(CHECKOUT), check=True)
        after = resource.getrusage(resource.RUSAGE_CHILDREN)
        cpu_seconds = sum(after[:2]) - sum(before[:2])
        results = Path(folder, "results", "study")
        first = min(x.stat().st_mtime for x in results.glob("figures/*.png")) - began
        print(
            f"{label}: {time.time() - began:.0f} s, {cpu_seconds:.0f} CPU seconds, first picture "
            f"after {first:.0f} s, largest process so far {after.ru_maxrss / 1024:.0f} MB"
        )
        columns = ["option", "recommended", "median_mbit_per_s", "gain", "gain_low", "gain_high"]
        print(pd.read_csv(results / "recommendation.csv")[columns].to_string(index=False))
    return cpu_seconds


def large_town():
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "large.osm").write_text(export(20_000))
        bs = SECTOR | {"position_deg": ORIGIN_DEG, "height_m": 30}
        own = {"scene": {"buildings": str(Path(folder, "large.osm"))}, "bs": bs}
        run("20,000 buildings", {"system": TOWN["system"] | own})


def more_ues(keys):
    for drops in (10, 100, 1000, 10_000):  # the first loads the libraries
        study = rispipe.load_study(keys, drops=drops, schemes="conventional/lmmse")
        began = time.process_time()
        rispipe.simulate(study, stage="geometry")
        print(f"The links of {drops} drops: {time.process_time() - began:.2f} CPU seconds")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", nargs="?", type=Path)
    parser.add_argument("--trace", action="store_true")
    options = parser.parse_args()
    keys = {"extends": str(options.study.resolve())} if options.study else TOWN
    run("A first run, which also compiles", keys | {"drops": 2})
    by_sight = run("Lines of sight", keys)
    large_town()
    more_ues(keys)
    if options.trace:
        system = keys.get("system", {})
        scene = system.get("scene", {}) | {"links": "traced"}
        traced = run("Traced", keys | {"system": system | {"scene": scene}})
        print(f"Tracing takes {traced / by_sight:.1f} times the CPU time.")
