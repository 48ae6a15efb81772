"""`rispipe run`"""

import argparse
import sys

from rispipe.cli.options import chosen_study
from rispipe.errors import InputError
from rispipe.locations import PROJECT
from rispipe.pipeline.ending import Ending
from rispipe.pipeline.planning.freezing import FROZEN_KEY, FrozenStudy

_DRY_RUN = {"-n", "--dry-run", "--dryrun"}


def run(options: argparse.Namespace) -> None:
    cores = options.cores or ("all" if options.profile == "default" else None)
    if cores not in (None, "all") and not (str(cores).isdecimal() and int(str(cores)) > 0):
        raise InputError(f"--cores: '{cores}' is not a number of cores. Write one, or all.")
    if any(
        word.startswith(("--configfile", "--directory")) or word == "-d"
        for word in options.for_snakemake
    ):
        raise InputError("run: give the study as the first argument, from the folder for results/.")
    Ending().catch_signals()
    frozen = FrozenStudy.of(chosen_study(options)).save()
    shipped = PROJECT / "workflow" / "profiles" / options.profile
    # The default profile hides the list of jobs, which is all that a dry run has to show.
    is_dry = options.profile == "default" and set(options.for_snakemake) & _DRY_RUN
    sys.stdout.flush()

    from snakemake.cli import main

    main(
        [
            *options.for_snakemake,
            *("--snakefile", str(PROJECT / "Snakefile")),
            *("--profile", str(shipped) if shipped.is_dir() else options.profile),
            *(("--quiet", "rules", "host") if is_dry else ()),
            *(("--cores", cores) if cores else ()),
            *("--config", f"{FROZEN_KEY}={frozen.as_posix()}"),
        ]
    )
