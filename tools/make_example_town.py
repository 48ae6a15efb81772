"""Write the made-up town of the how-to for a map, and a made-up drive log of it.

The BS stands at the west end of a main street. The blocks north of that street hide a side street
from it. The log's levels come from a formula of their own, and not from rispipe's models.
"""

import json
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from rispipe.sites.coordinates import Projection

EXAMPLES = Path(__file__).resolve().parent.parent / "config" / "examples"
BS_DEG = (52.2, 5.8)
REFERENCE_DBM = 10.0
ANTENNA_DBI = 8.0
CAR_LOSS_DB = 8.0
AROUND_A_CORNER_DB = 28.0
SHADOWING_DB = 3.0
WAVELENGTH_M = 0.0833
COLUMNS_M = range(30, 420, 80)  # the west edge of each block, which is 60 m wide
ROWS_M = (-200, -140, -76, 14, 80, 140)  # its south edge; it is 44 m deep


def blocks(rng: np.random.Generator) -> list[tuple[shapely.Polygon, dict[str, object]]]:
    made = []
    for x, y in product(COLUMNS_M, ROWS_M):
        tags: dict[str, object] = {"building": "yes"}
        if rng.random() < 0.9:
            tags["height"] = int(rng.integers(18, 28))
        made.append((shapely.box(x, y, x + 60, y + 44), tags))
    return made


def drive(rng: np.random.Generator, built: shapely.Geometry) -> tuple[np.ndarray, np.ndarray]:
    """Drive along the main street and every cross street. Return the places and their RSRP."""
    places = [(x, -8) for x in range(40, 420, 8)]
    places += product([x + 70 for x in COLUMNS_M], range(-190, 190, 10))
    xy = np.array(places, float)
    is_blocked = shapely.intersects(shapely.linestrings(np.stack([0 * xy, xy], axis=1)), built)
    loss_db = 20 * np.log10(4 * np.pi * np.hypot(*xy.T) / WAVELENGTH_M) + CAR_LOSS_DB
    loss_db += is_blocked * (AROUND_A_CORNER_DB + abs(xy[:, 1]) / 20)
    return xy, REFERENCE_DBM + ANTENNA_DBI - loss_db + rng.normal(0, SHADOWING_DB, len(xy))


def main() -> None:
    rng = np.random.default_rng(0)
    projection = Projection("+proj=tmerc +lat_0={} +lon_0={} +ellps=WGS84".format(*BS_DEG))
    made = blocks(rng)
    features = []
    for outline, tags in made:
        in_degrees = shapely.transform(outline, lambda xy: projection.inverse(xy)[:, ::-1].round(6))
        geometry = shapely.geometry.mapping(in_degrees)
        features.append(json.dumps({"type": "Feature", "properties": tags, "geometry": geometry}))
    text = '{"type": "FeatureCollection", "features": [\n' + ",\n".join(features) + "\n]}\n"
    (EXAMPLES / "town.geojson").write_text(text, encoding="utf-8")
    xy, rsrp_dbm = drive(rng, shapely.union_all([outline for outline, _ in made]))
    log = pd.DataFrame(projection.inverse(xy).round(6), columns=["latitude", "longitude"])
    log.assign(pci=312, rsrp=rsrp_dbm.round().astype(int)).to_csv(
        EXAMPLES / "town-drive.csv", index=False
    )


if __name__ == "__main__":
    main()
