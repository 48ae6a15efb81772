"""A scene's files: finding them from the study, and knowing when they change."""

import hashlib
import re
from collections.abc import Iterator
from pathlib import Path

from rispipe.errors import InputError
from rispipe.inputs.checks import Finding, finding
from rispipe.inputs.tree import Section, merge, nested
from rispipe.settings.scene import Scene
from rispipe.settings.system import System
from rispipe.tracing.sionna import NOT_INSTALLED, is_installed

_NAMED_FILE = re.compile(rb"""(?:name=["']filename["']\s+value|<include\s+filename)=["']([^"']+)""")
_DEEPMIMO_KEYS = ("tx_pos", "rx_pos", "power", "inter", "aod_az", "aod_el", "aoa_az", "aoa_el")


def with_scene_paths(tree: Section) -> Section:
    """With the scene's paths made absolute, since they are relative to the file that has them."""
    for key, value, origin in tree.only(["system"]).leaves():
        if (
            key in ("system.scene.file", "system.scene.deepmimo")
            and isinstance(value, str)
            and value
        ):
            path, kind = origin.resolve(value), "file" if key.endswith("file") else "folder"
            if not (path.is_file() if kind == "file" else path.is_dir()):
                raise InputError(
                    f"{origin}: there is no {kind} {path}. Give a path from the study's folder."
                )
            tree = merge(tree, nested(key, str(path.absolute()), origin))
    return tree


def _files(scene: Scene) -> list[Path]:
    if scene.deepmimo:
        return [
            path
            for key in _DEEPMIMO_KEYS
            for path in sorted(Path(scene.deepmimo).glob(f"{key}_t*"))
        ]
    found = [Path(scene.file)] if scene.file else []
    for path in found:  # which grows by the meshes and includes that each XML file names
        if path.suffix.lower() == ".xml":
            named = (
                found[0].parent / name.decode(errors="replace")
                for name in _NAMED_FILE.findall(path.read_bytes())
            )
            found += [each for each in dict.fromkeys(named) if each.is_file() and each not in found]
    return found


def scene_digest(scene: Scene) -> str:
    digest = hashlib.sha256()
    for path in _files(scene):
        with path.open("rb") as content:
            digest.update(hashlib.file_digest(content, "sha256").digest())
    return digest.hexdigest()[:16]


def check_scene(system: System) -> Iterator[Finding]:
    scene = system.scene
    if scene and sum(map(bool, (scene.name, scene.file, scene.deepmimo))) != 1:
        yield finding("scene", "needs exactly one of name, file and deepmimo. Give one.")
    elif scene and not scene.deepmimo and not is_installed():
        yield finding("scene", NOT_INSTALLED, is_error=False)
