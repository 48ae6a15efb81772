"""A job's key: a digest of everything that it is given. There is no list to keep of what counts."""

import hashlib
import json
from typing import Any

from pydantic import BaseModel

from rispipe.settings.simulation import PATH_KEYS, Simulation
from rispipe.settings.views import key_tree

_PATHS = key_tree(PATH_KEYS)


def digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:16]


class Identities:
    """Remembers the digest of each section of settings, since many jobs are given the same one."""

    def __init__(self) -> None:
        self._known: dict[int, tuple[BaseModel, str]] = {}

    def _of_settings(self, settings: BaseModel) -> str:
        if id(settings) not in self._known:
            # A simulation holds its files' digests, and a stage refuses a file that has changed.
            paths = _PATHS if isinstance(settings, Simulation) else None
            self._known[id(settings)] = settings, digest(settings.model_dump_json(exclude=paths))
        return self._known[id(settings)][1]

    def key(self, *parts: Any) -> str:
        """Hash settings and plain data. The order of a dict counts, because tables show it."""
        return digest(json.dumps(parts, default=self._of_settings))
