"""Reading and writing drop files."""

import hashlib
import json
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from rispipe.errors import InputError
from rispipe.inputs.text import decode, read_bytes
from rispipe.inputs.tree import Section
from rispipe.inputs.validation import check_version, validate
from rispipe.inputs.yaml_reader import parse_file
from rispipe.propagation.geometry import Link, assemble_drop
from rispipe.propagation.links import Directions, Drop, Links
from rispipe.settings.dependencies import shapes_links_only
from rispipe.settings.drop_file import DropFile, RisBsLink, UeLink
from rispipe.settings.simulation import DropSource
from rispipe.settings.system import System
from rispipe.version import DROP_FORMAT


class ReadDrop(NamedTuple):
    content: DropFile
    system: Section  # as written, to be laid under a study's own
    source: DropSource


def read_drop_file(path: Path) -> ReadDrop:
    raw, problems = read_bytes(path), list[str]()
    tree = parse_file(decode(raw, path), path, problems)
    check_version(tree, DROP_FORMAT)
    content = validate(DropFile, tree, problems)
    if problems:
        raise InputError(*problems)
    source = DropSource(
        path=str(path.absolute()),
        sha256=hashlib.sha256(raw).hexdigest(),
        surfaces=len(content.links.ris_bs),
        paths=content.links.most_paths,
    )
    return ReadDrop(content, tree.only(["system"]), source)


def load_drop(source: DropSource, paths: int) -> Drop:
    """The drop in a file that was read before, padded to `paths` specular paths."""
    read = read_drop_file(Path(source.path))
    if read.source.sha256 != source.sha256:
        raise InputError(f"{source.path}: changed after the study was read. Run the study again.")
    links = read.content.links
    return assemble_drop(
        [_link(link, "") for link in links.ue_bs],
        [_link(link, "") for row in links.ue_ris for link in row],
        [_link(link, "bs_", "ris_") for link in links.ris_bs],
        np.full((len(links.ue_bs), 3), np.nan),
        paths,
    )


def _link(link: UeLink | RisBsLink, *ends: str) -> Link:
    angles = [
        np.array(
            [
                (getattr(part, f"{end}azimuth_deg"), getattr(part, f"{end}elevation_deg"))
                for part in (link, *link.paths)
            ]
        )
        for end in ends
    ]
    gain_db, rician_db = (
        -np.inf if x is None else x for x in (link.gain_db, link.rician_factor_db)
    )
    return Link(
        gain_db, rician_db, np.array([path.share for path in link.paths]), bool(link.paths), *angles
    )


def drop_file_text(drop: Drop, system: System) -> str:
    """`drop` as a drop file, with the settings that are not already in its links."""

    def described(links: Links, index: tuple[int, ...], **ends: Directions) -> dict[str, Any]:
        def angles(prefix: str, *path: int) -> dict[str, float]:
            return {
                f"{end}_{angle}".removeprefix("only_"): float(
                    getattr(directions, prefix + angle)[(*index, *path)]
                )
                for end, directions in ends.items()
                for angle in ("azimuth_deg", "elevation_deg")
            }

        gain_db, rician_db = links.gain_db[index], links.rician_factor_db[index]
        shares = np.trim_zeros(links.path_share[index], "b")
        return {
            "gain_db": float(gain_db) if np.isfinite(gain_db) else None,
            "rician_factor_db": float(rician_db) if np.isfinite(rician_db) else None,
            **angles(""),
            "paths": [{"share": float(x), **angles("path_", n)} for n, x in enumerate(shares)],
        }

    users, surfaces = range(drop.users), range(drop.surfaces)
    links = {
        "ue_bs": [described(drop.ue_bs, (k,), only=drop.ue_bs.arrival) for k in users],
        "ue_ris": [
            [described(drop.ue_ris, (k, ris), only=drop.ue_ris.arrival) for ris in surfaces]
            for k in users
        ],
        "ris_bs": [
            described(drop.ris_bs, (ris,), bs=drop.ris_bs.arrival, ris=drop.ris_departure)
            for ris in surfaces
        ],
    }
    settings = {
        name: {
            key: value
            for key, value in section.items()
            if not shapes_links_only(f"system.{name}.{key}") and (name, key) != ("users", "count")
        }
        for name, section in system.model_dump(mode="json", exclude={"scene", "crs"}).items()
    }
    header = {"format": "rispipe-drop", "version": DROP_FORMAT}
    return json.dumps({**header, "system": settings, "links": links}, indent=1) + "\n"
