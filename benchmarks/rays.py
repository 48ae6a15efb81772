"""Munich with `rays: auto`, against its given rays: `python -m benchmarks.rays [POINTS]`."""

import sys
import time

import rispipe
from rispipe.sites.tracing.sionna_process import one_process
from tests.stages import site_here

KEYS = {
    "extends": "munich",
    "drops": 100,
    "realizations": 50,
    "schemes": ["conventional/lmmse", "long-term/lmmse/joint"],
    "what_if": "none",
    "scenarios": {"street": "remove", "walls": "remove", "facades": "remove", "rays": {}},
    "figures": "remove",
    "claims": "remove",
    "system": {"radio": {"max_se": None}, "pilots": {"conventional_repeats": 16}},
}
AUTO = {"rays": "auto", "max_rays": 2_000_000}


def study_of(**scene):
    return rispipe.load_study(KEYS, system={"scene": scene})


def main(points):
    seconds, rates = [], []
    with one_process():
        for scene in ({}, AUTO):
            site_here(study_of(points=8, seed=2, **scene).scenario(None).simulations[0])  # compiles
            study = study_of(points=points, **scene)
            began = time.perf_counter()
            site_here(study.scenario(None).simulations[0])
            seconds.append(time.perf_counter() - began)
            rate = rispipe.simulate(study)["se_ergodic"].sel(power="max-min", combiner="rzf")
            rates.append([x(("drop", "ue")).values for x in (rate.median, rate.mean)])
    print(f"auto takes {seconds[1] / seconds[0]:.2f} of {seconds[0]:.0f} s")
    for name, given, auto in zip(("median", "mean"), *rates, strict=True):
        print(f"{name} rates, with no RIS and with: {(auto / given).round(4)} of {given.round(2)}")


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 120)
