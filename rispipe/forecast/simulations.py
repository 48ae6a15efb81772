"""What a simulation's jobs take in time, memory and disk."""

import math

from rispipe.derived.auto_settings import (
    BLOCKS,
    CODEBOOK_SEARCHES,
    DESIGN,
    GAIN_SEARCHES,
    SUBBANDS,
    TRIED,
    design_drops,
    searches_of,
    tried_scheme,
)
from rispipe.derived.cells import other_cells, site_positions
from rispipe.derived.point_groups import cell_points
from rispipe.derived.search_for_places import places_of, with_places
from rispipe.derived.trace_parts import (
    DEVICES_TO_SITES,
    HOP,
    NEIGHBOUR_PATHS,
    OTHERS_TO_DEVICES,
    POINTS_TO_SITES,
    WEAK_PATHS,
    TracePart,
    scattering_rays,
)
from rispipe.engine.channels.chunk_sizes import (
    JUDGED_DROPS,
    SAMPLED_BLOCKS,
    SAMPLED_DROPS,
    STEP_BLOCKS,
)
from rispipe.engine.phases.fixed_design import EXACT, QUICK, WIDTHS
from rispipe.engine.phases.joint_rules import JOINT_RULES
from rispipe.forecast.drops import DropCost
from rispipe.settings.operations import SUBSURFACE

JOB_START_SECONDS = 0.5
PROCESS_MB = 300

_REPEAT_ROUNDS = 7
_CANDIDATES_IN_A_ROUND = 3
_GAINS_TRIED = 11
_CODEBOOKS_TRIED = 25
_DESIGN_DROP_SECONDS = 2e-3
_DESIGN_STEP_SECONDS = 1e-3
_DESIGN_ENTRY_SECONDS = 1.5e-9
_TYPICAL_AUTO_BLOCKS = 70
_SCENE_SECONDS = 6
_MAP_SECONDS = 1
_SOLVER_SECONDS = 0.17
_RAY_SECONDS = 2.8e-6
_FURTHER_ARRAY = 0.2  # of the first one's time, in the same call
_AUTO_RAYS_BLOCKED = 1_000_000
_AUTO_RAYS_IN_SIGHT = 40_000
_SCENE_MB = 800
_RAY_MB = 1.7e-4  # a city, with Sionna and its compiler


