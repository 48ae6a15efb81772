"""A plugin's metrics, which the last stage stores as NAME_MEASURE for every measure."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from rispipe.arrays import Array
from rispipe.errors import RispipeError
from rispipe.plugins.tables import Function, checked_array, extended
from rispipe.settings.metrics import BOUND, MEASURE_NAMES
from rispipe.settings.operations import OPERATIONS
from rispipe.settings.simulation import Simulation
from rispipe.storage.datasets import Variable


@dataclass(frozen=True)
class Performance:
    """One scheme in one drop, as a user's metric sees it."""

    se: Array  # [K]
    transmit_power_mw: Array  # [K]: of each UE's data
    nmse: Array  # [K]
    operation: str
    pilot_length: int  # the samples that the pilots take from the data
    ris_elements: int  # of all RISs; 0 in an operation that uses none
    antennas: int
    pilot_power_mw: float
    coherence_samples: int
    bandwidth_hz: float
    downlink: bool
    device_power_mw: float  # what all repeaters or active RISs send while data flows
    amplifiers: int  # the repeaters, or the elements of active RISs


def own_metrics(simulation: Simulation, result: xr.Dataset) -> dict[str, Variable]:
    functions: dict[str, Function] = extended({}, "METRICS", simulation.metric_plugins, lambda x: x)
    return {
        f"{name}_{measure}": _evaluated(function, simulation, result, measure)
        for name, function in functions.items()
        for measure in MEASURE_NAMES
    }


def _evaluated(
    function: Function, simulation: Simulation, result: xr.Dataset, measure: str
) -> Variable:
    system = simulation.system
    radio = simulation.system.radio
    schemes = simulation.parsed
    elements = sum(x.grid.size for x in simulation.devices)
    se, nmse, lengths = (result[name].values for name in (measure, "nmse", "pilot_length"))
    lengths = 0 * lengths if system.pilots.free else lengths
    ending = "power_mw" if measure == BOUND else "power_ergodic_mw"
    powers, sent = (result[f"{name}_{ending}"].values for name in ("transmit", "device"))

    def amplifiers(operation: str) -> int:
        device = OPERATIONS[operation].device
        if not device or not system.amplifier_of(device):
            return 0
        return elements if device.reflects else simulation.count_of(device)

    def performance(index: tuple[int, ...]) -> Performance:
        scheme, _, _, drop = index
        return Performance(
            se=se[index].copy(),
            transmit_power_mw=powers[index].copy(),
            nmse=nmse[scheme, drop].copy(),
            operation=schemes[scheme].operation,
            pilot_length=int(lengths[scheme]),
            ris_elements=elements if schemes[scheme].phases else 0,
            antennas=system.bs.antennas,
            pilot_power_mw=system.pilots.power_mw or radio.max_power_mw,
            coherence_samples=int(result["block_samples"]),
            bandwidth_hz=radio.bandwidth_hz,
            downlink=radio.is_downlink,
            device_power_mw=float(sent[index]),
            amplifiers=amplifiers(schemes[scheme].operation),
        )

    given = [function(performance(index)) for index in np.ndindex(se.shape[:-1])]
    shape = () if np.isscalar(given[0]) else se.shape[-1:]
    values = np.array([checked_array(function, each, shape, float) for each in given])
    if not isinstance(unit := getattr(function, "unit", "1"), str):
        raise RispipeError(f"{function.__name__}.unit is not text; write it as in 'Mbit/J'")
    return Variable(
        "scheme combiner power drop ue" if shape else "scheme combiner power drop",
        values.reshape(se.shape[:-1] + shape),
        unit,
        f"a plugin's metric, from the {MEASURE_NAMES[measure]}",
    )
