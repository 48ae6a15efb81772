"""A stand-in for Sionna, whose paths a test chooses."""

import html
import itertools

import numpy as np
import pytest

import rispipe
from rispipe.derived.cells import other_cells, site_positions
from rispipe.derived.point_groups import cell_points
from rispipe.graph import memory
from rispipe.propagation.ue_positions import points_in_area
from rispipe.report.page import render_report
from rispipe.report.tables import study_tables
from rispipe.sites import sources, survey
from rispipe.sites.drive_test.samples import standing
from rispipe.sites.scenery.cell_places import CellPlaces
from rispipe.sites.scenery.pool import Pool
from rispipe.sites.source import Mounting, Source
from rispipe.sites.tracing.tracer import TRACED, in_order
from tests.support import merged, paper_study

BS, RIS = (0, 0, 20), (-30, 20, 10)
SITE = {
    "scene": {"name": "made-up", "points": 30, "rays": 4000, "ris_rays": 4000},
    "bs": {"antennas": 8, "position_m": BS},
    "ris": {"positions_m": [RIS], "boresight_deg": 0, "rows": 4, "columns": 4},
    "users": {"count": 2, "x_range_m": [80, 120], "y_range_m": [-20, 20]},
    "propagation": {"carrier_ghz": 3.5},
    "pilots": {"conventional_repeats": 2},
}
SCENE_END_M = 500


def in_building(points):
    return (np.abs(points[:, 0] - 65) < 5) & (np.abs(points[:, 1]) < 10)


def fan(rng, count, gain_db, spread_deg=25, decay_db=0, **fields):
    """Paths about the x axis at both ends, with that gain together."""
    paths, shares = np.zeros(count, TRACED), 10 ** (-rng.uniform(0, decay_db, count) / 10)
    paths["gain"] = 10 ** (gain_db / 10) * shares / shares.sum()
    paths["delay_ns"] = 300 + rng.exponential(150, count)
    for end, (angle, share) in itertools.product(
        ("", "far_"), (("azimuth", 1), ("elevation", 0.3))
    ):
        paths[f"{end}{angle}_deg"] = rng.normal(0, share * spread_deg, count)
    for name, value in fields.items():
        paths[name] = value
    return paths


def scattered(rng, count, gain_db, spread_deg=25):
    return fan(rng, count, gain_db, spread_deg, scattered=1, rough_bounces=1)


@pytest.fixture
def made_up(monkeypatch):
    """Gives a study in which `paths(kind, rng, point, rays)` lists a link's groups of paths."""

    def study(paths, **changes):
        class Tracer(Source):
            def pool(self, system):
                return Pool(self.points(system), True)

            def points(self, system):
                return points_in_area(system.users, system.scene.points, np.random.default_rng(0))

            def mounting(self, system, device):
                return Mounting()

            def ask(self, question, system, *positions):
                """Put a drive test's places on the ground, or all other sites off the scene."""
                if question is standing:
                    (xy,) = positions
                    z = np.where(xy[:, 0] < SCENE_END_M, system.measurements.height_m, np.nan)
                    return np.column_stack([xy, z]), in_building(xy)
                sites = np.array([(*x[:2], np.nan) for x in site_positions(system)])
                sites[0] = system.bs.site
                points = np.full((len(other_cells(system)) * cell_points(system), 3), np.nan)
                return CellPlaces(sites, np.zeros(len(sites), bool), points)

            def paths(self, system, points, arrays, rays):
                ends = list(itertools.product(map(tuple, points), map(tuple, arrays)))
                return [[link(*pair, count) for pair in ends] for count in rays]

        def link(point, array, rays):
            kind = "ris_bs" if point == RIS else "ue_bs" if array == BS else "ue_ris"
            rng = np.random.default_rng(abs(hash((point, array))))
            return in_order(np.concatenate([np.zeros(0, TRACED), *paths(kind, rng, point, rays)]))

        monkeypatch.setattr(sources, "Sionna", Tracer)
        monkeypatch.setattr(survey, "is_installed", lambda: False)
        monkeypatch.setattr(memory, "_lasting", {})
        keys = paper_study(name="small", drops=30, realizations=50, combiners="rzf")
        return rispipe.load_study(merged(keys | {"system": SITE}, changes))

    return study


def answered(study):
    """The result, the tables, and the report's text."""
    result = rispipe.simulate(study)
    tables, findings = study_tables(study, {"baseline": result})
    return result, tables, html.unescape(render_report(study, findings, {}, {}, {"baseline": 1}))
