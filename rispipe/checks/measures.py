"""Whether a study that names no metric shows two measures of rate side by side."""

from rispipe.derived.auto_settings import BLOCKS, trials_of
from rispipe.derived.study import Study
from rispipe.settings.metrics import BOUND
from rispipe.settings.operations import schemes_by_operation


def mixed_measures(study: Study) -> str:
    """In words, with the lines that end it; or nothing."""
    every = [x for scenario in study.scenarios.values() for x in scenario.simulations]
    answer = study.scenario(None).answer
    if (
        answer.metric
        or answer.measure
        or all(len(schemes_by_operation(x.schemes)) < 2 for x in every)
    ):
        return ""
    used: dict[str, list[str | None]] = {
        "figures": [x.measure for each in study.figures.values() for x in each.curves],
        "claims": [x.measure for each in study.claims.values() for x in each.selections],
        "pilot searches": [x.tuning.metric for x in every if set(trials_of(x)) - {BLOCKS}],
    }
    if not (parts := [name for name, measures in used.items() if BOUND in measures]):
        return ""
    listed = " and ".join(filter(None, [", ".join(parts[:-1]), parts[-1]]))
    searches = " and `tuning: {metric: se_ergodic}`" * ("pilot searches" in parts)
    return (
        f"This study names no metric, so its answer uses the ergodic rate, and its {listed} the "
        "paper's lower bound (Lemma 2). For one measure throughout, add "
        f"`answer: {{metric: se_ergodic}}`{searches}."
    )
