"""What a simulation will take, from counting its work. Rates are those in docs/performance.md."""

import math
from dataclasses import dataclass

from rispipe.engine.channels.chunk_sizes import (
    CALIBRATION_BLOCKS,
    DESIGN_BLOCKS,
    REHEARSAL_BLOCKS,
    chunk_blocks,
    held_blocks,
)
from rispipe.settings.pilot_lengths import subsurface_candidates
from rispipe.settings.schemes import CONVENTIONAL, LONG_TERM, SHORT_TERM, Scheme
from rispipe.settings.simulation import BLOCKS, Simulation
from rispipe.settings.trace_parts import HOP, SPECULAR_PATHS, WEAK_PATHS, TracePart, scattering_rays

JOB_START_SECONDS = 0.5
PROCESS_MB = 230

_PRODUCT_SECONDS = 1.2e-10  # one complex multiply-add, in these small matrix products
_ENTRY_SECONDS = 2.4e-9  # drawing an array entry, or a few passes over it
_CALLS_SECONDS = 1.5e-4  # the NumPy calls of one step on one chunk
_LINK_SECONDS = 3e-4  # drawing and correlating one link
_REPEAT_CANDIDATES, _REPEAT_ROUNDS = 17, 7
_ASCENT_STEPS, _ROTATIONS = 40, 22
_JOINT_RULES = ("joint", "joint-bound")
_DESIGN_STEPS, _BLOCKS_IN_A_STEP, _REFINING_STEPS = 210, 15, 25
_SUM_SE_PASSES, _OTHER_PASSES = 2000, 25  # over a drop's gains, for one ergodic power rule
_TYPICAL_AUTO_BLOCKS = 70
_SCENE_SECONDS, _SOLVER_SECONDS, _RAY_SECONDS = 4, 0.1, 1.8e-6
_SCENE_MB, _RAY_MB = 450, 1.7e-4


