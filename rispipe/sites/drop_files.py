"""Reading drop files."""

import hashlib
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from rispipe.arrays import Array
from rispipe.errors import InputError
from rispipe.propagation.geometry import Link, assemble_drop
from rispipe.propagation.links import Drop, from_powers
from rispipe.propagation.paths import NO_PATHS, PATH
from rispipe.reading.text import decode, read_bytes
from rispipe.reading.tree import Section, merge, nested
from rispipe.reading.validation import check_version, validate
from rispipe.reading.yaml_reader import parse_file
from rispipe.settings.drop_file import (
    END_PREFIXES,
    DropFile,
    DropFile1,
    DropFile2,
    DropFile3,
    RayLink,
    WeakPaths,
    path_keys,
)
from rispipe.settings.simulation import DropSource
from rispipe.version import DROP_FORMAT


class ReadDrop(NamedTuple):
    content: DropFile
    system: Section  # as written, to be laid under a study's own
    source: DropSource


def read_drop_file(path: Path) -> ReadDrop:
    raw, problems = read_bytes(path), list[str]()
    tree = parse_file(decode(raw, path), path, problems)
    check_version(tree, DROP_FORMAT)
    formats: dict[str, type[DropFile]] = {"2": DropFile2, "3": DropFile3}
    model = formats.get(str(tree.get("version")), DropFile1)
    if model is not DropFile1:
        # Its angles are meant as they are written, where the paper mirrors a RIS's diffuse part.
        centred = nested("system.propagation.ris_diffuse_centre", "los", tree.origin)
        tree = merge(centred, tree)
    content = validate(model, tree, problems)
    if problems:
        raise InputError(*problems)
    links = content.links.every
    weak = [len(x.weak_paths.gain_db) if x.weak_paths else 1 for x in links if model is DropFile3]
    source = DropSource(
        path=str(path.absolute()),
        sha256=hashlib.sha256(raw).hexdigest(),
        surfaces=len(content.links.ris_bs),
        repeaters=len(getattr(content.links, "repeater_bs", ())),
        paths=max(1, *(len(link.paths) for link in links)),
        weak_paths=max(weak, default=0),
    )
    return ReadDrop(content, tree.only(["system"]), source)


def load_drop(source: DropSource, paths: int, weak_paths: int) -> Drop:
    """The drop in a file that was read before, padded to so many paths."""
    read = read_drop_file(Path(source.path))
    if read.source.sha256 != source.sha256:
        raise InputError(f"{source.path}: changed after the study was read. Run the study again.")
    return drop_in(read.content, paths, weak_paths)


def drop_in(content: DropFile, paths: int, weak_paths: int) -> Drop:
    links, positions = content.links, getattr(content, "ue_positions_m", None)
    drop, *rival = (
        assemble_drop(
            [_link(link, *END_PREFIXES["ue_bs"]) for link in links.ue_bs],
            [_link(link, *END_PREFIXES["ue_ris"]) for row in incident for link in row],
            [_link(link, *END_PREFIXES["ris_bs"]) for link in hops],
            np.array(positions) if positions else np.full((len(links.ue_bs), 3), np.nan),
            paths,
            weak_paths,
        )
        for incident, hops in links.by_device.values()
    )
    return replace(drop, repeaters=next((x for x in rival if x.surfaces), None))


def _weak_paths(written: WeakPaths | None, near: str, far: str) -> Array:
    if written is None:
        return NO_PATHS
    paths = np.zeros(len(written.gain_db), PATH)
    paths["gain"] = 10 ** (np.array(written.gain_db) / 10)
    for field, key in path_keys(near, far).items():
        paths[field] = getattr(written, key) or np.nan
    return paths


def _link(link: Any, near: str, far: str) -> Link:
    """From a link of any format. What it does not give is NaN."""
    weak = _weak_paths(getattr(link, "weak_paths", None), near, far)
    if isinstance(link, RayLink):
        nominal, los = link.diffuse or next(iter(link.paths), None), link.los
        diffuse = (
            10 ** (link.diffuse.gain_db / 10) if link.diffuse else weak["gain"].sum(dtype=float)
        )
        gain_db, rician_db, shares = from_powers(
            np.array(diffuse), 10 ** (np.array([x.gain_db for x in link.paths]) / 10)
        )
    else:
        nominal, los, shares = link, bool(link.paths), np.array([path.share for path in link.paths])
        gain_db, rician_db = (
            np.array(-np.inf if x is None else x) for x in (link.gain_db, link.rician_factor_db)
        )
    keys = path_keys(near, far)
    rows = np.array(
        [[getattr(x, key, None) for key in keys.values()] for x in (nominal, *link.paths)], float
    )
    if nominal is None:
        rows[0] = [weak[field][weak["gain"].argmax()] for field in keys] if len(weak) else 0
    first, spread = np.array([rows[0, 0], getattr(link, "delay_spread_ns", None)], float)
    given = float(gain_db), float(rician_db), shares, los, rows[:, 1:3], rows[:, 3:]
    return Link(*given, rows[1:, 0], weak, first, spread)
