"""The `dataset` stage: one scheme's blocks, as files of bounded size, and an index of those."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import xarray as xr

from rispipe.arrays import Array
from rispipe.engine.channels.statistics import DropStatistics
from rispipe.engine.recording import Blocks, Recording, record
from rispipe.engine.schemes.run import Run
from rispipe.engine.simulation import Request
from rispipe.searches.trials import tuned
from rispipe.settings.dataset import FILE_BYTES, Dataset
from rispipe.settings.operations import Scheme
from rispipe.settings.simulation import Simulation
from rispipe.stages.correlation import correlations_in
from rispipe.stages.geometry import drops_in
from rispipe.storage.datasets import Variable, labelled, split_complex
from rispipe.storage.training_data import files_beside, save
from rispipe.streams import Streams

_COMPLEX = {
    "direct": ("ue_bs", "ue antenna", "direct channel h"),
    "incident": ("ue_ris", "ue element", "UE-RIS channel f"),
    "onward": ("ris_bs", "antenna element", "RIS-BS channel G"),
    "reflection": ("reflection", "element", "the elements' coefficients, with the phases"),
    "channels": ("channel", "ue antenna", "overall channel that carries the data"),
    "estimates": ("estimate", "ue antenna", "what the BS knows of it"),
    "direct_estimates": ("direct_estimate", "ue antenna", "the BS's estimate of h"),
    "cascaded_estimates": ("cascaded_estimate", "ue element antenna", "that of G * f"),
    "pilots": ("pilots", "ue pilot antenna", "amplitude * patterns @ unknown + noise"),
}


def _in_files(chunks: Iterator[Recording], slots: int) -> Iterator[tuple[int, Recording]]:
    """The first `slots`, with each file's first block."""
    held: list[Blocks] = []
    first = done = 0
    for blocks, sounding, subbands in chunks:
        held.append(Blocks(*(each[: slots * subbands - done] for each in blocks)))
        done += len(held[-1].direct)
        is_last = done == slots * subbands
        if is_last or sum(each.nbytes for chunk in held for each in chunk) >= FILE_BYTES:
            joined = Blocks(*map(np.concatenate, zip(*held, strict=True)))
            held = []
            yield first, Recording(joined, sounding, subbands)
            first = done
        if is_last:
            return


def _labelled(
    simulation: Simulation, run: Run, drop: int, first: int, recording: Recording
) -> xr.Dataset:
    radio = simulation.system.radio
    blocks, sounding, subbands = recording

    def of_drop(dimensions: str, values: Array, meaning: str) -> Variable:
        return Variable(f"drop {dimensions} part", split_complex(values)[None], "1", meaning)

    variables = {
        name: of_drop(f"block {dimensions}", getattr(blocks, field), meaning)
        for field, (name, dimensions, meaning) in _COMPLEX.items()
        if getattr(blocks, field).size
    }
    prelog = 1 - run.overhead / radio.samples
    variables |= {
        "rate": Variable(
            "drop block combiner power ue",
            (prelog * blocks.rates)[None],
            "bit/s/Hz",
            "its mean over all of a drop's blocks is se_ergodic_upper",
        ),
        "patterns": of_drop("pilot unknown", sounding.patterns, "of the training"),
        "amplitude": Variable("", sounding.amplitude, "1", "of the pilots, over the noise"),
        "data_amplitudes": Variable(
            "drop ue",
            [sounding.data_amplitudes],
            "1",
            "times a channel, for the data's power limit and noise of 1",
        ),
        "to_gain": Variable(
            "", radio.full_power_snr**-0.5, "1", "times h or G, for amplitude gains"
        ),
        "subbands_used": Variable("", subbands, "1", "consecutive blocks that share a slot"),
    }
    labels = {"combiner": simulation.combiners, "power": simulation.power_control.rules}
    rows = first + np.arange(len(blocks.direct))
    whole = labelled("dataset", simulation, variables, drop=[drop], block=rows, **labels)
    return whole.assign_attrs(scheme=str(run.scheme))


def dataset(
    simulation: Simulation,
    keys: Dataset,
    drops: range,
    geometry: xr.Dataset,
    correlation: xr.Dataset,
    estimation: xr.Dataset,
    searches: Sequence[xr.Dataset],
    output: Path,
) -> xr.Dataset:
    """Write the blocks of those drops in a folder beside `output`, and return their index."""
    simulation = tuned(simulation, searches)
    system = simulation.system
    assert keys.scheme
    assert keys.blocks
    run = Run.of(Scheme.parse(keys.scheme), simulation)
    request = Request(simulation.blocks, simulation.combiners, (), 0, simulation.plugins)
    powers_mw = estimation["transmit_power_ergodic_mw"].sel(scheme=keys.scheme).values
    listed = []
    each = zip(drops, drops_in(geometry), correlations_in(correlation), powers_mw, strict=False)
    for index, drop, tables, own_mw in each:
        statistics = DropStatistics(drop, tables, system)
        streams = Streams(simulation.seed, index)
        powers = own_mw / system.radio.data_power_mw
        chunks = record(statistics, run, request, streams, powers, keys.cascaded_estimates)
        for first, recording in _in_files(chunks, keys.blocks):
            name = f"drop-{index:05}-block-{first:06}.{keys.format}"
            save(_labelled(simulation, run, index, first, recording), files_beside(output) / name)
            listed.append((name, index, first, len(recording.blocks.direct)))
    names, *numbers = map(np.array, zip(*listed, strict=True))
    meanings = {"drop_in_file": "its drop", "first_block": "in the drop", "blocks": "in the file"}
    variables = {
        name: Variable("file", values, "1", meaning)
        for (name, meaning), values in zip(meanings.items(), numbers, strict=True)
    }
    if system.scene:
        positions = geometry["ue_position_m"].sel({"drop": numbers[0]}).values
        variables["ue_position_m"] = Variable("file ue axis", positions, "m", "its traced points")
    return labelled("dataset", simulation, variables, file=names)
