"""From an OpenStreetMap export to a mesh, as towns grow: `python -m benchmarks.buildings`."""

import resource
import tempfile
import time
from pathlib import Path

import numpy as np

from rispipe.settings.simulation import Simulation
from rispipe.settings.system import System
from rispipe.sites.tracing.scene_files import scene_digest
from rispipe.stages.buildings import buildings

ORIGIN_DEG = (48.0, 11.0)
DEGREE_M = np.array([111_200, 74_600])
TERRACE = 10  # houses that share walls
HOUSE_M = np.array([(0, 0), (0, 9), (12, 9), (12, 5), (16, 5), (16, 0)])  # to the north and east


def export(count):
    rng = np.random.default_rng(0)
    across = round((count / TERRACE) ** 0.5)
    nodes, ways = [], []
    for house in range(count):
        terrace, place = divmod(house, TERRACE)
        corner_m = np.add(np.multiply(divmod(terrace, across), (30, 110)), (0, 9 * place))
        turned_m = (corner_m + HOUSE_M) @ np.array([[0.8, 0.6], [-0.6, 0.8]])
        ids = range(len(nodes) + 1, len(nodes) + 1 + len(HOUSE_M))
        for node, (lat, lon) in zip(ids, ORIGIN_DEG + turned_m / DEGREE_M, strict=True):
            nodes.append(f'<node id="{node}" lat="{lat:.7f}" lon="{lon:.7f}"/>')
        ring = "".join(f'<nd ref="{node}"/>' for node in (*ids, ids[0]))
        tags = f'<tag k="building" v="yes"/><tag k="building:levels" v="{rng.integers(2, 7)}"/>'
        ways.append(f'<way id="{house + 1}">{ring}{tags}</way>')
    return "\n".join(['<osm version="0.6">', *nodes, *ways, "</osm>"])


def main():
    with tempfile.TemporaryDirectory() as folder:
        for count in (100, 5000, 10_000, 20_000, 40_000):  # the first loads the libraries
            path = Path(folder, f"{count}.osm")
            path.write_text(export(count))
            system = System(scene={"buildings": str(path), "origin_deg": ORIGIN_DEG})
            began = time.process_time()
            mesh = buildings(Simulation(system=system, scene_digest=scene_digest(system.scene)))
            seconds = time.process_time() - began
            peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
            print(
                f"{count} buildings: {seconds:.1f} s, {peak_mb:.0f} MB, {mesh.sizes['face']} faces"
            )


if __name__ == "__main__":
    main()
