"""The `buildings` stage: a map's footprints as one mesh."""

import numpy as np
import xarray as xr

from rispipe.derived.trace_parts import BUILDINGS
from rispipe.errors import InputError
from rispipe.settings.simulation import Simulation
from rispipe.sites.buildings.blocks import welded
from rispipe.sites.buildings.town import Town
from rispipe.sites.coordinates import Projection
from rispipe.sites.tracing.scene_files import scene_digest
from rispipe.storage.datasets import Variable, labelled


def buildings(simulation: Simulation) -> xr.Dataset:
    scene = simulation.system.scene
    globe = simulation.globe
    assert scene
    assert globe
    if scene_digest(scene) != simulation.scene_digest:
        raise InputError(f"{scene.buildings}: changed after the study was read. Run it again.")
    town = Town.of(scene, Projection(globe.crs, globe.origin_deg), simulation.scene_digest)
    mesh = welded(town.blocks)
    guessed = town.are_guessed(mesh.vertices[mesh.faces]).astype(np.int8)
    own = town.footprints
    whole = ~own.is_part if not own.is_part.all() else own.is_part
    facts = {
        "buildings": (whole.sum(), "1", "buildings in the map"),
        "buildings_by_levels": (own.from_levels[whole].mean(), "1", "share with levels alone"),
        "buildings_guessed": (own.is_guessed[whole].mean(), "1", "share with no height"),
        "buildings_guess_m": (town.guessed_m, "m", "the height that those are given"),
    }
    variables = {
        "vertex_m": Variable("vertex axis", mesh.vertices, "m", "a corner of the mesh"),
        "face_vertices": Variable("face corner", mesh.faces, "1", "anticlockwise from outside"),
        "face_guessed": Variable("face", guessed, "1", "1 for a roof whose height is a guess"),
        "ground_m": Variable("ground_corner ground_axis", town.ground_m, "m", "its extent"),
    } | {f"trace_{name}": Variable("", *fact) for name, fact in facts.items()}
    return labelled(BUILDINGS, simulation, variables).assign_attrs(part=BUILDINGS)