@dataclass(frozen=True)
class Cost:
    """The cost of one simulation, with the paper's symbols for its sizes."""

    simulation: Simulation
    K: int
    L: int
    M: int
    N: int
    S: int
    R: int
    tiles: int  # on each RIS
    rank: int  # of a UE–RIS correlation matrix

    @classmethod
    def of(cls, simulation: Simulation) -> "Cost":
        system, sources = simulation.system, simulation.drop_sources
        ris, propagation, users = system.ris, system.propagation, system.users.count
        shape = ris.subsurface
        if shape == "auto":
            shapes = subsurface_candidates(system, users, simulation.surfaces) or [(1, 1)]
            shape = shapes[2 * len(shapes) // 3]

        def modes(side: int, spread_deg: float) -> float:
            spread = 90 if system.scene or propagation.correlation == "isotropic" else spread_deg
            reach = min(1.0, math.radians(spread) * 3.5)
            return min(side, 1 + 2 * ris.spacing_wavelengths * side * reach + min(spread, 1.5))

        paths = SPECULAR_PATHS if system.scene else propagation.specular_paths
        rank = modes(ris.rows, propagation.elevation_spread_deg)
        rank *= modes(ris.columns, propagation.azimuth_spread_deg)
        return cls(
            simulation,
            K=users,
            L=simulation.surfaces,
            M=system.bs.antennas,
            N=ris.grid.size,
            S=max((x.paths for x in sources), default=paths),
            R=max(1, ris.grid.size // math.prod(shape)),
            tiles=ris.grid.size // math.prod(ris.tile_shape),
            rank=math.ceil(0.85 * rank),
        )

    @property
    def _schemes(self) -> list[Scheme]:
        return [Scheme.parse(name) for name in self.simulation.schemes]

    @property
    def _modes(self) -> int:
        """Rows of W: the RIS–BS hop is weakly spread and may be truncated further."""
        return self.S + math.ceil(self.rank / 2)

    @property
    def _chunk(self) -> int:
        return chunk_blocks(self.K, self.M, self.L, self.N)

    def _step(self, products: float, entries: float) -> float:
        """Seconds per block."""
        return products * _PRODUCT_SECONDS + entries * _ENTRY_SECONDS + _CALLS_SECONDS / self._chunk

    def _steering_seconds(self, scheme: Scheme) -> float:
        """Choosing one tile's phases in one block."""
        M, elements = self.M, self.N / self.tiles
        rank = self._modes if scheme.estimator == "perfect" else self.R / self.tiles + self.S
        size = min(rank, M)
        product = self._step(
            0, 0.3 * rank * (M + elements * (scheme.estimator == "perfect")) + elements
        )
        seconds = product
        if scheme.phases not in ("zero", "random", "per-element"):
            seconds += self._step(
                size**2 * M + 10 * size**3 + 8 * M**2 * rank * (rank > M), rank * M
            )
        if scheme.estimator == "perfect":
            seconds += self._step(3 * rank * (M**2 + rank * (elements + M)), rank * elements)
        if scheme.phases == "ascent":
            seconds += _ASCENT_STEPS * 2 * product
        hardware = self.simulation.system.ris.hardware
        if hardware != type(hardware)():
            seconds += _ROTATIONS * (product + 12 * elements * _ENTRY_SECONDS)
        return seconds

    @property
    def _design_seconds(self) -> float:
        K, M, modes = self.K, self.M, 0.65 * self._modes
        block = self._step(2 * self.L * K * modes * (self.N + M) + 20 * K**2 * M, 10 * K * M)
        return _DESIGN_STEPS * (_BLOCKS_IN_A_STEP * block + 3 * _CALLS_SECONDS)

    def _drop_seconds(
        self, schemes: list[Scheme], blocks: int, combiners: tuple[str, ...]
    ) -> float:
        K, L, M, N, S, R, Q = self.K, self.L, self.M, self.N, self.S, self.R, self._modes
        rules = self.simulation.power_control.rules
        passes = sum(_SUM_SE_PASSES if rule == "sum-se" else _OTHER_PASSES for rule in rules)
        steered = min(K, L * self.tiles)
        solve = K * (M**3 * _PRODUCT_SECONDS / 2 + 4 * M**2 * _ENTRY_SECONDS) + _CALLS_SECONDS
        once = solve + K * _LINK_SECONDS / 2
        each = self._step(K * M**2 / 2, 2 * K * M)
        if any(scheme.operation != CONVENTIONAL for scheme in schemes):
            once += L * (K * N * self.rank**2 + 6 * M**3) * _PRODUCT_SECONDS + L * K * _LINK_SECONDS
            each += L * self._step(K * N * self.rank / 2, Q * M + K * (N + self.rank))
        fading = each
        for _ in {scheme.estimator for scheme in schemes if scheme.operation == SHORT_TERM}:
            once += L * solve / 4
            each += L * self._step(K * Q * (N + S * (M + R)), K * (M + R * (S + Q / 4)))
            each += steered * self._step(R * Q * M, 2 * R * M)
        for scheme in schemes:
            once += solve
            own = self._step(K * M**2, 2 * K * M)
            if scheme.operation != CONVENTIONAL:
                own += L * self._step(K * (N * Q + Q * M + M**2), K * M)
            if scheme.operation == LONG_TERM:
                once += L * solve / 4 + steered * (4 * M**3 * _PRODUCT_SECONDS + 10 * _LINK_SECONDS)
            if scheme.phases in _JOINT_RULES and L:
                once += self._design_seconds + DESIGN_BLOCKS * fading
            if scheme.operation == SHORT_TERM and scheme.phases in _JOINT_RULES:
                own += L * self._step(K * R * M * (Q + M), 3 * K * R * M)
                own += _REFINING_STEPS * self._step(20 * K**2 * M + K * M**2, L * K * (R * M + N))
                once += (REHEARSAL_BLOCKS + CALIBRATION_BLOCKS * ("mmse" in combiners)) * 1.5 * own
            elif scheme.operation == SHORT_TERM:
                own += L * self._step(K * (Q * M + M**2 + R * Q), K * (2 * M + N))
                own += steered * self._steering_seconds(scheme)
                once += CALIBRATION_BLOCKS * 1.5 * own * ("mmse" in combiners)
            each += own + len(combiners) * self._step(6 * K**2 * M + 4 * K**3, K * M)
            each += len(combiners) * passes * K**2 * _ENTRY_SECONDS / 4
            once += len(combiners) * passes * _CALLS_SECONDS / 25
        return once + blocks * each

    @property
    def _blocks(self) -> int:
        blocks = self.simulation.realizations
        return _TYPICAL_AUTO_BLOCKS if blocks == "auto" else blocks

    def drop_seconds(self, blocks: int) -> float:
        """All stages of one drop."""
        engine = self._drop_seconds(self._schemes, blocks, self.simulation.combiners)
        return engine + 2 * self.link_seconds

    @property
    def estimation_seconds(self) -> float:
        """For one drop."""
        return self._drop_seconds(self._schemes, self._blocks, self.simulation.combiners)

    @property
    def link_seconds(self) -> float:
        """Geometry or correlation, for one drop."""
        system = self.simulation.system
        at_bs, at_ris = (
            system.propagation.correlation == "exact" or array.element != "isotropic"
            for array in (system.bs, system.ris)
        )
        links = (self.K + self.L) * (1 + at_bs * self.M**2 / 400) + self.K * self.L * (
            1 + 3 * at_ris
        )
        return links * _LINK_SECONDS / 3

    def _rays(self, part: TracePart) -> tuple[int, ...]:
        """Of each of the traces behind one of its links."""
        scene = self.simulation.system.scene
        if not scene or scene.deepmimo or not (part.points or part.name == HOP):
            return ()
        counts = part.rays(self.simulation.system)
        return *counts, *map(scattering_rays, counts)

    def trace_seconds(self, part: TracePart) -> float:
        link = sum(rays * _RAY_SECONDS + _SOLVER_SECONDS for rays in self._rays(part))
        return _SCENE_SECONDS + max(len(part.points), 1) * link

    def trace_mb(self, part: TracePart) -> int:
        return math.ceil(PROCESS_MB + _SCENE_MB + max(self._rays(part), default=0) * _RAY_MB)

    def tuning_seconds(self, operation: str) -> float:
        tuning = self.simulation.tuning
        scheme = Scheme(operation, "lmmse", "" if operation == CONVENTIONAL else tuning.phases)
        if operation == BLOCKS:
            per_drop = self.drop_seconds(tuning.realizations)
        elif operation == SHORT_TERM:
            per_drop = (5 if tuning.phases in _JOINT_RULES else 12) * self._drop_seconds(
                [scheme], tuning.realizations, ("rzf",)
            )
        else:
            per_round = [scheme] * math.ceil(_REPEAT_CANDIDATES / _REPEAT_ROUNDS)
            per_drop = _REPEAT_ROUNDS * self._drop_seconds(per_round, tuning.realizations, ("rzf",))
        return min(tuning.drops, len(self.simulation.drop_sources) or tuning.drops) * per_drop

    @property
    def correlation_bytes(self) -> int:
        """For one drop."""
        system = self.simulation.system
        bs, ris = (
            (2 * x.rows - 1) * (2 * x.columns - 1) for x in (system.bs.grid, system.ris.grid)
        )
        return 16 * ((self.K + self.L) * bs + (self.K + 1) * self.L * ris)

    @property
    def result_bytes(self) -> int:
        """All other stages, for one drop."""
        simulation, K, L = self.simulation, self.K, self.L
        rules = len(simulation.power_control.rules)
        per_scheme = len(simulation.combiners) * K * (10 * (K + 2) + 9 * rules) + L * self.N
        weak = WEAK_PATHS if simulation.system.scene else simulation.drop_padding[1]
        link = 3 * (self.S + weak) + 5
        return 8 * (len(simulation.schemes) * per_scheme + (K + 2) * (L + 1) * link)

    @property
    def worker_mb(self) -> int:
        """Peak memory of a process that runs the engine."""
        K, L, M, N, R, Q = self.K, self.L, self.M, self.N, self.R, self._modes
        schemes = self._schemes
        matrices = 16 * K * M**2 * (4 + 2.5 * len(schemes) + L)
        per_block = 8 * K * M * 16
        if any(scheme.operation != CONVENTIONAL for scheme in schemes):
            matrices += 12 * L * K * N * self.rank + 64 * L * K * N * (self.S + 1)
            per_block += 8 * L * (K * (2 * N + R * Q) + M * (Q + 6 * R * len(schemes) ** 0.5))
        if any(scheme.phases in _JOINT_RULES for scheme in schemes):
            matrices += 16 * DESIGN_BLOCKS * (L * (K * N + Q * M) + 2 * K * M)
            per_block += 16 * L * K * R * M * any(x.operation == SHORT_TERM for x in schemes)
        held = min(self._blocks, held_blocks(K))
        matrices += 8 * held * K**2 * (len(schemes) * len(self.simulation.combiners) + 1)
        chunk = min(self._chunk, self._blocks)
        return math.ceil(PROCESS_MB + (matrices + 2 * chunk * per_block) / 2**20)