class Cost(DropCost):
    @property
    def _blocks(self) -> int:
        blocks = self.simulation.realizations
        return _TYPICAL_AUTO_BLOCKS if blocks == "auto" else blocks

    @property
    def estimation_seconds(self) -> float:
        """The time of the estimation stage for one drop."""
        return self.engine_seconds(self._blocks)

    @property
    def worker_mb(self) -> int:
        """Peak memory of a process that runs the engine."""
        return PROCESS_MB + self.engine_mb(self._blocks)

    def _rays(self, part: TracePart) -> tuple[int, ...]:
        """Return the rays of each trace behind one link of a part."""
        scene = self.simulation.system.scene
        if (
            not scene
            or scene.deepmimo
            or not (part.points or part.name == HOP or part.has_neighbours_links)
        ):
            return ()
        counts = part.rays(self.simulation.system)
        if part.settles(self.simulation.system):
            typical = _AUTO_RAYS_IN_SIGHT if part.array else _AUTO_RAYS_BLOCKED
            counts = (min(*counts, typical),)
        return *counts, *map(scattering_rays, counts)

    def _ends(self, part: TracePart) -> tuple[int, int]:
        """Count the points from which rays leave, and the arrays to which each call traces them."""
        system = self.simulation.system
        if not part.has_neighbours_links:
            return max(len(part.points), 1), 1
        devices = len(system.array_sites) - 1
        sites = len(site_positions(system)) - 1
        if part.kind == DEVICES_TO_SITES:
            return devices, sites
        if part.kind == OTHERS_TO_DEVICES:
            return len(other_cells(system)) * cell_points(system), devices
        return len(part.points), sites if part.kind == POINTS_TO_SITES else 2

    def trace_seconds(self, part: TracePart) -> float:
        points, arrays = self._ends(part)
        ray_seconds = _RAY_SECONDS * (1 + _FURTHER_ARRAY * max(arrays - 1, 0))
        calls = sum(rays * ray_seconds + _SOLVER_SECONDS for rays in self._rays(part))
        return (
            _SCENE_SECONDS if self.simulation.system.has_paths else _MAP_SECONDS
        ) + points * calls

    def trace_mb(self, part: TracePart) -> int:
        system = self.simulation.system
        most = part.rays(system) if part.settles(system) else self._rays(part)
        rays = max(most, default=0) * self._ends(part)[1]
        return math.ceil(PROCESS_MB + _SCENE_MB + rays * _RAY_MB)

    @property
    def placement_seconds(self) -> float:
        """The time of a search for places, whose simulation has a device at every candidate."""
        search = self.simulation
        (kind,) = search.system.placed_kinds
        total = 0.0
        places = places_of(search.system, kind)
        for count in range(1, search.system.placement_of(kind).count + 1):
            trial = Cost(with_places(search, kind, places[:count]))
            seconds = search.drops * (trial.estimation_seconds + trial.link_seconds)
            seconds += sum(map(trial.tuning_seconds, searches_of(trial.simulation)))
            total += (len(places) + 1 - count) * seconds
        return total

    @property
    def _design_entries(self) -> int:
        """The size of the lag tables from which a fixed RIS is designed, if there is one."""
        if DESIGN not in searches_of(self.simulation):
            return 0
        return design_drops(self.simulation) * self.sizes.K * self.sizes.L * 4 * self.sizes.N

    @property
    def design_mb(self) -> float:
        sampled = bool(self._design_entries) * SAMPLED_BLOCKS * self.sizes.design_block_bytes
        return (5 * 8 * self._design_entries + sampled) / 2**20

    def tuning_seconds(self, search: str) -> float:
        tuning = self.simulation.tuning
        drops = min(tuning.drops, len(self.simulation.drop_sources) or tuning.drops)
        if search == SUBBANDS:
            return 0
        if search == BLOCKS:
            return drops * self.drop_seconds(tuning.realizations)
        if search == DESIGN:
            each = 2 * self.link_seconds + self.sizes.solve + _DESIGN_DROP_SECONDS
            steps = (len(WIDTHS) + 1) * QUICK.steps
            step = self._design_entries * _DESIGN_ENTRY_SECONDS + _DESIGN_STEP_SECONDS
            count = design_drops(self.simulation)
            exact = EXACT.steps * min(count, SAMPLED_DROPS) * self.sizes.design_step(STEP_BLOCKS)
            candidates = [tried_scheme(self.simulation, TRIED[DESIGN].name)] * 3
            judging = self.link_seconds + self.engine_seconds(tuning.realizations, candidates)
            return count * each + steps * step + exact + min(count, JUDGED_DROPS) * judging
        scheme = tried_scheme(self.simulation, TRIED[search].name)
        rounds = _REPEAT_ROUNDS
        trials = _CANDIDATES_IN_A_ROUND
        if search in GAIN_SEARCHES:
            rounds = _GAINS_TRIED
            trials = 1
        elif search in CODEBOOK_SEARCHES:
            rounds = 1
            trials = _CODEBOOKS_TRIED
        elif TRIED[search].pilot_key == SUBSURFACE:
            rounds = 5 if scheme.phases in JOINT_RULES else 12
            trials = 1
        return drops * rounds * self.engine_seconds(tuning.realizations, [scheme] * trials)

    @property
    def correlation_bytes(self) -> int:
        """The size of one drop's lag tables."""
        system = self.simulation.system
        sizes = self.sizes
        bs, ris = (
            (2 * x.rows - 1) * (2 * x.columns - 1) for x in (system.bs.grid, system.ris.envelope)
        )
        return 16 * ((sizes.K + sizes.L) * bs + (sizes.K + 1) * sizes.L * ris)

    @property
    def result_bytes(self) -> int:
        """All other stages, for one drop."""
        simulation = self.simulation
        sizes = self.sizes
        rules = len(simulation.power_control.rules)
        per_scheme = (
            len(simulation.combiners) * sizes.K * (10 * (sizes.K + 2) + 9 * rules)
            + sizes.L * sizes.N
        )
        weak = WEAK_PATHS if simulation.system.has_paths else simulation.drop_padding[1]
        link = 3 * (sizes.S + weak) + 5
        links = (sizes.K + 2) * (sizes.L + 1) * link
        theirs = 3 * (sizes.S + (NEIGHBOUR_PATHS if simulation.system.has_paths else 0)) + 5
        links += len(other_cells(simulation.system)) * (sizes.K + 1) * (sizes.L + 1) * theirs
        return 8 * (len(simulation.schemes) * per_scheme + links)
