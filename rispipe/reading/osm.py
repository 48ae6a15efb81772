"""Reading the buildings in OpenStreetMap's XML, and in the JSON of its Overpass service.

GDAL is not used for these. It cannot read Overpass JSON, nor an export that lists its ways before
their nodes, and it silently builds a wrong outline from a way that has lost a node.
"""

import contextlib
import io
import re
from typing import Any

from osm2geojson.main import build_refs_index, element_to_shape, logger
from osm2geojson.parse_xml import parse

from rispipe.errors import InputError
from rispipe.reading.shapes import Shapes


def _is_building(element: Any) -> bool:
    """Say whether an element is a building. A relation of that type only groups other shapes."""
    tags = element.get("tags", {})
    is_area = element["type"] == "way" or tags.get("type") == "multipolygon"
    return is_area and ("building" in tags or "building:part" in tags)


def add_overpass_json(shapes: Shapes, whole: Any) -> None:
    """Add the buildings among the `elements`. One whose outline is incomplete has no geometry."""
    if "error" in (remark := str(whole.get("remark", ""))):
        raise InputError(
            f"{shapes.account.path}: the export broke off ({remark}). Export a smaller area."
        )
    logger.setLevel("CRITICAL")
    elements = [x for x in whole["elements"] if x["type"] in ("node", "way", "relation")]
    index = build_refs_index(elements)
    shapes.is_osm = True
    for element in build_refs_index(filter(_is_building, elements)).values():  # each only once
        found = element_to_shape(element | {"tags": element["tags"] | {"area": "yes"}}, index)
        shapes.geometries.append(found["shape"] if found and found["shape"].area > 0 else None)
        shapes.attributes.append({key: str(x) for key, x in element["tags"].items() if x})
    if any(outline is None for outline in shapes.geometries):
        shapes.account.note("to get whole outlines, export all their nodes, as `out geom` does.")


def add_osm_xml(shapes: Shapes, text: str) -> None:
    remark = re.search("<remark>([^<]*)", text)
    with contextlib.redirect_stdout(io.StringIO()):
        whole = parse(text)
    deleted = set(re.findall(r"<way id=.(-?\d+). [^>]*action=.delete", text))  # in an editor
    kept = [x for x in whole["elements"] if x["type"] != "way" or str(x["id"]) not in deleted]
    add_overpass_json(shapes, {"elements": kept, "remark": remark[1].strip() if remark else ""})
