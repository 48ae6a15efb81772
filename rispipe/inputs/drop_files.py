"""Reading and writing drop files."""

import hashlib
import json
import math
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from rispipe.errors import InputError
from rispipe.inputs.text import decode, read_bytes
from rispipe.inputs.tree import Section, merge, nested
from rispipe.inputs.validation import check_version, validate
from rispipe.inputs.yaml_reader import parse_file
from rispipe.propagation.geometry import Link, assemble_drop
from rispipe.propagation.links import Directions, Drop, Links, from_powers
from rispipe.settings.dependencies import shapes_links_only
from rispipe.settings.drop_file import DropFile1, DropFile2, RayLink
from rispipe.settings.simulation import DropSource
from rispipe.settings.system import System
from rispipe.version import DROP_FORMAT


class ReadDrop(NamedTuple):
    content: DropFile1 | DropFile2
    system: Section  # as written, to be laid under a study's own
    source: DropSource


def read_drop_file(path: Path) -> ReadDrop:
    raw, problems = read_bytes(path), list[str]()
    tree = parse_file(decode(raw, path), path, problems)
    check_version(tree, DROP_FORMAT)
    content: DropFile1 | DropFile2
    if str(tree.get("version")) == "2":
        # Its angles are meant as they are written, where the paper mirrors a RIS's diffuse part.
        centred = nested("system.propagation.ris_diffuse_centre", "los", tree.origin)
        tree = merge(centred, tree)
        content = validate(DropFile2, tree, problems)
    else:
        content = validate(DropFile1, tree, problems)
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
    return drop_in(read.content, paths)


def drop_in(content: DropFile1 | DropFile2, paths: int) -> Drop:
    links, positions = content.links, getattr(content, "ue_positions_m", None)
    return assemble_drop(
        [_link(link, "") for link in links.ue_bs],
        [_link(link, "") for row in links.ue_ris for link in row],
        [_link(link, "bs_", "ris_") for link in links.ris_bs],
        np.array(positions) if positions else np.full((len(links.ue_bs), 3), np.nan),
        paths,
    )


def _link(link: Any, *ends: str) -> Link:
    """From a link of either format."""
    if isinstance(link, RayLink):
        nominal, los = link.diffuse or next(iter(link.paths), None), link.los
        diffuse = np.array(10 ** (link.diffuse.gain_db / 10) if link.diffuse else 0.0)
        gain_db, rician_db, shares = from_powers(
            diffuse, 10 ** (np.array([x.gain_db for x in link.paths]) / 10)
        )
    else:
        nominal, los, shares = link, bool(link.paths), np.array([path.share for path in link.paths])
        gain_db, rician_db = (
            np.array(-np.inf if x is None else x) for x in (link.gain_db, link.rician_factor_db)
        )
    angles = [
        np.array(
            [
                [getattr(part, f"{end}{angle}_deg", 0.0) for angle in ("azimuth", "elevation")]
                for part in (nominal, *link.paths)
            ]
        )
        for end in ends
    ]
    return Link(float(gain_db), float(rician_db), shares, los, *angles)


def drop_file_text(drop: Drop, system: System) -> str:
    """`drop` as a drop file, with the settings that are not already in its links.

    It is of format 1 unless that cannot hold the links.
    """
    kinds = drop.ue_bs, drop.ue_ris, drop.ris_bs
    version = 1 + any(
        (x.rician_factor_db == np.inf).any() or (x.los != x.path_share.any(axis=-1)).any()
        for x in kinds
    )

    def described(links: Links, index: tuple[int, ...], **ends: Directions) -> dict[str, Any]:
        def angles(prefix: str, *path: int) -> dict[str, float]:
            written: dict[str, float] = {}
            for end, directions in ends.items():
                azimuth, elevation = (
                    float(getattr(directions, f"{prefix}{angle}_deg")[(*index, *path)])
                    for angle in ("azimuth", "elevation")
                )
                if abs(elevation) > 90:  # a further path, drawn past the pole
                    azimuth, elevation = (
                        azimuth % 360 - 180,
                        math.copysign(180, elevation) - elevation,
                    )
                start = f"{end}_".removeprefix("only_")
                written |= {f"{start}azimuth_deg": azimuth, f"{start}elevation_deg": elevation}
            return written

        gain_db, rician_db = links.gain_db[index], links.rician_factor_db[index]
        shares = np.trim_zeros(links.path_share[index], "b")
        if version == 2:
            diffuse, powers = links.diffuse_power[index], links.path_power[index]
            return {
                "los": bool(links.los[index]),
                "paths": [
                    {"gain_db": 10 * math.log10(x), **angles("path_", n)}
                    for n, x in enumerate(powers)
                    if x
                ],
                "diffuse": {"gain_db": 10 * math.log10(diffuse), **angles("")} if diffuse else None,
            }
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
    header: dict[str, Any] = {"format": "rispipe-drop", "version": version}
    if version == 2 and np.isfinite(drop.ue_position_m).all():
        header["ue_positions_m"] = drop.ue_position_m.tolist()
    return json.dumps({**header, "system": settings, "links": links}, indent=1) + "\n"
