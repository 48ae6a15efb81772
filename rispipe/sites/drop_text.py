"""Writing a drop file, in the oldest format that can hold the drop."""

import json
import math
import re
from typing import Any

import numpy as np

from rispipe.arrays import Array
from rispipe.derived.dependencies import shapes_links_only
from rispipe.propagation.links import Drop, Links
from rispipe.settings.amplifiers import Repeaters
from rispipe.settings.drop_file import end_prefixes, path_keys
from rispipe.settings.kinds import RIS, LinkKind
from rispipe.settings.system import System

_NUMBERS = re.compile(r"(?<=\[)\n[-+.,e\d\s]*(?=\])")
# Earlier releases refuse these in a drop file, so they are left out at their defaults.
_NEWER_KEYS = """radio.max_se radio.subbands ris.names ris.control_delay_ms users.speed_kmh
    propagation.delay_spread_ns ris.amplifier pilots.repeater_repeats bs.chains
    radio.data_share ris.codebook repeaters.rows repeaters.columns repeaters.codebook
    users.weights pilots.free propagation.los_phase ris.area_factor"""
_IN_THE_LINKS = {"scene", "measurements", "crs"}


def _version(drop: Drop, system: System) -> int:
    if drop.sending:
        return 4
    if drop.ue_bs.weak.size or drop.device_kinds != [RIS] or system.radio.subbands != 1:
        return 3
    for links in drop.links.values():
        lacks_diffuse_part = links.rician_factor_db == np.inf
        if lacks_diffuse_part.any() or (links.los != links.path_share.any(axis=-1)).any():
            return 2
    return 1


def _weak_paths(weak: Array, kind: LinkKind) -> dict[str, list[float]]:
    """With the digits that give each single-precision number back."""
    return {"gain_db": (10 * np.log10(weak["gain"], dtype=float)).round(8).tolist()} | {
        key: [float(str(value)) for value in weak[field]]
        for field, key in path_keys(kind).items()
        if np.isfinite(weak[field]).all()
    }


def _described(
    links: Links, index: tuple[int, ...], version: int, kind: LinkKind
) -> dict[str, Any]:
    near, far = end_prefixes(kind)

    def place(*path: int) -> dict[str, float]:
        """Of a path, or with none of the diffuse part's centre."""
        delays = links.path_delay_ns if path else links.diffuse_delay_ns
        written = {"delay_ns": float(delays[(*index, *path)])}
        for end, directions in ((near, links.arrival), (far, links.departure)):
            azimuths = directions.path_azimuth_deg if path else directions.azimuth_deg
            elevations = directions.path_elevation_deg if path else directions.elevation_deg
            azimuth = float(azimuths[*index, *path])
            elevation = float(elevations[*index, *path])
            if abs(elevation) > 90:  # a further path, drawn past the pole
                azimuth = azimuth % 360 - 180
                elevation = math.copysign(180, elevation) - elevation
            written |= {f"{end}azimuth_deg": azimuth, f"{end}elevation_deg": elevation}
        older = () if version >= 3 else ("delay_", "ue_")
        return {
            key: x for key, x in written.items() if math.isfinite(x) and not key.startswith(older)
        }

    if version == 1:
        gain_db = links.gain_db[index]
        rician_db = links.rician_factor_db[index]
        shares = np.trim_zeros(links.path_share[index], "b")
        return {
            "gain_db": float(gain_db) if np.isfinite(gain_db) else None,
            "rician_factor_db": float(rician_db) if np.isfinite(rician_db) else None,
            **place(),
            "paths": [{"share": float(x), **place(n)} for n, x in enumerate(shares)],
        }
    diffuse = links.diffuse_power[index]
    powers = links.path_power[index]
    weak = links.weak[index]
    paths = [{"gain_db": 10 * math.log10(x), **place(n)} for n, x in enumerate(powers) if x]
    written: dict[str, Any] = {"los": bool(links.los[index]), "paths": paths}
    if version >= 3 and np.isfinite(spread_ns := links.delay_spread_ns[index]):
        written["delay_spread_ns"] = float(spread_ns)
    if weak["gain"].any():
        return written | {"weak_paths": _weak_paths(weak[weak["gain"] > 0], kind)}
    return written | {
        "diffuse": {"gain_db": 10 * math.log10(diffuse), **place()} if diffuse else None
    }


def drop_file_text(drop: Drop, system: System) -> str:
    """`drop` as a drop file, with the settings that are not already in its links."""
    version = _version(drop, system)

    def described(kind: LinkKind, *index: int) -> Any:
        """Lists within lists, down to single links."""
        own = drop.links[kind]
        if len(index) == own.gain_db.ndim:
            return _described(own, index, version, kind)
        return [described(kind, *index, n) for n in range(own.gain_db.shape[len(index)])]

    links = {kind.name: described(kind) for kind in drop.links}
    links |= {node.sending_name: shares.tolist() for node, shares in drop.sending.items()}
    settings = {
        name: {
            key: value
            for key, value in section.items()
            if not shapes_links_only(f"system.{name}.{key}") and (name, key) != ("users", "count")
        }
        for name, section in system.model_dump(mode="json", exclude=_IN_THE_LINKS).items()
        if section
    }
    defaults = System(repeaters=Repeaters()).model_dump(mode="json")
    for section, key in (name.split(".") for name in _NEWER_KEYS.split()):
        if section in settings and settings[section][key] == defaults[section][key]:
            del settings[section][key]
    if not system.ris.hardware.loss_db:  # a newer key too
        del settings["ris"]["hardware"]["loss_db"]
    if not system.users.speed_kmh:
        del settings["propagation"]["carrier_ghz"]
    header: dict[str, Any] = {"format": "rispipe-drop", "version": version}
    if version > 1 and np.isfinite(drop.ue_position_m).all():
        header["ue_positions_m"] = drop.ue_position_m.tolist()
    text = json.dumps({**header, "system": settings, "links": links}, indent=1)
    return _NUMBERS.sub(lambda numbers: " ".join(numbers[0].split()), text) + "\n"
