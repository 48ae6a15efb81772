"""Which source of links a scene has."""

from collections.abc import Sequence
from pathlib import Path

import xarray as xr

from rispipe.settings.system import System
from rispipe.sites.source import Source
from rispipe.sites.tracing.block_scene import MapSource
from rispipe.sites.tracing.deepmimo import DeepMimo
from rispipe.sites.tracing.sionna import Sionna


def source_of(system: System, inputs: Sequence[xr.Dataset]) -> Source:
    """Return the source of a scene's links. For a map, the last input is the `buildings` stage."""
    scene = system.scene
    assert scene
    if scene.buildings:
        return MapSource(inputs[-1])
    return DeepMimo(Path(scene.deepmimo)) if scene.deepmimo else Sionna()
