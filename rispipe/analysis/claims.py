"""Judging a study's claims."""

from collections.abc import Iterable, Mapping

import pandas as pd

from rispipe.analysis.bootstrap import Estimate, Samples, estimate
from rispipe.analysis.comparison import at_best, rests_on_doubt
from rispipe.analysis.metrics import merit
from rispipe.analysis.selection import Results, samples
from rispipe.analysis.wording import measure_name, statistic_of
from rispipe.settings.presentation import Claim

SUPPORTED = "supported"
NOT_SUPPORTED = "not supported"
UNDECIDED = "undecided"
_COLUMNS = (
    "claim",
    "verdict",
    "value",
    "low",
    "high",
    "test",
    "statistic",
    "drops",
    "text",
    "metric",
    "quantity",
    "rate",
)


def verdict(claim: Claim, low: float, high: float) -> str:
    """Judge a claim by the interval of its ratio. A NaN interval leaves it undecided."""
    if claim.about is not None:
        if high < claim.about - claim.rounding or low > claim.about + claim.rounding:
            return NOT_SUPPORTED
        # A wide interval holds any number, so it must also rule out that there is no effect.
        effect = low > 1 if claim.about > 1 else high < 1
        return SUPPORTED if effect else UNDECIDED
    least, most = claim.between or (claim.above, claim.below)
    least = -float("inf") if least is None else least
    most = float("inf") if most is None else most
    if least < low and (high < most or claim.above is not None):
        return SUPPORTED
    return NOT_SUPPORTED if high <= least or (low >= most and claim.above is None) else UNDECIDED


def _test_in_words(claim: Claim) -> str:
    if claim.between is not None:
        return f"between {claim.between[0]:g} and {claim.between[1]:g}"
    test = next(name for name in ("above", "below", "about") if getattr(claim, name) is not None)
    return f"{test} {getattr(claim, test):g}"


def claimed_ratio(claim: Claim, results: Results) -> tuple[Estimate, list[Samples]]:
    """Compute a claim's ratio and its sides, on the drops that all its scenarios have."""
    whole = [samples(results, chosen) for chosen in claim.selections]
    sides = [side.first(min(map(len, whole))) for side in whole]
    return _ratio(claim, sides), sides


def _ratio(claim: Claim, sides: list[Samples]) -> Estimate:
    of, over, *second = (estimate(side, str(claim.statistic)) for side in sides)
    return of / over / (second[0] / second[1]) if second else of / over


def _judged(claim: Claim, sides: list[Samples], ratio: Estimate) -> str:
    """Give a verdict that holds whatever the true rates of the UEs with no traced path are."""
    verdicts = {verdict(claim, *ratio.interval)}
    for index, (side, chosen) in enumerate(zip(sides, claim.selections, strict=True)):
        if not side.can_decide(str(claim.statistic)):
            return UNDECIDED
        if side.doubted is not None:
            if rests_on_doubt(side, estimate(side, str(claim.statistic)).map(merit(chosen))):
                return UNDECIDED
            hoped = [*sides[:index], at_best(side, chosen), *sides[index + 1 :]]
            verdicts.add(verdict(claim, *_ratio(claim, hoped).interval))
    return verdicts.pop() if len(verdicts) == 1 else UNDECIDED


def _each_once(words: Iterable[str]) -> str:
    return " / ".join(dict.fromkeys(words))


def claims_table(claims: Mapping[str, Claim], results: Results) -> pd.DataFrame:
    rows = []
    for key, claim in claims.items():
        ratio, sides = claimed_ratio(claim, results)
        low, high = ratio.interval
        judged = _judged(claim, sides, ratio)
        statistic = str(claim.statistic)
        rows.append(
            {
                "claim": key,
                "verdict": judged,
                "value": ratio.value,
                "low": low,
                "high": high,
                "test": _test_in_words(claim),
                "statistic": statistic,
                "drops": len(sides[0]),
                "text": claim.text,
                "metric": _each_once(str(x.metric) for x in claim.selections),
                "quantity": _each_once(statistic_of(statistic, x) for x in claim.selections),
                "rate": _each_once(map(measure_name, claim.selections)),
            }
        )
    return pd.DataFrame(rows, columns=list(_COLUMNS))
