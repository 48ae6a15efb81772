"""What the sum-rate baselines and a data set cost: `python -m benchmarks.research`."""

import tempfile
import time
from pathlib import Path

import rispipe
from rispipe.stages.dataset import dataset
from rispipe.stages.estimation import estimation

GUO = {"extends": "guo", "sweep": "remove", "figures": "remove", "realizations": 1000}
PAPER = {"extends": "paper-method", "drops": 1, "realizations": 1000}
REPEATS = 3


def least_seconds(work):
    def once():
        began = time.perf_counter()
        work()
        return time.perf_counter() - began

    return min(once() for _ in range(REPEATS))


def simulated(study):
    """Its time, and its stages."""
    simulation = study.scenario(None).simulations[0]
    stages = [rispipe.simulate(study, stage=x) for x in ("geometry", "correlation", "estimation")]
    return least_seconds(lambda: estimation(simulation, *stages[:2], [])), stages


def writing(keys, scheme, ending):
    study = rispipe.load_study(keys, schemes=scheme, dataset={"format": ending})
    seconds, stages = simulated(study)
    simulation = study.scenario(None).simulations[0]
    with tempfile.TemporaryDirectory() as folder:

        def write():
            dataset(simulation, study.dataset, range(1), *stages, [], Path(folder, "files.nc"))

        ratio = least_seconds(write) / seconds
        size_mb = sum(path.stat().st_size for path in Path(folder, "files").iterdir()) / 2**20
    return f"{ending} {ratio:.2f} ({size_mb:.0f} MB)"


def main():
    own, joint = (
        simulated(rispipe.load_study(GUO, schemes=f"short-term/perfect/{x}", combiners=y))[0]
        for x, y in (("joint-sum", "wmmse"), ("joint", "rzf"))
    )
    print(f"wmmse with joint-sum takes {own / joint:.2f} of joint's {joint:.2f} s")
    for name, keys, scheme in (
        ("Guo's drop", GUO, "short-term/perfect/joint-sum"),
        ("Guo's drop", GUO, "short-term/lmmse/relaxed"),
        ("the paper's", PAPER, "short-term/lmmse/relaxed"),
    ):
        ratios = ", ".join(writing(keys, scheme, ending) for ending in ("nc", "npz", "mat"))
        print(f"{name}, {scheme}: writing, over simulating: {ratios}")


if __name__ == "__main__":
    main()
