"""Writing a drop file."""

import json
import math
import re
from typing import Any

import numpy as np

from rispipe.arrays import Array
from rispipe.derived.dependencies import shapes_links_only
from rispipe.propagation.links import Drop, Links
from rispipe.settings.drop_file import end_prefixes, path_keys
from rispipe.settings.kinds import LinkKind
from rispipe.settings.system import System
from rispipe.version import DROP_FORMAT

_NUMBERS = re.compile(r"(?<=\[)\n[-+.,e\d\s]*(?=\])")
_IN_THE_LINKS = {"scene", "measurements", "crs"}


def _weak_paths(weak: Array, kind: LinkKind) -> dict[str, list[float]]:
    """List the weak paths, with enough digits to restore each single-precision number."""
    return {"gain_db": (10 * np.log10(weak["gain"], dtype=float)).round(8).tolist()} | {
        key: [float(str(value)) for value in weak[field]]
        for field, key in path_keys(kind).items()
        if np.isfinite(weak[field]).all()
    }


def _described(links: Links, index: tuple[int, ...], kind: LinkKind) -> dict[str, Any]:
    near, far = end_prefixes(kind)

    def place(*path: int) -> dict[str, float]:
        """Return the angles of a path, or by default those of the diffuse part's centre."""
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
        return {key: value for key, value in written.items() if math.isfinite(value)}

    diffuse = links.diffuse_power[index]
    powers = links.path_power[index]
    weak = links.weak[index]
    paths = [{"gain_db": 10 * math.log10(x), **place(n)} for n, x in enumerate(powers) if x]
    written: dict[str, Any] = {"los": bool(links.los[index]), "paths": paths}
    if np.isfinite(spread_ns := links.delay_spread_ns[index]):
        written["delay_spread_ns"] = float(spread_ns)
    if weak["gain"].any():
        return written | {"weak_paths": _weak_paths(weak[weak["gain"] > 0], kind)}
    return written | {
        "diffuse": {"gain_db": 10 * math.log10(diffuse), **place()} if diffuse else None
    }


def drop_file_text(drop: Drop, system: System) -> str:
    """Write `drop` as a drop file, with the settings that are not already in its links."""

    def described(kind: LinkKind, *index: int) -> Any:
        """Lists within lists, down to single links."""
        own = drop.links[kind]
        if len(index) == own.gain_db.ndim:
            return _described(own, index, kind)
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
    if not system.users.speed_kmh:
        del settings["propagation"]["carrier_ghz"]
    header: dict[str, Any] = {"format": "rispipe-drop", "version": DROP_FORMAT}
    if np.isfinite(drop.ue_position_m).all():
        header["ue_positions_m"] = drop.ue_position_m.tolist()
    text = json.dumps({**header, "system": settings, "links": links}, indent=1)
    return _NUMBERS.sub(lambda numbers: " ".join(numbers[0].split()), text) + "\n"
