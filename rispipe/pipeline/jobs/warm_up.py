"""Doing once, in the job server, what libraries put off until their first use."""

import io
import tempfile
from pathlib import Path

from rispipe.settings.simulation import Simulation
from rispipe.sites.site import site_of
from rispipe.stages.geometry import geometry
from rispipe.storage.netcdf import open_dataset, write_dataset

_SCHEMES = ["conventional/lmmse", "short-term/lmmse/relaxed", "long-term/lmmse/relaxed"]
_TINY = {
    "bs": {"antennas": 4},
    "users": {"count": 3},
    "ris": {"rows": 4, "columns": 4, "subsurface": [2, 2], "boresight_deg": 90},
    "propagation": {"specular_paths": 2},
    "pilots": {"conventional_repeats": 1, "long_term_repeats": 1},
    "radio": {"subbands": 1},
}


def warm_up(engine: bool, figures: bool) -> None:
    simulation = Simulation.model_validate(
        {"realizations": 12, "schemes": _SCHEMES, "system": _TINY}
    )
    with tempfile.TemporaryDirectory() as folder:
        write_dataset(geometry(simulation, [0], site_of(simulation)), Path(folder, "drop.nc"))
        open_dataset(Path(folder, "drop.nc"))
    if engine:
        import dask.local  # noqa: F401

        from rispipe.graph.memory import SimulationRun
        from rispipe.stages.spectral_efficiency import spectral_efficiency

        spectral_efficiency(simulation, SimulationRun(simulation).shard("estimation", range(1)))
    if figures:
        import matplotlib.figure

        for kind in ("pdf", "png"):
            matplotlib.figure.Figure((1, 1)).savefig(io.BytesIO(), format=kind)
