"""`rispipe run`"""

import argparse
import os
import sys

from rispipe.cli.options import chosen_study
from rispipe.errors import InputError
from rispipe.locations import PROJECT
from rispipe.pipeline.freezing import FROZEN_KEY, freeze
from rispipe.pipeline.plan import FrozenStudy, Plan


def run(options: argparse.Namespace) -> None:
    cores = options.cores or ("all" if options.profile == "default" else None)
    if cores not in (None, "all") and not (str(cores).isdecimal() and int(str(cores)) > 0):
        raise InputError(f"--cores: '{cores}' is not a number of cores. Write one, or all.")
    if any(
        word.startswith(("--configfile", "--directory")) or word == "-d"
        for word in options.for_snakemake
    ):
        raise InputError("run: give the study as the first argument, from the folder for results/.")
    frozen = freeze(Plan(FrozenStudy.of(chosen_study(options))))
    shipped = PROJECT / "workflow" / "profiles" / options.profile
    command = [
        *(sys.executable, "-P", "-m", "snakemake", *options.for_snakemake),
        *("--snakefile", str(PROJECT / "Snakefile")),
        *("--profile", str(shipped) if shipped.is_dir() else options.profile),
        *(("--cores", cores) if cores else ()),
        *("--config", f"{FROZEN_KEY}={frozen}"),
    ]
    sys.stdout.flush()
    os.execv(sys.executable, command)  # one process, so a signal meant for it reaches Snakemake
