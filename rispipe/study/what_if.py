"""Reading `what_if`: built-in cases by name, and cases that set keys as a sweep's points do."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from rispipe.derived.what_if import AS_GIVEN, BUILT_IN
from rispipe.errors import InputError, suggest
from rispipe.reading.tree import Items, Origin, Section
from rispipe.study.sweeps import settings_in

_AUTO = "auto"
_NONE = ("none", "false", "no", "off")
_MOST_OWN = 32
_LONGEST_NAME = 64
_EXAMPLE = "For a case of your own, write `NAME: {KEY: VALUE, …}`."


class WrittenCases(NamedTuple):
    built_in: dict[str, Origin | None]  # with no origin if it comes with `auto`
    own: dict[str, Section]  # what each sets


def _entries(value: Any, origin: Origin) -> Iterator[tuple[str, Any, Origin]]:
    """Yield each case's name and its value. Lists and sections can be mixed."""
    if isinstance(value, Items):
        for item, place in zip(value, value.origins, strict=True):
            yield from _entries(item, place)
    elif isinstance(value, Section):
        yield from ((name, value[name], value.origins[name]) for name in value)
    elif value is not None:
        yield value, None, origin


def _own_case(name: str, keys: Any, origin: Origin, study: Section) -> Section:
    if not isinstance(keys, Section):
        raise InputError(f"{origin}: is not a section. {_EXAMPLE}")
    if name.lower() in (AS_GIVEN, _AUTO):
        raise InputError(f"{origin}: is reserved. Give your case another name.")
    if not 0 < len(name) <= _LONGEST_NAME:
        raise InputError(f"{origin}: cannot name a case. Use 1 to {_LONGEST_NAME} characters.")
    settings = settings_in(keys, study)
    for key, _, place in settings.leaves():
        if key == "drops" or ".placement." in f"{key}.":
            raise InputError(
                f"{place}: a case keeps the study's drops, and the places that it found. "
                "Change this in a scenario."
            )
    return settings


def read_cases(tree: Section) -> WrittenCases | None:
    """Read the study's cases, or return None if `what_if` is left out."""
    if tree.get("what_if") is None:
        return None
    cases = WrittenCases({}, {})
    problems: list[str] = []
    for name, keys, origin in _entries(tree["what_if"], tree.origins["what_if"]):
        word = name.strip().lower().replace("_", "-")
        if name in cases.own:
            problems.append(f"{origin}: is listed twice. Remove one.")
        elif keys:
            try:
                cases.own[name] = _own_case(name, keys, origin, tree)
            except InputError as error:
                problems += error.problems
        elif word == _AUTO:
            cases.built_in.update({x: cases.built_in.get(x) for x in BUILT_IN})
        elif word in BUILT_IN:
            cases.built_in[word] = origin
        elif word not in _NONE:
            known = suggest(word, [*BUILT_IN, _AUTO, _NONE[0]])
            problems.append(f"{origin}: there is no built-in case '{name}'. {known} {_EXAMPLE}")
    if len(cases.own) > _MOST_OWN:
        where = tree.origins["what_if"]
        problems.append(f"{where}: has over {_MOST_OWN} cases of your own. Use a sweep.")
    if problems:
        raise InputError(*problems)
    return cases
