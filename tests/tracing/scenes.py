"""A small street in one of Sionna's scenes, and scenes of our own."""

import os

import pytest

from rispipe.derived import trace_parts
from rispipe.sites.tracing.sionna_process import is_installed
from tests.support import merged, paper_study

needs_sionna = pytest.mark.skipif(
    not is_installed() and not os.environ.get("RISPIPE_REQUIRE_PROGRAMS"),
    reason="not installed: sionna-rt",
)

# The street runs along x, between walls at about y = ±9.
CANYON = {
    "scene": {"name": "simple_street_canyon", "points": 6, "depth": 2, "diffraction": False}
    | {"rays": 100_000},
    "bs": {"antennas": 8, "position_m": [-30, 0, 20]},
    "ris": {"positions_m": [[10, 8, 10]], "boresight_deg": -90, "rows": 4, "columns": 4},
    "users": {"count": 2, "x_range_m": [14, 36], "y_range_m": [-5, 4], "height_m": 1.5}
    | {"min_distance_m": 2},
    "propagation": {"carrier_ghz": 3.5},
    "pilots": {"conventional_repeats": 2},
}

_GROUND = """<scene version="2.1.0">
  <bsdf type="itu-radio-material" id="ground">
    <string name="type" value="metal"/><float name="thickness" value="0.1"/>
  </bsdf>
  <shape type="obj" id="plane">
    <string name="filename" value="plane.obj"/><ref id="ground" name="bsdf"/>
  </shape>
</scene>
"""


@pytest.fixture(scope="module")
def one_count_of_rays():
    """Sionna compiles for each count of rays, so the check of convergence takes the trace's own."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(trace_parts, "FEWER_RAYS_FACTOR", 1)
        yield


def canyon_study(**changes):
    keys = paper_study(name="small", drops=4, realizations=10, system=CANYON)
    return merged(keys, changes)


def write_metal_ground(folder, height=0):
    corners = [(-500, -500), (500, -500), (500, 500), (-500, 500)]
    vertices = "".join(f"v {x} {y} {height}\n" for x, y in corners)
    (folder / "plane.obj").write_text(vertices + "f 1 2 3\nf 1 3 4\n")
    (folder / "ground.xml").write_text(_GROUND)
    return {"name": "", "file": str(folder / "ground.xml")}
