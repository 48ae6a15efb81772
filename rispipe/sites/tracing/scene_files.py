"""A scene's files, and knowing when they change."""

import hashlib
from pathlib import Path
from xml.etree import ElementTree

from rispipe.settings.scene import Scene

DEEPMIMO_PATH_KEYS = ("power", "delay", "inter", "aod_az", "aod_el", "aoa_az", "aoa_el")


def _elements(path: Path) -> list[ElementTree.Element]:
    """None for a mesh, or for a broken file, which is named when the scene is loaded."""
    try:
        return list(ElementTree.parse(path).iter()) if path.suffix.lower() == ".xml" else []
    except (ElementTree.ParseError, ValueError, LookupError):
        return []


def _files_of(scene_file: Path) -> list[Path]:
    found = [scene_file]
    for path in found:  # which grows by the meshes and includes that each XML file names
        names = (
            x.get("value") if x.get("name") == "filename" else x.get("filename")
            for x in _elements(path)
        )
        named = dict.fromkeys(scene_file.parent / name for name in names if name)
        found += [each for each in named if each.is_file() and each not in found]
    return found


def stated_scattering(scene_file: Path) -> dict[str, str]:
    """As written, by the id of each material that has a coefficient of its own."""
    return {
        material.get("id", ""): stated.get("value", "")
        for path in _files_of(scene_file)
        for material in _elements(path)
        if material.tag == "bsdf"
        for stated in material.iterfind(".//*[@name='scattering_coefficient']")
    }


def scene_digest(scene: Scene) -> str:
    files = _files_of(Path(scene.file)) if scene.file else []
    for key in ("tx_pos", "rx_pos", *DEEPMIMO_PATH_KEYS) if scene.deepmimo else ():
        files += sorted(Path(scene.deepmimo).glob(f"{key}_t*"))
    digest = hashlib.sha256()
    for path in files:
        with path.open("rb") as content:
            digest.update(hashlib.file_digest(content, "sha256").digest())
    return digest.hexdigest()[:16]
