"""Counting the engine's work. The rates are those of an AMD EPYC core."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from rispipe.derived.auto_settings import adapts
from rispipe.derived.band import subbands_for, with_subbands
from rispipe.derived.pilot_lengths import codebook_of, subsurface_candidates
from rispipe.derived.trace_parts import SPECULAR_PATHS
from rispipe.engine.channels.chunk_sizes import DESIGN_BLOCKS, chunk_blocks
from rispipe.engine.channels.overall import is_cheaper_whole
from rispipe.engine.phases.joint_design import EXPLORE, POLISH, PURSUE
from rispipe.propagation.delays import expected_spread_ns
from rispipe.settings.codebook import MAX_BEAMS
from rispipe.settings.kinds import REPEATER
from rispipe.settings.radio import MAX_SUBBANDS
from rispipe.settings.simulation import PhaseGoal, Simulation
from rispipe.settings.system import Grid, Hardware

PRODUCT_SECONDS = 1.2e-10  # one complex multiply-add, in these small matrix products
ENTRY_SECONDS = 2.4e-9  # drawing an array entry, or a few passes over it
CALLS_SECONDS = 1.5e-4  # the NumPy calls of one step on one chunk
LINK_SECONDS = 3e-4  # drawing and correlating one link
_TYPICAL_STARTS = 3  # of a joint design
_TYPICAL_SCANS = 4
_TYPICAL_BEAMS = 64


@dataclass(frozen=True)
class Work:
    """A cost: the part paid once in a drop, the seconds of each slot, and the bytes of each
    block.
    """

    once: float = 0
    each: float = 0
    bytes_once: float = 0
    bytes_each: float = 0

    def __add__(self, other: "Work") -> "Work":
        return Work(*(mine + vars(other)[name] for name, mine in vars(self).items()))


Works = dict[str, Work]


class Sizes(NamedTuple):
    """The sizes of a simulation, in the paper's symbols. Every RIS counts as the largest."""

    K: int
    L: int
    M: int
    N: int
    S: int
    R: int
    Q: int  # rows of W: the RIS–BS hop is weakly spread and may be truncated further
    rank: int  # of a UE–RIS correlation matrix
    tiles: int  # on each RIS
    F: int  # the sub-bands that a scheme that adapts runs
    is_delayed: bool
    is_ideal: bool  # the hardware
    calibrates: bool  # whether a combiner needs the errors' covariance
    repeaters: int
    repeater_antennas: int  # on each side
    repeater_rank: int  # of a correlation matrix there
    beams: int  # the most in a codebook that a device scans
    is_white: bool  # whether the fading is independent, so that no factor is written out
    is_active: bool  # the RISs
    patterns: int  # of a short-term training with no sub-surfaces, or else 0
    phase_goal: PhaseGoal

    @classmethod
    def of(cls, simulation: Simulation) -> "Sizes":
        system = simulation.system
        sources = simulation.drop_sources
        system = with_subbands(system, subbands_for(system, expected_spread_ns(system)))
        ris = system.ris
        grid = system.ris.envelope
        propagation = system.propagation
        shape = ris.largest_patch if system.pilots.patterns else ris.subsurface
        if shape == "auto":
            shapes = subsurface_candidates(system, simulation.devices) or [(1, 1)]
            shape = shapes[2 * len(shapes) // 3]

        is_white = propagation.correlation == "independent" and not system.has_paths
        is_spread = system.has_paths or propagation.correlation == "isotropic"

        def modes(side: int, spacing: float, spread_deg: float) -> float:
            spread = 90 if is_spread else spread_deg
            reach = min(1.0, math.radians(spread) * 3.5)
            return min(side, 1 + 2 * spacing * side * reach + min(spread, 1.5))

        def rank_of(array: Grid) -> int:
            upward = modes(array.rows, array.spacing_wavelengths, propagation.elevation_spread_deg)
            across = modes(array.columns, array.spacing_wavelengths, propagation.azimuth_spread_deg)
            return array.size if is_white else math.ceil(0.85 * upward * across)

        paths = SPECULAR_PATHS if system.has_paths else propagation.specular_paths
        paths = max((x.paths for x in sources), default=paths)
        rank = rank_of(grid)
        repeater = (
            Grid(own.rows, own.columns, 0.5) if (own := system.repeaters) else Grid(1, 1, 0.5)
        )
        codebooks = [codebook_of(system, scheme.operation) for scheme in simulation.parsed]
        beams = [
            min(MAX_BEAMS, 4 * max(grid.size, repeater.size)) if x.beams == "auto" else x.beams
            for x in codebooks
            if x
        ]
        return cls(
            K=system.users.count,
            L=simulation.surfaces,
            M=system.bs.outputs,
            N=grid.size,
            S=paths,
            R=max(1, grid.size // math.prod(shape)),
            Q=paths + (rank if is_white or is_spread else math.ceil(rank / 2)),
            rank=rank,
            tiles=grid.size // math.prod(ris.tile or grid.shape),
            F=min(system.radio.subband_count, MAX_SUBBANDS) if adapts(simulation) else 1,
            is_delayed=ris.control_delay_ms > 0,
            is_ideal=ris.hardware == Hardware.ideal(ris.hardware.loss_db),
            calibrates="mmse" in simulation.combiners,
            repeaters=simulation.count_of(REPEATER),
            repeater_antennas=repeater.size,
            repeater_rank=rank_of(repeater),
            beams=max(beams, default=0),
            is_white=is_white,
            is_active=bool(ris.amplifier),
            patterns=system.pilots.patterns or 0,
            phase_goal=simulation.phase_goal,
        )

    @property
    def steered(self) -> int:
        return min(self.K, self.L * self.tiles)

    @property
    def chunk(self) -> int:
        return chunk_blocks(self.K, self.M, self.L, self.N)

    def step(self, products: float, entries: float) -> float:
        """Seconds per block."""
        return products * PRODUCT_SECONDS + entries * ENTRY_SECONDS + CALLS_SECONDS / self.chunk

    @property
    def solve(self) -> float:
        """Seconds for all UEs' filters."""
        each = self.M**3 * PRODUCT_SECONDS / 2 + 4 * self.M**2 * ENTRY_SECONDS
        return self.K * each + CALLS_SECONDS

    @property
    def direct_fading(self) -> Work:
        return Work(
            once=self.solve + self.K * LINK_SECONDS / 2,
            each=self.step(self.K * self.M**2 / 2, 2 * self.K * self.M),
            bytes_once=16 * self.K * self.M**2 * (4 + self.L),
            bytes_each=128 * self.K * self.M,
        )

    @property
    def hop_bytes(self) -> int:
        """The size of one RIS–BS link's factor, in both precisions and with the phases applied."""
        return 48 * self.Q * self.N

    @property
    def ris_fading(self) -> Work:
        listed = 0 if self.is_white else self.rank
        passive = Work(
            once=self.L * (self.K * self.N * listed**2 + 6 * self.M**3) * PRODUCT_SECONDS
            + self.L * self.K * LINK_SECONDS,
            each=self.L
            * self.step(
                self.K * self.N * listed / 2, self.Q * self.M + self.K * (self.N + self.rank)
            ),
            bytes_once=self.L * self.K * self.N * (12 * listed + 64 * (self.S + 1))
            + self.L * self.K * 8 * listed * self.Q  # while a setting is held
            + (self.L * self.hop_bytes + 24 * listed * (self.N + listed) if listed else 0),
            bytes_each=8 * self.L * (4 * self.K * self.N + 2 * self.M * self.Q),
        )
        return passive + self.whitening + self.direct_fading if self.is_active else passive

    @property
    def whitening(self) -> Work:
        """What amplifiers add to a drop's fading."""
        once = (24 + 24 * self.L + 4 * self.K) * self.M**3 * PRODUCT_SECONDS
        products = self.K * (self.M**2 * (2 + self.L) + self.L * self.Q * (self.M + self.Q))
        each = self.step(products, self.K * (self.M + self.L * self.Q))
        return Work(
            once, each, (self.L + 1) * self.hop_bytes if self.is_white else 16 * self.Q * self.N
        )

    @property
    def estimation(self) -> Work:
        return Work(self.solve, self.step(self.K * self.M**2, 2 * self.K * self.M))

    @property
    def reflection(self) -> Work:
        products = self.K * (
            self.N * (self.S if self.is_white else self.Q) + self.Q * self.M + self.M**2
        )
        return Work(each=self.L * self.step(products, self.K * self.M))

    @property
    def scan(self) -> Work:
        """The work of scanning a codebook of the usual size."""
        fading = _TYPICAL_SCANS * (self.direct_fading + self.ris_fading).each
        return Work(
            once=fading + self.L * self.N * _TYPICAL_BEAMS * 20 * ENTRY_SECONDS,
            bytes_once=16 * (self.L + 4) * self.N * self.beams
            + self.is_white * self.L * self.hop_bytes,
        )

    def design_step(self, blocks: int) -> float:
        """Seconds for a joint design's objective and gradient on so many blocks."""
        is_whole = is_cheaper_whole(self.K, self.M, self.N, self.Q)
        products = (
            1.3 * self.L * self.K * (self.N * self.M if is_whole else self.Q * (self.N + self.M))
            + 20 * self.K**2 * self.M
        )
        return blocks * self.step(products, 10 * self.K * self.M) + 3 * CALLS_SECONDS

    @property
    def design_block_bytes(self) -> int:
        """The size of a block that a design keeps, including temporary copies."""
        hop = self.M * (self.N if is_cheaper_whole(self.K, self.M, self.N, self.Q) else self.Q)
        return 24 * (self.L * (self.K * self.N + hop) + 2 * self.K * self.M)

    def design(self, own: Work, effort: int) -> Works:
        """Add a joint design to a scheme's `own` work, with the blocks that designs share."""
        climbs = [x.times(_TYPICAL_STARTS * effort) for x in (EXPLORE, PURSUE, POLISH)]
        seconds = sum(x.steps * self.design_step(effort * x.blocks) for x in climbs)
        seconds += DESIGN_BLOCKS * (self.direct_fading + self.ris_fading).each
        drawn = min(self.chunk, DESIGN_BLOCKS) * 2 * self.ris_fading.bytes_each
        blocks = Work(bytes_once=DESIGN_BLOCKS * self.design_block_bytes + drawn)
        return {"own": own + Work(once=seconds) if self.L else own, "design blocks": blocks}
