"""The complete settings of one simulation, which is a scenario or one point of its sweep."""

from collections.abc import Container
from typing import Annotated, Any, Literal

from pydantic import Field

from rispipe.settings.fields import (
    INTEGER,
    MAY_BE_EMPTY,
    NUMBER,
    Auto,
    Name,
    Names,
    Settings,
    either,
    or_auto,
)
from rispipe.settings.kinds import RIS, DeviceKind
from rispipe.settings.measurements import DriveSource
from rispipe.settings.metrics import ERGODIC, Measure
from rispipe.settings.operations import DEFAULT_SCHEMES, Scheme, SchemeNames
from rispipe.settings.propagation import POWER_LAW
from rispipe.settings.system import Device, System

Seed = Annotated[int, Field(ge=0, lt=2**53), INTEGER]
Drops = Annotated[int, Field(ge=1, le=100_000), INTEGER]
Blocks = Annotated[int, Field(ge=2, le=10**7), INTEGER]
BlocksOrAuto = Annotated[Blocks | Auto, or_auto(Blocks)]
# As it was written. The function that takes it decides whether it is text or a number.
Parameter = Annotated[
    str | tuple[str, ...], either("a number, a word, or a list of those", in_any_case=False)
]
Parameters = Annotated[dict[str, Parameter], MAY_BE_EMPTY]


class PowerControl(Settings):
    """How the transmit powers of the data are chosen."""

    rules: Names = ("full", "max-min")
    """The power rules: any of `full` (or `equal`), `max-min` and `sum-se`. The powers are chosen
    separately for each measure of rate."""
    tolerance: Annotated[float, Field(ge=1e-12, le=0.1), NUMBER] = 1e-6
    """The iteration stops when the relative spread of the SINRs, or the relative increase of the
    sum rate, is below this."""


class Tuning(Settings):
    """The searches for `auto` settings, for places and for fixed phases.

    The searches for pilots, gains and codebooks maximise the mean spectral efficiency, with the
    combiner and power rule of `answer`.
    """

    drops: Drops = 8
    """The number of drops in a search. They are independent of the drops that are reported."""
    realizations: Blocks = 10
    """The number of coherence blocks in each of those drops."""
    metric: Measure | None = None
    """The measure of rate, by default that of `answer`."""
    phases: Name = ""
    """The built-in phase rule with which pilot lengths are tried. By default each operation uses
    its own."""
    design_ues: Annotated[int, Field(ge=1, le=100_000), INTEGER] = 1000
    """The number of UEs for which a `fixed` RIS is designed, over as many drops as that takes."""


class Plugin(Settings):
    """A user's Python file.

    Its text is part of the settings, so workers need no access to the file.
    """

    name: str
    path: str
    source: str
    files: tuple[
        tuple[str, str], ...
    ] = ()  # what it reads as it loads: from its folder, and digest
    parameters: tuple[tuple[str, Parameter], ...] = ()  # those of the study that it takes

    @property
    def code(self) -> "Plugin":
        """The plugin without its parameters, which play no part in loading it."""
        return self.model_copy(update={"parameters": ()})


class DropSource(Settings):
    """A drop file, as it was when the study was read."""

    path: str
    sha256: str
    devices: dict[str, int]  # how many of each kind have links in it
    paths: int
    weak_paths: int = 0


class Judged(Settings):
    """One side of a comparison whose confidence interval must reach the study's precision."""

    scheme: str
    combiner: str
    power: str
    metric: str
    statistic: str


class Aim(Settings):
    """The target of `realizations: auto`. Each comparison is one statistic, or a ratio of two."""

    precision: float
    comparisons: tuple[tuple[Judged, ...], ...]


class Goal(Settings):
    """The objective of the searches: the study's answer, with built-in algorithms only."""

    measure: str = ERGODIC
    combiner: str = "rzf"
    power: str = "max-min"
    schemes: dict[str, str] = Field(default_factory=dict)  # with which each operation is tried
    statistic: str = "median"  # this and the rest count only in the design of a fixed RIS
    threshold: float | None = None  # in bit/s/Hz, if the answer is an outage
    is_sum: bool = False  # over a drop's UEs


class PhaseGoal(Settings):
    """The objective of the joint and fixed phases in a drop: the answer, or the nearest to it."""

    combiner: Literal["mr", "zf", "rzf", "wmmse"] = "rzf"
    power: Literal["max-min", "sum-se", "full"] = "max-min"
    is_bound: bool = False  # the paper's bound, and not the ergodic rate
    is_sum: bool = False  # the UEs' weighted sum, and not the least of their rates

    @property
    def splits_into_blocks(self) -> bool:
        """Whether each block can be optimised on its own without loss."""
        return self.is_sum and self.power == "full" and not self.is_bound


class Globe(Settings):
    """The map projection that relates x and y to latitude and longitude."""

    crs: str
    origin_deg: tuple[float, ...] | None = None


