"""Latitudes for a table's x and y, and the table as a layer that a GIS opens."""

import json
from typing import Any

import numpy as np
import pandas as pd

from rispipe.settings.scene import Scene
from rispipe.settings.simulation import Globe
from rispipe.sites.coordinates import Projection

_BEARING = "boresight_deg"
_DIGITS = 7  # of a degree, which is a centimetre
_SQUARE = np.array([[-1, -1], [1, -1], [1, 1], [-1, 1], [-1, -1]]) / 2


def with_latitudes(table: pd.DataFrame, globe: Globe | None) -> pd.DataFrame:
    """Add latitudes, longitudes and compass bearings, if the table's site is on the globe."""
    if globe is None:
        return table
    projection = Projection(globe.crs, globe.origin_deg)
    positions = table[["x_m", "y_m"]].to_numpy(float)
    latitude, longitude = projection.inverse(positions).T
    table = table.assign(latitude=latitude.round(_DIGITS), longitude=longitude.round(_DIGITS))
    for name in (x for x in table.columns if x.endswith(_BEARING)):
        _, north = projection.steps((np.nanmean(latitude), np.nanmean(longitude)))
        compass_deg = (np.angle(north, deg=True) - table[name]).round(1) % 360
        table = table.assign(**{f"{name.removesuffix(_BEARING)}compass_deg": compass_deg})
    return table


def with_credit(table: pd.DataFrame, scene: Scene | None) -> pd.DataFrame:
    return table.assign(credit=scene.credit) if scene and scene.credit else table


def _geometries(table: pd.DataFrame, projection: Projection) -> list[dict[str, Any]]:
    widths = table.reindex(columns=["cell_m"]).to_numpy(float)
    corners = table[["x_m", "y_m"]].to_numpy(float)[:, None] + widths[:, None] * _SQUARE
    rings = projection.inverse(corners.reshape(-1, 2))[:, ::-1].round(_DIGITS).reshape(-1, 5, 2)
    points = table[["longitude", "latitude"]].to_numpy(float).tolist()
    return [
        {"type": "Polygon", "coordinates": [ring]}
        if width > 0
        else {"type": "Point", "coordinates": point}
        for (width,), ring, point in zip(widths, rings.tolist(), points, strict=True)
    ]


def layer_text(table: pd.DataFrame, globe: Globe) -> str:
    """Write GeoJSON, with a square for each cell of a map and a point for any other row."""
    known = table.replace([np.inf, -np.inf], np.nan).dropna(subset="latitude")
    geometries = _geometries(known, Projection(globe.crs, globe.origin_deg))
    features = [
        {
            "type": "Feature",
            "geometry": geometry,
            "properties": {name: value for name, value in row.items() if not pd.isna(value)},
        }
        for row, geometry in zip(known.to_dict("records"), geometries, strict=True)
    ]
    lines = ",\n".join(json.dumps(feature, ensure_ascii=False) for feature in features)
    return f'{{"type": "FeatureCollection", "features": [\n{lines}\n]}}\n'
