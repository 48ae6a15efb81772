"""`rispipe dataset`: save a study's channels, pilots, estimates, phases and rates."""

import argparse
from pathlib import Path

from rispipe.cli.check import dataset_size
from rispipe.cli.options import assignments, print_notes
from rispipe.cli.run import build, check_options
from rispipe.pipeline.ending import Ending
from rispipe.pipeline.planning.freezing import FrozenStudy
from rispipe.reading.tree import Origin, from_python
from rispipe.settings.dataset import Dataset
from rispipe.study.loading import load_study


def run(options: argparse.Namespace) -> None:
    check_options(options)
    Ending().catch_signals()
    given = {key: x for key in Dataset.model_fields if (x := getattr(options, key)) is not None}
    own = from_python({"dataset": given}, Origin(Path("dataset")))
    study = load_study(options.study, *assignments(options.config, "--config"), own)
    print_notes(study.notes)
    frozen = FrozenStudy.of(study)
    print(f"The data set has {dataset_size(frozen.plan)}.")
    options.for_snakemake = ["dataset", *options.for_snakemake]
    build(frozen, options)
