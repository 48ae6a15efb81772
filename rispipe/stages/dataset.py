"""The `dataset` stage: one scheme's blocks, as files of bounded size, and an index of those."""

from collections.abc import Container, Hashable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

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


class _Piece(NamedTuple):
    """Consecutive blocks of one drop, from its block number `first`."""

    drop: int
    first: int
    recording: Recording

    @property
    def nbytes(self) -> int:
        return sum(each.nbytes for each in self.recording.blocks)

    @property
    def form(self) -> Hashable:
        """What the pieces in one file must have in common."""
        blocks, sounding, subbands = self.recording
        return self.first, blocks.pilots.shape, sounding.amplitude, subbands


def _joined(parts: Sequence[Array]) -> Array:
    """Concatenate them. With large arrays one part fills a file, and is not copied."""
    return np.concatenate(parts) if len(parts) > 1 else parts[0]


def _pieces(drop: int, chunks: Iterator[Recording], slots: int) -> Iterator[_Piece]:
    """Cut a drop's first `slots` into pieces, of which all but the last fill a file."""
    held: list[Blocks] = []
    first = done = 0
    for blocks, sounding, subbands in chunks:
        held.append(Blocks(*(each[: slots * subbands - done] for each in blocks)))
        done += len(held[-1].direct)
        is_last = done == slots * subbands
        if is_last or sum(each.nbytes for chunk in held for each in chunk) >= FILE_BYTES:
            joined = Blocks(*map(_joined, zip(*held, strict=True)))
            held = []
            yield _Piece(drop, first, Recording(joined, sounding, subbands))
            first = done
        if is_last:
            return


def _in_files(pieces: Iterable[_Piece], starts: Container[int | None]) -> Iterator[list[_Piece]]:
    """Pack as many drops into a file as fit. Each of the drops `starts` begins a new one."""
    held: list[_Piece] = []
    for piece in pieces:
        fits = (len(held) + 1) * piece.nbytes <= FILE_BYTES
        if held and not (fits and piece.form == held[0].form and piece.drop not in starts):
            yield held
            held = []
        held.append(piece)
    yield held


def _labelled(simulation: Simulation, run: Run, pieces: list[_Piece]) -> xr.Dataset:
    radio = simulation.system.radio
    recordings = [piece.recording for piece in pieces]
    first, sounding, subbands = recordings[0]

    def stacked(field: str) -> Array:
        return _joined([getattr(each.blocks, field)[None] for each in recordings])

    variables = {
        name: Variable(f"drop block {dimensions} part", split_complex(stacked(field)), "1", meaning)
        for field, (name, dimensions, meaning) in _COMPLEX.items()
        if getattr(first, field).size
    }
    patterns = [each.sounding.patterns for each in recordings]
    if all(np.array_equal(each, patterns[0]) for each in patterns):
        patterns = patterns[:1]
    prelog = 1 - run.overhead / radio.samples
    variables |= {
        "rate": Variable(
            "drop block combiner power ue",
            prelog * stacked("rates"),
            "bit/s/Hz",
            "its mean over all of a drop's blocks is se_ergodic_upper",
        ),
        "patterns": Variable(
            "training pilot unknown part", split_complex(np.stack(patterns)), "1", "of the training"
        ),
        "amplitude": Variable("", sounding.amplitude, "1", "of the pilots, over the noise"),
        "data_amplitudes": Variable(
            "drop ue",
            [each.sounding.data_amplitudes for each in recordings],
            "1",
            "times a channel, for the data's power limit and noise of 1",
        ),
        "to_gain": Variable(
            "", radio.full_power_snr**-0.5, "1", "times h or G, for amplitude gains"
        ),
        "subbands_used": Variable("", subbands, "1", "consecutive blocks that share a slot"),
    }
    labels: dict[str, Any] = {
        "combiner": simulation.combiners,
        "power": simulation.power_control.rules,
    }
    labels["drop"] = [piece.drop for piece in pieces]
    labels["block"] = range(pieces[0].first, pieces[0].first + len(first.direct))
    whole = labelled("dataset", simulation, variables, **labels)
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
    first_test_drop: int | None = None,
) -> xr.Dataset:
    """Write the blocks of those drops in a folder beside `output`, and return their index."""
    simulation = tuned(simulation, searches)
    system = simulation.system
    assert keys.scheme
    assert keys.blocks
    run = Run.of(Scheme.parse(keys.scheme), simulation)
    request = Request(simulation.blocks, simulation.combiners, (), 0, simulation.plugins)
    powers_mw = estimation["transmit_power_ergodic_mw"].sel(scheme=keys.scheme).values

    def pieces(blocks: int) -> Iterator[_Piece]:
        each = zip(drops, drops_in(geometry), correlations_in(correlation), powers_mw, strict=False)
        for index, drop, tables, own_mw in each:
            statistics = DropStatistics(drop, tables, system)
            streams = Streams(simulation.seed, index)
            powers = own_mw / system.radio.data_power_mw
            chunks = record(statistics, run, request, streams, powers, keys.cascaded_estimates)
            yield from _pieces(index, chunks, blocks)

    listed = []
    # On a traced site, the drops' points decide only later which side each is on.
    for packed in _in_files(pieces(keys.blocks), drops if system.has_paths else [first_test_drop]):
        drop, first, recording = packed[0]
        name = f"drop-{drop:05}-block-{first:06}.{keys.format}"
        save(_labelled(simulation, run, packed), files_beside(output) / name)
        listed.append((name, drop, len(packed), first, len(recording.blocks.direct)))
    names, *numbers = map(np.array, zip(*listed, strict=True))
    meanings = {"drop_in_file": "its first drop", "drops": "in the file"}
    meanings |= {"first_block": "in the drop", "blocks": "of each drop in the file"}
    variables = {
        name: Variable("file", values, "1", meaning)
        for (name, meaning), values in zip(meanings.items(), numbers, strict=True)
    }
    if system.has_paths:
        positions = geometry["ue_position_m"].sel({"drop": numbers[0]}).values
        variables["ue_position_m"] = Variable("file ue axis", positions, "m", "its traced points")
    return labelled("dataset", simulation, variables, file=names)
