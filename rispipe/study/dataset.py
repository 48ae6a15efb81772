"""A study's data set, with its defaults filled in."""

from collections.abc import Mapping

from rispipe.derived.study import Scenario
from rispipe.errors import InputError, suggest
from rispipe.reading.tree import Section, locate
from rispipe.settings.dataset import Dataset
from rispipe.settings.operations import OPERATIONS, Scheme


def complete_dataset(keys: Dataset, scenarios: Mapping[str, Scenario], tree: Section) -> Dataset:
    def refusal(key: str, message: str) -> InputError:
        return InputError(f"{locate(tree, ['dataset', key])}: {message}")

    name = keys.scenario or next(iter(scenarios))
    if name not in scenarios:
        raise refusal("scenario", f"there is no scenario '{name}'. {suggest(name, scenarios)}")
    simulations = scenarios[name].simulations
    first = simulations[0]
    trained = [
        x for x in first.parsed if keys.cascaded_estimates and OPERATIONS[x.operation].adapts
    ]
    scheme = keys.scheme or str(
        [*trained, *(x for x in first.parsed if x.phases), *first.parsed][0]
    )
    if scheme not in first.schemes:
        raise refusal("scheme", f"{name} does not run '{scheme}'. Add it to `schemes`.")
    if keys.cascaded_estimates and not (
        OPERATIONS[Scheme.parse(scheme).operation].adapts and first.surfaces
    ):
        message = (
            f"'{scheme}' estimates no cascaded channel. Name a short-term `scheme`, with a RIS."
        )
        raise refusal("cascaded_estimates", message)
    drops = min(x.drops for x in simulations)
    if (keys.drops or drops) > drops:
        raise refusal("drops", f"the study has only {drops} drops. Raise its own `drops` too.")
    blocks = [x.realizations for x in simulations]
    if "auto" in blocks:
        raise refusal("blocks", "its size is unknown while `realizations` is auto. Give a number.")
    fewest = min(map(int, blocks))
    if (keys.blocks or fewest) > fewest:
        raise refusal("blocks", f"the study has only {fewest} blocks. Raise `realizations` too.")
    chosen = {"drops": keys.drops or drops, "blocks": keys.blocks or fewest}
    return keys.model_copy(update={"scenario": name, "scheme": scheme, **chosen})
