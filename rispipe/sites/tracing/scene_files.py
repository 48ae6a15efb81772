"""A scene's files, what they say of themselves, and knowing when they change."""

import hashlib
import re
from contextlib import suppress
from importlib import metadata
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from rispipe.errors import InputError
from rispipe.settings.scene import Scene
from rispipe.shapefiles import shapefile_parts

DEEPMIMO_PATH_KEYS = ("power", "delay", "inter", "aod_az", "aod_el", "aoa_az", "aoa_el")
_IF_A_MAP = "If it is a map of footprints, name it under system.scene.buildings."


def _with_includes(path: Path, folder: Path, parents: tuple[Path, ...] = ()) -> Element:
    try:
        if path in parents:
            raise ValueError("it includes itself")
        root = ElementTree.parse(path).getroot()
        if root.tag.rpartition("}")[2] in ("osm", "kml"):
            raise ValueError("it is a map")
    except (ElementTree.ParseError, OSError, ValueError, LookupError) as error:
        raise InputError(
            f"{path}: is not a Mitsuba XML scene ({error}). {_IF_A_MAP} If not, correct the file."
        ) from None
    for parent in list(root.iter()):
        for index, child in reversed(list(enumerate(parent))):
            if child.tag == "include":
                inner = _with_includes(folder / child.get("filename", ""), folder, (*parents, path))
                parent[index : index + 1] = list(inner) if inner.tag == "scene" else [inner]
    return root


def _defaults(root: Element) -> dict[str, str]:
    return {x.get("name", ""): x.get("value", "") for x in reversed(root.findall("default"))}


def read_scene(path: Path) -> Element:
    """Parse a scene, resolving its includes, its parameters and the paths of its meshes."""
    root = _with_includes(path, path.parent)
    known = _defaults(root)
    for element in root.iter():
        for key, text in element.items():
            element.set(key, re.sub(r"\$(\w+)", lambda x: known.get(x[1], x[0]), text))
    folders = [path.parent, *(path.parent / x.get("value", "") for x in root.findall("path"))]
    for name in mesh_names(root):
        places = [folder / name.get("value", "") for folder in folders]
        name.set("value", str(next(filter(Path.is_file, places), places[0])))
    return root


def mesh_names(root: Element) -> list[Element]:
    return root.findall(".//shape/string[@name='filename']")


def georeference(path: Path) -> tuple[tuple[float, float] | None, str]:
    """Read the origin's latitude and longitude and the projection, as geo2sigmap writes them."""
    stated = _defaults(read_scene(path))
    try:
        latitude, longitude = (float(stated[f"scenegen_center_{x}"]) for x in ("lat", "lon"))
    except KeyError:
        return None, ""
    except ValueError as error:
        raise InputError(f"{path}: its centre is not in degrees ({error}). Correct it.") from None
    return (latitude, longitude), stated.get("scenegen_UTM_zone", "")


def sionna_version() -> str:
    with suppress(metadata.PackageNotFoundError):
        return metadata.version("sionna-rt")
    return ""


def scene_digest(scene: Scene) -> str:
    """Hash a scene's files and its tracer. Sionna's version stands for a shipped scene's files."""
    file = scene.file
    deepmimo = scene.deepmimo
    files = shapefile_parts(Path(scene.buildings)) if scene.buildings else []
    digest = hashlib.sha256(b"" if deepmimo else sionna_version().encode())
    if scene.buildings:
        digest.update(scene.model_dump_json(include={"headings", "where"}).encode())
    if file:
        root = read_scene(Path(file))
        for name in mesh_names(root):
            files.append(Path(name.attrib.pop("value")))
        digest.update(ElementTree.tostring(root))
    for key in ("tx_pos", "rx_pos", *DEEPMIMO_PATH_KEYS) if deepmimo else ():
        files += sorted(Path(deepmimo).glob(f"{key}_t*"))
    for path in files:
        try:
            with path.open("rb") as content:
                digest.update(hashlib.file_digest(content, "sha256").digest())
        except OSError as error:
            raise InputError(
                f"{file or deepmimo or scene.buildings}: needs {path}, which cannot be read: "
                f"{error.strerror}. Copy the scene with all its files."
            ) from None
    return digest.hexdigest()[:16]
