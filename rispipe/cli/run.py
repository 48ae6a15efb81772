"""`rispipe run`: run the workflow of a study."""

import argparse
import os
import sys
from contextlib import suppress

from rispipe.cli.options import chosen_study
from rispipe.errors import InputError, RispipeError
from rispipe.locations import PROJECT, can_keep_in, home_cache, temporary_cache
from rispipe.pipeline.ending import Ending
from rispipe.pipeline.planning.freezing import FROZEN_KEY, FrozenStudy

_DRY_RUN = {"-n", "--dry-run", "--dryrun"}


def _move_caches_off_a_read_only_home() -> None:
    """Snakemake would end with a traceback, and Matplotlib list the fonts anew in every job."""
    if can_keep_in(home_cache() / "snakemake"):
        return
    with suppress(OSError):
        if can_keep_in(folder := temporary_cache()):
            os.environ["XDG_CACHE_HOME"] = str(folder)
            os.environ.setdefault("MPLCONFIGDIR", str(folder / "matplotlib"))
            return
    raise RispipeError(
        f"neither {home_cache()} nor a temporary folder can be written. "
        "Set XDG_CACHE_HOME to a folder that can."
    )


def _cores(options: argparse.Namespace) -> str | None:
    return options.cores or ("all" if options.profile == "default" else None)


def check_options(options: argparse.Namespace) -> None:
    """Check Snakemake's options.

    A word with no `=` after the keys of `--config` is moved to the targets.
    """
    while options.config[1:] and "=" not in options.config[-1]:
        options.for_snakemake.insert(0, options.config.pop())
    cores = _cores(options)
    if cores not in (None, "all") and not (str(cores).isdecimal() and int(str(cores)) > 0):
        raise InputError(f"--cores: '{cores}' is not a number of cores. Write one, or all.")
    if any(
        word.startswith(("--configfile", "--directory")) or word == "-d"
        for word in options.for_snakemake
    ):
        raise InputError("run: give the study as the first argument, from the folder for results/.")


def run(options: argparse.Namespace) -> None:
    check_options(options)
    Ending().catch_signals()
    build(FrozenStudy.of(chosen_study(options)), options)


def build(study: FrozenStudy, options: argparse.Namespace) -> None:
    _move_caches_off_a_read_only_home()
    frozen = study.save()
    cores = _cores(options)
    shipped = PROJECT / "workflow" / "profiles" / options.profile
    # The default profile hides the list of jobs, which is all that a dry run has to show.
    is_dry = options.profile == "default" and set(options.for_snakemake) & _DRY_RUN
    sys.stdout.flush()

    from snakemake.cli import main

    main(
        [
            *options.for_snakemake,
            "--snakefile",
            str(PROJECT / "Snakefile"),
            "--profile",
            str(shipped) if shipped.is_dir() else options.profile,
            *(("--quiet", "rules", "host") if is_dry else ()),
            *(("--cores", cores) if cores else ()),
            "--config",
            f"{FROZEN_KEY}={frozen.as_posix()}",
        ]
    )
