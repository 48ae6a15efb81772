"""Reading drop files."""

import hashlib
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from rispipe.arrays import Array
from rispipe.errors import InputError
from rispipe.propagation.assembly import Link, assemble_drop
from rispipe.propagation.links import Drop, from_powers
from rispipe.propagation.paths import NO_PATHS, PATH
from rispipe.reading.bases import paper_model
from rispipe.reading.text import decode, read_bytes
from rispipe.reading.tree import Section, laid_under, nested
from rispipe.reading.validation import check_version, validate
from rispipe.reading.yaml_reader import parse_file
from rispipe.settings.drop_file import (
    DropFile,
    DropFile1,
    DropFile2,
    DropFile3,
    DropFile4,
    RayLink,
    TracedLink,
    WeakPaths,
    path_keys,
)
from rispipe.settings.kinds import LinkKind
from rispipe.settings.simulation import DropSource
from rispipe.version import DROP_FORMAT


class ReadDrop(NamedTuple):
    content: DropFile
    system: Section  # as written, to be laid under a study's own
    source: DropSource


def read_drop_file(path: Path) -> ReadDrop:
    raw = read_bytes(path)
    problems: list[str] = []
    tree = parse_file(decode(raw, path), path, problems)
    check_version(tree, DROP_FORMAT)
    formats: dict[str, type[DropFile]] = {"2": DropFile2, "3": DropFile3, "4": DropFile4}
    model = formats.get(str(tree.get("version")), DropFile1)
    if model is not DropFile1:
        # Its angles are meant as they are written, where the paper mirrors a RIS's diffuse part.
        centred = nested("system.propagation.ris_diffuse_centre", "los", tree.origin)
        tree = laid_under(centred, tree)
    content = validate(model, laid_under(paper_model().only(["system"]), tree), problems)
    if problems:
        raise InputError(*problems)
    by_kind = content.links.by_kind
    links = [link for own in by_kind.values() for link in own]
    traced = (link for link in links if isinstance(link, TracedLink))
    weak = [len(link.weak_paths.gain_db) if link.weak_paths else 1 for link in traced]
    counts = {kind.source: len(own) for kind, own in by_kind.items() if kind.joins_arrays}
    counts |= {node: len(shares) for node, shares in content.links.sending.items()}
    source = DropSource(
        path=str(path.absolute()),
        sha256=hashlib.sha256(raw).hexdigest(),
        devices={node.name: count for node, count in counts.items()},
        paths=max(1, *(len(link.paths) for link in links)),
        weak_paths=max(weak, default=0),
    )
    return ReadDrop(content, tree.only(["system"]), source)


def load_drop(source: DropSource, paths: int, weak_paths: int) -> Drop:
    """Load the drop of a file that was checked before, padded to that many paths."""
    read = read_drop_file(Path(source.path))
    if read.source.sha256 != source.sha256:
        raise InputError(f"{source.path}: changed after the study was read. Run the study again.")
    return drop_in(read.content, paths, weak_paths)


def drop_in(content: DropFile, paths: int, weak_paths: int) -> Drop:
    links = {kind: [_link(x, kind) for x in own] for kind, own in content.links.by_kind.items()}
    written = getattr(content, "ue_positions_m", None)
    positions = np.array(written) if written else np.full((len(content.links.ue_bs), 3), np.nan)
    sending = {node: np.array(shares) for node, shares in content.links.sending.items()}
    return assemble_drop(links, positions, paths, weak_paths, sending)


def _weak_paths(written: WeakPaths | None, kind: LinkKind) -> Array:
    if written is None:
        return NO_PATHS
    paths = np.zeros(len(written.gain_db), PATH)
    paths["gain"] = 10 ** (np.array(written.gain_db) / 10)
    for field, key in path_keys(kind).items():
        paths[field] = getattr(written, key) or np.nan
    return paths


def _link(link: Any, kind: LinkKind) -> Link:
    """Convert a link of any format. Values that it does not give are NaN."""
    weak = _weak_paths(getattr(link, "weak_paths", None), kind)
    if isinstance(link, RayLink):
        nominal = link.diffuse or next(iter(link.paths), None)
        los = link.los
        diffuse = (
            10 ** (link.diffuse.gain_db / 10) if link.diffuse else weak["gain"].sum(dtype=float)
        )
        gain_db, rician_db, shares = from_powers(
            np.array(diffuse), 10 ** (np.array([x.gain_db for x in link.paths]) / 10)
        )
    else:
        nominal = link
        los = bool(link.paths)
        shares = np.array([path.share for path in link.paths])
        gain_db, rician_db = (
            np.array(-np.inf if x is None else x) for x in (link.gain_db, link.rician_factor_db)
        )
    keys = path_keys(kind)
    rows = np.array(
        [[getattr(x, key, None) for key in keys.values()] for x in (nominal, *link.paths)], float
    )
    if nominal is None:
        rows[0] = [weak[field][weak["gain"].argmax()] for field in keys] if len(weak) else 0
    return Link(
        gain_db=float(gain_db),
        rician_factor_db=float(rician_db),
        path_share=shares,
        los=los,
        arrival_deg=rows[:, 1:3],
        departure_deg=rows[:, 3:],
        path_delay_ns=rows[1:, 0],
        weak=weak,
        diffuse_delay_ns=rows[0, 0],
        delay_spread_ns=float(np.array(getattr(link, "delay_spread_ns", None), float)),
    )
