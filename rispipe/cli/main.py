"""The command line. Each command's module is imported only when it runs, so `--help` is quick."""

import argparse
import gc
import importlib
import os
import sys
from collections.abc import Sequence
from pathlib import Path

from rispipe.errors import InputError, RispipeError
from rispipe.version import __version__

_GC_THRESHOLD = 50_000  # importing makes no garbage, yet sets off many collections


def _add_study(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "study",
        nargs="?",
        default="paper",
        help="a study file, or a shipped study (default: paper)",
    )
    parser.add_argument(
        "--config",
        nargs="+",
        action="extend",
        default=[],
        metavar="KEY=VALUE",
        help="override keys, as in drops=100 or system.bs.antennas=32",
    )


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="rispipe", description="Studies of RIS-assisted massive MIMO.", allow_abbrev=False
    )
    parser.add_argument("--version", action="version", version=f"rispipe {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, purpose: str, epilog: str | None = None) -> argparse.ArgumentParser:
        return commands.add_parser(
            name, help=purpose, description=purpose, epilog=epilog, allow_abbrev=False
        )

    init = command("init", "write a short study to start from")
    init.add_argument("file", nargs="?", type=Path, default=Path("study.yaml"))

    example = command("example", "copy example files into this folder, or list them all")
    example.add_argument("names", nargs="*", metavar="FILE")

    _add_study(command("check", "validate a study and estimate its cost"))

    def building(name: str, purpose: str) -> argparse.ArgumentParser:
        own = command(name, purpose, "Other options, such as -n, go to Snakemake.")
        _add_study(own)
        own.add_argument("--cores", "-c", help="cores to use (default: all)")
        own.add_argument(
            "--profile", default="default", help="slurm, or a Snakemake profile's folder"
        )
        return own

    building("run", "build a study into results/")

    dataset = building("dataset", "write a study's channels, pilots, estimates, phases and rates")
    for option, purpose in (
        ("--scenario", "(default: the first)"),
        ("--scheme", "(default: the first with a RIS)"),
        ("--drops", "the first so many (default: all)"),
        ("--blocks", "likewise, in each drop"),
        ("--test-share", "of the drops (default: 0.2)"),
        ("--format", "nc, npz or mat (default: nc)"),
    ):
        dataset.add_argument(option, help=purpose)
    dataset.add_argument(
        "--cascaded-estimates",
        action="store_true",
        default=None,
        help="add the estimates of the channel through each element",
    )

    evaluate = command("evaluate", "run the engine on one drop file")
    evaluate.add_argument("file", type=Path, metavar="DROP.json")
    for option, purpose in (
        ("--scheme", "as in short-term/lmmse/relaxed (default: the paper's three)"),
        ("--combiner", "mr, zf, rzf, mmse or wmmse (default: mr and rzf)"),
        ("--power", "full, max-min or sum-se (default: full and max-min)"),
        ("--plugin", "a Python file with further algorithms"),
        ("--parameter", "NAME=VALUE, for a plugin's function"),
        ("--answer", "KEY=VALUE of the answer that joint phases are for, as in combiner=mr"),
    ):
        evaluate.add_argument(option, action="append", help=f"{purpose}; may be repeated")
    evaluate.add_argument("--realizations", default="1000", help="coherence blocks (default: 1000)")
    evaluate.add_argument("--seed", default="1", help="(default: 1)")
    evaluate.add_argument("--drop", type=int, default=0, help="use this drop's fading (default: 0)")
    evaluate.add_argument("--format", type=str.lower, choices=("table", "csv"), default="table")

    drop = command("drop", "write one drop of a study as a drop file")
    _add_study(drop)
    drop.add_argument("--scenario", help="(default: the first)")
    drop.add_argument(
        "--at", action="append", default=[], metavar="SETTING=VALUE", help="sweep point"
    )
    drop.add_argument("--drop", type=int, default=0, help="its number (default: 0)")
    drop.add_argument("--output", "-o", type=Path, help="(default: standard output)")

    show = command("show", "summarise a result or an intermediate")
    show.add_argument("path", type=Path, help="a NetCDF file, or a folder under results/")

    export = command("export", "write a result as CSV or for MATLAB")
    export.add_argument("path", type=Path, help="a scenario's folder, or a NetCDF file")
    export.add_argument("output", type=Path, help="a name ending in .csv or .mat")
    export.add_argument("--stage", default="spectral_efficiency", help="an earlier stage to export")
    export.add_argument(
        "--variable", action="append", default=[], help="only this; may be repeated"
    )

    _add_study(command("clean", "delete the intermediates that a study no longer uses"))
    return parser


def main(arguments: Sequence[str] | None = None) -> int:
    parser = _parser()
    options, unknown = parser.parse_known_args(arguments)
    if unknown and options.command not in ("run", "dataset"):
        parser.error(f"unrecognized arguments: {' '.join(unknown)}")
    options.for_snakemake = unknown
    gc.set_threshold(_GC_THRESHOLD)
    try:
        importlib.import_module(f"rispipe.cli.{options.command}").run(options)
        sys.stdout.flush()
    except RispipeError as error:
        print(error if isinstance(error, InputError) else f"rispipe: {error}", file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:  # as when piped into `head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    return 0
