"""Every feature of a drawn site through each interface: `python -m benchmarks.survey [FEATURE …]`.

It prints the table of the performance page: wall seconds for `simulate` in a process that has its
libraries loaded, and for `rispipe run` and `snakemake` on two cores, from an empty folder.
"""

import json
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

import rispipe
from benchmarks.release import CHECKOUT
from tests.support import merged

BASE = {
    "extends": "paper-model",
    "schemes": ["conventional/lmmse", "long-term/lmmse/joint"],
    "combiners": "rzf",
    "what_if": "none",
    "system": {
        "ris": {"subsurface": [4, 4]},
        "pilots": {"conventional_repeats": 8, "long_term_repeats": 8},
    },
}


def size(antennas, users, rows, columns, drops, blocks):
    arrays = {"bs": {"antennas": antennas}, "ris": {"rows": rows, "columns": columns}}
    return {"drops": drops, "realizations": blocks, "system": arrays | {"users": {"count": users}}}


SIZES = size(8, 2, 8, 8, 10, 20), size(48, 6, 12, 20, 20, 100)
SHORT_TERM = {"schemes": ["conventional/lmmse", "short-term/lmmse/joint"]}
PLACES = [{"position_m": [x, y, 10]} for x in (180, 240) for y in (-60, 60)]
FEATURES = {
    "long-term phases": {},
    "short-term phases": SHORT_TERM,
    "pilot patterns": SHORT_TERM | {"system": {"pilots": {"patterns": 16}}},
    "four sub-bands": SHORT_TERM | {"system": {"radio": {"subbands": 4}}},
    "a search for pilot lengths": {"system": {"pilots": {"long_term_repeats": "auto"}}},
    "a codebook": {"schemes": ["conventional/lmmse", "codebook/lmmse/sweep"]},
    "a fixed RIS": {"schemes": ["conventional/lmmse", "fixed/lmmse/joint"]},
    "repeaters": {"schemes": ["conventional/lmmse", "repeater/lmmse"]},
    "neighbouring cells": {"system": {"neighbours": {"spacing_m": 600}}},
    "what-if cases": {"what_if": "auto"},
    "a search for places": {"system": {"ris": {"placement": {"count": 1, "candidates": PLACES}}}},
    "a data set": {"dataset": {}},
}
COMMANDS = (
    ["rispipe", "run", "study.json"],
    ["snakemake", "--snakefile", str(CHECKOUT / "Snakefile"), "--configfile", "study.json"],
)


def seconds_of(work):
    began = time.monotonic()
    work()
    return time.monotonic() - began


def in_python(keys):
    return seconds_of(lambda: rispipe.simulate(rispipe.load_study(keys)))


def in_a_folder(keys, command):
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "study.json").write_text(json.dumps(keys))
        whole = [*command, "--cores", "2"]
        return seconds_of(
            lambda: subprocess.run(whole, cwd=folder, check=True, capture_output=True)
        )


def main(names):
    warnings.simplefilter("ignore")
    for name in names:
        studies = [merged(merged(BASE, own), FEATURES[name]) for own in SIZES]
        in_python(studies[0] | {"seed": 2, "drops": 1})  # loads the kernels
        cells = []
        for keys in studies:
            seconds = in_python(keys), *(in_a_folder(keys, command) for command in COMMANDS)
            cells.append(", ".join(f"{x:.2g}" for x in seconds))
        print(f"| {name} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:] or FEATURES)