class SimulationKeys(Settings):
    """The keys that a study file gives to each of its simulations."""

    seed: Seed = 1
    """The seed of all random numbers."""
    drops: Drops = 100
    """The number of drops. Each drop places the UEs anew, with new shadowing and paths."""
    realizations: BlocksOrAuto = 20
    """The number of coherence blocks in each drop. `auto` takes the number that reaches
    `precision` soonest."""
    schemes: SchemeNames = DEFAULT_SCHEMES
    """The [schemes](signal-model.md) to simulate. Each is written `OPERATION/ESTIMATOR`,
    followed by `/PHASES` if it uses a RIS."""
    combiners: Names = ("mr", "rzf")
    """The combiners or precoders: any of `mr`, `zf`, `rzf` and `mmse`, and in the downlink also
    `wmmse`."""
    power_control: PowerControl = Field(default_factory=PowerControl)
    tuning: Tuning = Field(default_factory=Tuning)
    parameters: Parameters = Field(default_factory=dict)
    """[Values for the plugins' functions](python.md#parameters), by the names of their
    arguments."""
    system: System = Field(default_factory=System)


class Simulation(SimulationKeys):
    """All settings on which the numbers of one simulation depend."""

    plugins: tuple[Plugin, ...] = ()
    path_loss_plugins: tuple[Plugin, ...] = ()  # apart, since geometry depends on these alone
    metric_plugins: tuple[Plugin, ...] = ()  # and only the last stage on these
    drop_sources: tuple[DropSource, ...] = ()
    first_source: int = 0  # the drop that the first of those holds
    scene_digest: str = ""  # of the scene's files
    drive_source: DriveSource | None = None
    coarse_trace: bool = False  # whether its paths are those from fewer rays
    direct_link_shift: int = 0  # −1 or 1 moves each direct link by as much as its level is in doubt
    aim: Aim | None = None
    goal: Goal = Field(default_factory=Goal)
    phase_goal: PhaseGoal = Field(default_factory=PhaseGoal)
    globe: Globe | None = None
    found_area: str = ""  # says how the UE area was chosen, if the study gives none
    area_ground_m: float = 0.0  # the middle z of a scene's ground in the UE area
    fixed_phases_rad: tuple[tuple[float, ...], ...] = Field((), exclude=True)  # once designed

    @property
    def parsed(self) -> list[Scheme]:
        return [Scheme.parse(name) for name in self.schemes]

    @property
    def uses_ris(self) -> bool:
        return bool(self.surfaces) and any(scheme.phases for scheme in self.parsed)

    @property
    def uses_devices(self) -> bool:
        return self.uses_ris or self.system.device_kinds != [RIS]

    @property
    def describes_a_site(self) -> bool:
        """False for drop files and the textbook power law, which describe no physical site."""
        is_given = self.drop_sources or self.system.propagation.model == POWER_LAW
        return bool(self.system.scene or not is_given)

    def count_of(self, kind: DeviceKind) -> int:
        """Count the devices of a kind. In drop files, those with no links use the RISs' links."""
        if self.drop_sources and kind in self.system.device_kinds:
            return self.drop_sources[0].devices.get(kind.node.name) or self.surfaces
        return len(self.system.sites_of(kind))

    @property
    def blocks(self) -> int:
        """The number of coherence blocks in a drop. An `auto` value must be resolved first."""
        assert self.realizations != "auto"
        return self.realizations

    @property
    def surfaces(self) -> int:
        """The number L of RISs."""
        if self.drop_sources:
            return self.drop_sources[0].devices[RIS.node.name]
        return len(self.system.ris.positions_m)

    @property
    def devices(self) -> list[Device]:
        return self.system.ris.devices(self.surfaces)

    @property
    def drop_padding(self) -> tuple[int, int]:
        """The largest numbers of specular paths and of weak paths on any link of the drop files."""
        sizes = [(0, 0), *((x.paths, x.weak_paths) for x in self.drop_sources)]
        return max(x for x, _ in sizes), max(x for _, x in sizes)

    def shards(self, size: int) -> list[range]:
        """Split the drops into fixed ranges, so that adding drops changes only the last range."""
        return [range(start, min(start + size, self.drops)) for start in range(0, self.drops, size)]


# Where files are. Their contents count through digests, so that moving them changes nothing.
PATH_KEYS = (
    *(f"system.scene.{key}" for key in ("buildings", "file", "deepmimo")),
    "system.measurements.file",
    *(
        f"{x}.__all__.path"
        for x in ("drop_sources", "plugins", "path_loss_plugins", "metric_plugins")
    ),
)


class Axis(Settings):
    """A swept setting, or an axis of the user's own."""

    key: str  # as in `system.radio.max_power_mw`, or else the axis's name
    dimension: str
    values: tuple[int | float | str, ...]

    def name_beside(self, taken: Container[Any]) -> str:
        """Return the name of the axis's dimension, with more of its key if that name is taken."""
        steps = self.key.split(".")
        longer = ["_".join(steps[-count:]) for count in range(2, len(steps) + 1)]
        names = [self.dimension, *longer, f"swept_{self.dimension}"]
        return next(name for name in names if name not in taken)
