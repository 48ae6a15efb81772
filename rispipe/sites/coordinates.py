"""Latitudes and compass bearings, in the site's own x and y."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from rispipe.arrays import Array
from rispipe.reading.findings import Finding, finding
from rispipe.settings.simulation import Globe
from rispipe.settings.system import System
from rispipe.sites.tracing.scene_files import georeference

# Each key in degrees. Its twin ends in `_m`.
_IN_DEGREES = (
    "bs.position_deg",
    "ris.positions_deg",
    "repeaters.positions_deg",
    "neighbours.positions_deg",
    "users.positions_deg",
    "users.area_deg",
)
_BY_COMPASS = (
    "bs.compass_deg",
    "ris.compass_deg",
    "repeaters.compass_deg",
    "neighbours.compass_deg",
)
CONVERTED = (*_IN_DEGREES, *_BY_COMPASS)
# National grids keep well within these.
_MOST_STRETCH = 0.01
_MOST_TURN_DEG = 10


class Projection:
    """From (latitude, longitude) to x and y, which are 0 at any `origin`."""

    def __init__(self, crs: str, origin: tuple[float, ...] | None = None) -> None:
        import pyproj

        self.crs = crs
        self.origin = origin
        target = pyproj.CRS(crs)
        if target.axis_info[0].unit_name != "metre":
            raise pyproj.exceptions.CRSError("it is not in metres")
        self._transform = pyproj.Transformer.from_crs("EPSG:4326", target, always_xy=True).transform
        self._step = pyproj.Geod(ellps="WGS84").fwd
        self._zero = np.zeros(2)
        self._zero = self(origin) if origin else self._zero

    def __call__(self, place: tuple[float, ...]) -> Array:
        return np.asarray(self._transform(place[1], place[0]) - self._zero)

    def of_many(self, places: Array) -> Array:
        """Convert latitudes and longitudes to x and y, `[n, 2]`."""
        return np.asarray(np.transpose(self._transform(places[:, 1], places[:, 0])) - self._zero)

    def inverse(self, positions: Array) -> Array:
        """Convert x and y to (latitude, longitude), `[n, 2]`."""
        x, y = np.transpose(positions + self._zero)
        return np.column_stack(self._transform(x, y, direction="INVERSE")[::-1])

    def steps(self, place: tuple[float, ...]) -> Array:
        """Return the projections of one metre east and one metre north, as complex numbers."""
        ends = (self._step(place[1], place[0], bearing, 1)[1::-1] for bearing in (90, 0))
        with np.errstate(invalid="ignore"):
            return np.array([complex(*(self(end) - self(place))) for end in ends])


def _about(place: tuple[float, ...]) -> Projection:
    """Build a projection that keeps distances and bearings from that place true."""
    return Projection(f"+proj=aeqd +lat_0={place[0]} +lon_0={place[1]} +datum=WGS84")


def _on_blenders_sphere(origin: tuple[float, ...]) -> str:
    return f"+proj=tmerc +lat_0={origin[0]} +lon_0={origin[1]} +R=6378137"


def _distortion(steps: Array) -> str:
    if not np.isfinite(steps).all():
        return "does not reach the site"
    if np.abs(np.angle(steps / [1, 1j], deg=True)).max() > _MOST_TURN_DEG:
        return "has axes that do not point east and north at the site"
    scale = max(np.abs(steps), key=lambda each: abs(each - 1))
    if abs(scale - 1) > _MOST_STRETCH:
        return f"stretches distances {scale:.2f} times at the site"
    return ""


def _given(system: System, keys: tuple[str, ...]) -> dict[str, Any]:
    values = (getattr(getattr(system, x), name, None) for x, name in (k.split(".") for k in keys))
    return {key: value for key, value in zip(keys, values, strict=True) if value is not None}


def _has_metres(system: System) -> bool:
    users = system.users
    repeaters = system.repeaters
    return bool(
        system.scene
        or not (system.bs.position_deg and (users.positions_deg or users.area_deg))
        or (system.ris.positions_m and system.ris.positions_deg is None)
        or (repeaters and repeaters.positions_m)
        or (system.neighbours and system.neighbours.positions_m)
    )


class _Frame(NamedTuple):
    projection: Projection | None  # none, if nothing ties the site to the globe
    north_deg: float = 90.0  # counter-clockwise from +x
    findings: tuple[Finding, ...] = ()


def _untied(system: System, keys: str) -> Iterator[Finding]:
    if system.scene:
        middle = "the BS" if system.bs.position_deg else "their centre"
        message = (
            f"nothing ties the scene to these latitudes, so {middle} is put at its x = y = 0. "
            "Give that point's [latitude, longitude] as system.scene.origin_deg."
        )
        yield finding(keys, message, is_error=False)
    elif not system.bs.position_deg:
        message = (
            "nothing ties these latitudes to x and y, so their centre is taken as x = y = 0. "
            "Give bs.position_deg, or the projection of x and y as system.crs."
        )
        yield finding(keys, message, is_error=False)


def _frame(system: System, places: list[tuple[float, ...]], keys: str) -> _Frame:
    scene = system.scene
    bs = system.bs
    origin, own_crs = georeference(Path(scene.file)) if scene and scene.file else (None, "")
    origin = (scene and scene.origin_deg) or origin
    crs = own_crs or system.crs
    if scene and scene.projection == "blender-osm":
        if crs or not origin:
            message = "needs scene.origin_deg, and no other projection. Give that, and no crs."
            return _Frame(None, findings=(finding("scene.projection", message),))
        crs = _on_blenders_sphere(origin)
    if not (crs or origin or places):
        return _Frame(None)
    import pyproj

    site = bs.position_deg or (tuple(np.mean(places, axis=0)) if places else None)
    if not (crs or origin):
        assert site
        return _Frame(_about(site), findings=tuple(_untied(system, keys)))
    blamed = "scene.file" if own_crs else "crs"
    try:
        projection = Projection(crs, origin) if crs else _about(origin or ())
        site = site or tuple(projection.inverse(np.array([bs.position_m[:2]]))[0])
        steps = projection.steps(site)
    except pyproj.exceptions.ProjError as error:
        message = f"cannot be used ({error}). Name a projection such as EPSG:32632."
        return _Frame(None, findings=(finding(blamed, message),))
    if not (wrong := _distortion(steps)):
        return _Frame(projection, float(np.angle(steps[1], deg=True)))
    if not crs:
        message = "the site is far from the scene's origin. Write both as [latitude, longitude]."
        return _Frame(None, findings=(finding(f"scene.origin_deg {keys} scene.file", message),))
    if _has_metres(system):
        message = f"{crs} {wrong}. Convert x and y to the site's UTM zone, and name that."
        return _Frame(None, findings=(finding(blamed, message),))
    message = f"{crs} {wrong}, so the latitudes are projected about the BS instead. Remove it."
    return _Frame(_about(site), findings=(finding(blamed, message, is_error=False),))


def _latitudes(system: System) -> dict[str, Any]:
    return {
        key: [value] if key.startswith("bs") else value
        for key, value in _given(system, _IN_DEGREES).items()
    }


def _places(latitudes: dict[str, Any]) -> list[tuple[float, ...]]:
    return [place[:2] for each in latitudes.values() for place in each]


def given_places(system: System) -> list[tuple[float, ...]]:
    """List all latitudes and longitudes in the settings."""
    return _places(_latitudes(system))


def projection_of(system: System) -> Projection | None:
    """Return the projection that `in_metres` uses, or None if the site has none."""
    return _frame(system, given_places(system), "").projection


def globe_of(system: System) -> Globe | None:
    projection = projection_of(system)
    return Globe(crs=projection.crs, origin_deg=projection.origin) if projection else None


def in_metres(system: System) -> tuple[System, list[Finding]]:
    """Replace every key of `CONVERTED` by its equivalent in metres or from the x axis."""
    given = _latitudes(system)
    keys = " ".join(
        ["users.positions_file", "users.area_file", "neighbours.positions_file", *given]
    )
    frame = _frame(system, _places(given), keys)
    findings = list(frame.findings)
    for key, each in given.items():
        if each and not frame.projection:
            return system, findings
        metres = tuple((*frame.projection(x).tolist(), *x[2:]) for x in each if frame.projection)
        if not all(map(math.isfinite, (x for place in metres for x in place))):
            message = "a place is outside this projection. Check both."
            return system, [finding(f"crs {keys}", message)]
        twin = metres[0] if key.startswith("bs") else metres
        system = system.with_setting(key, None).with_setting(key.replace("_deg", "_m"), twin)
    for key, compass in _given(system, _BY_COMPASS).items():
        section = key.partition(".")[0]
        own = getattr(system, section)
        if "boresight_deg" in own.model_fields_set and own.boresight_deg not in (None, "auto"):
            findings.append(finding(key, "boresight_deg gives this bearing too. Keep one."))
        turned = ((frame.north_deg - np.array(compass) + 180) % 360 - 180).tolist()
        bearing = tuple(turned) if isinstance(turned, list) else turned
        system = system.with_setting(key, None).with_setting(f"{section}.boresight_deg", bearing)
    return system, findings
