"""A made-up corner: a tower hides a yard from the BS, and a hall behind the yard sees both.

The BS is at the origin. The tower's north wall lies along y = 0, so the hall's west wall is in
sight of the BS where y > 0.
"""

import json

import numpy as np
import pandas as pd
import shapely

import rispipe
from rispipe.sites.coordinates import Projection
from tests.support import merged

ORIGIN_DEG = (50.0, 10.0)
TOWER = shapely.Polygon([(150, 0), (130, -60), (150, -60)]), 40
HALL = shapely.box(200, -20, 215, 30), 20
SHED = shapely.box(-20, 70, -10, 80), 4  # it widens the map to the BS
BS = np.array([0, 0, 15.0])
ON_THE_HALL = [199.7, 15, 6]
CARRIER_GHZ = 3.6
SITE = {
    "propagation": {"carrier_ghz": CARRIER_GHZ},
    "bs": {"position_m": [0, 0], "height_m": 15, "antennas": 1},
    "pilots": {"conventional_repeats": 4, "long_term_repeats": 4},
    "radio": {"link": "downlink", "bs_power_dbm": 10, "subbands": 1},
}
YARD = {"users": {"x_range_m": [155, 175], "y_range_m": [-50, -30]}}
PLACED = {
    "ris": {"positions_m": [ON_THE_HALL], "boresight_deg": 180, "rows": 8, "columns": 8},
    "repeaters": {"positions_m": [ON_THE_HALL], "gain_db": 70},
}
SCHEMES = ["conventional/lmmse", "long-term/lmmse/relaxed", "repeater/lmmse"]


def save_map(path, blocks):
    """Write (outline in metres, height or None) pairs as GeoJSON."""
    projection = Projection("+proj=tmerc +lat_0={} +lon_0={} +ellps=WGS84".format(*ORIGIN_DEG))
    features = []
    for outline, height in blocks:
        in_degrees = shapely.transform(outline, lambda xy: projection.inverse(xy)[:, ::-1])
        geometry = shapely.geometry.mapping(in_degrees)
        features.append({"type": "Feature", "properties": {"height": height}, "geometry": geometry})
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return str(path)


def corner_study(folder, *systems, blocks=(TOWER, HALL, SHED), **keys):
    """Load a study of the corner, with the keys of `systems` under `system`."""
    scene = {"buildings": save_map(folder / "map.geojson", blocks), "origin_deg": ORIGIN_DEG}
    system = SITE | {"scene": scene}
    for changes in systems:
        system = merged(system, changes)
    usual = {"drops": 20, "realizations": 10, "schemes": SCHEMES, "what_if": "none"}
    usual["tuning"] = {"drops": 8, "realizations": 4}
    return rispipe.load_study(usual | keys | {"name": "corner", "system": system})


def save_drive(path, loss_db):
    """Write path gains along a street in sight of the BS, `loss_db` below TR 38.901's UMi."""
    x, y = (each.ravel() for each in np.meshgrid(np.arange(40, 190, 10.0), [20, 40]))
    distance_m = np.linalg.norm(np.column_stack([x, y, 0 * x + 1.5]) - BS, axis=1)
    gain_db = -(32.4 + 21 * np.log10(distance_m) + 20 * np.log10(CARRIER_GHZ)) - loss_db
    pd.DataFrame({"x_m": x, "y_m": y, "path_gain_db": gain_db}).to_csv(path, index=False)
    return {"measurements": {"file": str(path), "square_m": 5}}


def first_simulation(study):
    return study.scenario(None).simulations[0]
