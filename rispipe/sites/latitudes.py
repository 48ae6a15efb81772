"""Latitudes for a table's x and y, and the table as a layer that a GIS opens."""

import json
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from rispipe.settings.scene import Scene
from rispipe.settings.simulation import Globe
from rispipe.sites.coordinates import Projection

_DIGITS = 7  # of a degree, which is a centimetre
_SQUARE = np.array([[-1, -1], [1, -1], [1, 1], [-1, 1], [-1, -1]]) / 2


def with_latitudes(table: pd.DataFrame, globe: Globe | None) -> pd.DataFrame:
    """As it is, if its site is not on the globe."""
    if globe is None:
        return table
    projection = Projection(globe.crs, globe.origin_deg)
    positions = table[["x_m", "y_m"]].to_numpy(float)
    latitude, longitude = projection.inverse(positions).T
    table = table.assign(latitude=latitude.round(_DIGITS), longitude=longitude.round(_DIGITS))
    if "boresight_deg" not in table:
        return table
    _, north = projection.steps((latitude[0], longitude[0]))
    north_deg = np.angle(north, deg=True)
    return table.assign(compass_deg=(north_deg - table["boresight_deg"]).round(1) % 360)


def with_credit(table: pd.DataFrame, scene: Scene | None) -> pd.DataFrame:
    return table.assign(credit=scene.credit) if scene and scene.credit else table


def _geometry(row: Mapping[Any, Any], projection: Projection) -> dict[str, Any]:
    if not row.get("cell_m", 0) > 0:
        return {"type": "Point", "coordinates": [row["longitude"], row["latitude"]]}
    corners = projection.inverse([row["x_m"], row["y_m"]] + row["cell_m"] * _SQUARE)
    return {"type": "Polygon", "coordinates": [corners[:, ::-1].round(_DIGITS).tolist()]}


def layer_text(table: pd.DataFrame, globe: Globe) -> str:
    """GeoJSON, with a square for each cell of a map and a point for any other row."""
    projection = Projection(globe.crs, globe.origin_deg)
    known = table.replace([np.inf, -np.inf], np.nan).dropna(subset="latitude")
    features = [
        {
            "type": "Feature",
            "geometry": _geometry(row, projection),
            "properties": {name: value for name, value in row.items() if not pd.isna(value)},
        }
        for row in known.to_dict("records")
    ]
    lines = ",\n".join(json.dumps(feature, ensure_ascii=False) for feature in features)
    return f'{{"type": "FeatureCollection", "features": [\n{lines}\n]}}\n'
