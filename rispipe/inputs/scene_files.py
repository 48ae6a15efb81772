"""A scene's files: finding them from the study."""

from collections.abc import Iterator

from rispipe.errors import InputError
from rispipe.inputs.checks import Finding, finding
from rispipe.inputs.tree import Section, merge, nested
from rispipe.settings.system import System
from rispipe.tracing.sionna import NOT_INSTALLED, is_installed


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


def check_scene(system: System) -> Iterator[Finding]:
    scene = system.scene
    if scene and sum(map(bool, (scene.name, scene.file, scene.deepmimo))) != 1:
        yield finding("scene", "needs exactly one of name, file and deepmimo. Give one.")
    elif scene and not scene.deepmimo and not is_installed():
        yield finding("scene", NOT_INSTALLED, is_error=False)
