"""The headline: CPU time to the released widths of the paper's four ratios.

    python -m benchmarks.certainty

The release takes 600 drops × 1000 blocks. `realizations: auto` chooses the blocks, and its curve
says how many more drops make up for them. Drops of both kinds are then timed in turns.
"""

import math

import numpy as np

import rispipe
from benchmarks.release import CHECKOUT, released_checkout, timer
from rispipe.searches.trials import tuned
from tests.stages import run_searches
from tests.support import paper_study

DROPS, BLOCKS, TURNS = 600, 1000, 8
CONVENTIONAL, SHORT, LONG = (
    "conventional/lmmse",
    "short-term/lmmse/relaxed",
    "long-term/lmmse/relaxed",
)
# A scenario's keys, and the narrowest relative half-width that the release has among its ratios.
SCENARIOS = {
    "baseline": (
        {"schemes": [CONVENTIONAL, SHORT], "system": {"pilots": {"conventional_repeats": 31}}},
        0.055,
    ),
    "three-paths": (
        {"schemes": [SHORT, LONG], "system": {"propagation": {"specular_paths": 3}}},
        0.022,
    ),
}


def blocks_and_drops(name, keys, precision):
    """Those that match the released variance, and the search's own size."""
    claims = {
        key: claim.model_dump(exclude_none=True, exclude={"of": {"scenario"}, "over": {"scenario"}})
        for key, claim in rispipe.load_study("tails").claims.items()
        if claim.scenarios == {name}
    }
    study = rispipe.load_study(keys, claims=claims, realizations="auto", precision=precision)
    (simulation,) = study.scenario(None).simulations
    ratios = tuple(sides for sides in simulation.aim.comparisons if sides[0].metric == "se")
    simulation = simulation.model_copy(
        update={"aim": simulation.aim.model_copy(update={"comparisons": ratios})}
    )
    (search,) = run_searches(simulation)
    blocks = tuned(simulation, [search]).blocks
    variance = search["variance"].sel(candidate=[blocks, BLOCKS]).values
    return blocks, math.ceil(DROPS * variance[0] / variance[1]), simulation.tuning


def main():
    totals = np.zeros(2)
    with released_checkout() as old, timer(old) as released, timer(CHECKOUT) as present:
        for name, (own, precision) in SCENARIOS.items():
            keys = paper_study(own)
            blocks, drops, tuning = blocks_and_drops(name, keys, precision)
            turns = [
                (
                    released(keys, 2 * turn, 2 * turn + 2) / 2,
                    present(keys | {"realizations": blocks}, 12 * turn, 12 * turn + 12) / 12,
                )
                for turn in range(1 + TURNS)
            ]
            search = present(keys | {"realizations": tuning.realizations}, 0, tuning.drops)
            seconds = np.mean(turns[1:], axis=0) * (DROPS, drops) + (0, search)
            print(f"{name}: {drops} drops × {blocks} blocks; CPU s then and now: {seconds.round()}")
            totals += seconds
    print(f"1/{totals[0] / totals[1]:.1f} of the released cost")


if __name__ == "__main__":
    main()
