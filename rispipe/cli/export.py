"""`rispipe export`: convert a result to CSV or MATLAB format."""

import argparse

from rispipe.storage.export import export
from rispipe.storage.results import open_stage


def run(options: argparse.Namespace) -> None:
    export(open_stage(options.path, options.stage, lazy=False), options.output, options.variable)
