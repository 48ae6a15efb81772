"""The setting of the fixed RISs, as a table from which they could be made."""

import numpy as np
import pandas as pd
import xarray as xr

from rispipe.analysis.selection import points
from rispipe.derived.result_names import FIXED_PHASES
from rispipe.derived.study import Scenario
from rispipe.engine.phases.hardware import Elements

_OWN_COLUMNS = ("ris", "row", "column", "left_mm", "up_mm", "phase_deg", "amplitude")


def phase_table(result: xr.Dataset, scenario: Scenario) -> pd.DataFrame:
    """Build one row for each sweep point and element. Left and up are as seen from the RIS."""
    every = list(points(result))
    tables = []
    for index in scenario.designing_points:
        simulation = scenario.simulations[index]
        system = simulation.system
        at = {x.name_beside(_OWN_COLUMNS): every[index][x.dimension] for x in scenario.axes}
        phases = result[FIXED_PHASES].sel(every[index]).values
        for (name, grid, _), own in zip(simulation.devices, phases, strict=False):
            made = Elements(system.ris.hardware).realise(np.exp(1j * own[: grid.size]))
            column, row = np.divmod(np.arange(grid.size), grid.rows)
            step_mm = 1000 * grid.spacing_wavelengths * system.propagation.wavelength_m
            elements = {
                "ris": name,
                "row": row,
                "column": column,
                "left_mm": step_mm * (column - (grid.columns - 1) / 2),
                "up_mm": step_mm * (row - (grid.rows - 1) / 2),
                "phase_deg": np.degrees(own[: grid.size]).round(3) % 360,
                "amplitude": np.abs(made) * system.ris.hardware.efficiency**0.5,
            }
            tables.append(pd.DataFrame(at | elements))
    return pd.concat(tables, ignore_index=True)
