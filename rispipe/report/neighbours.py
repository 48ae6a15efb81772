"""What the report says of the neighbouring cells."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from rispipe.analysis.handover import SHARE
from rispipe.derived.study import Scenario
from rispipe.report.wording import Row, percent
from rispipe.sites.scenery.cell_places import MAST_M

# Past this share of the UEs, a handover could move even a low quantile of the rates.
_MANY = 0.05


class Handover(NamedTuple):
    text: str
    is_doubtful: bool = False


def handover(rows: Sequence[Row]) -> Handover:
    """Summarise how many UEs another cell would serve, from the answers at each sweep point."""
    known = [row for row in rows if row.get(SHARE, -1) >= 0]
    if not known:
        return Handover("")
    least = min(known, key=lambda row: row[SHARE])
    most = max(known, key=lambda row: row[SHARE])
    low, high = (percent(most[f"{SHARE}_{end}"]) for end in ("low", "high"))
    has_interval = most[f"{SHARE}_low"] >= 0
    share = percent(most[SHARE]) + f" [{low}, {high}]" * has_interval
    if least[SHARE] != most[SHARE]:
        share = f"From {percent(least[SHARE])} to {percent(most[SHARE])}"
    text = f"{share} of the UEs receive another cell more strongly than ours."
    if most[SHARE] <= _MANY:
        return Handover(text)
    advice = (
        "A network would hand them over, and this study keeps them. They need no RIS or repeater, "
        "so cut the UE area down to what our cell would serve."
    )
    return Handover(f"{text} {advice}", is_doubtful=True)


def cautions(rows: Sequence[Row], scenario: Scenario) -> Iterator[str]:
    """Yield cautions about the neighbours, from the facts of each sweep point's trace."""

    def most(fact: str) -> float:
        return float(max((row[fact] for row in rows if row.get(fact, 0) > 0), default=0))

    if drawn := most("trace_sites_drawn"):
        models = dict.fromkeys(each.system.propagation.model for each in scenario.simulations)
        yield (
            f"Of the other sites, {drawn:.0f} had no paths in the scene. Their links are drawn "
            f"from the {' or '.join(models)} model, which knows nothing of these buildings."
        )
    if lifted := most("trace_sites_lifted"):
        yield (
            f"Of the other sites, {lifted:.0f} fell on a building, and stood {MAST_M:g} m over its "
            "roof. To place them yourself, list them with a z."
        )
