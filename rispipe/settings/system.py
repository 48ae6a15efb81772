"""Settings under `system`. The defaults are a 5G small cell, with the paper's layout."""

import math
from operator import attrgetter
from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import Field, model_validator

from rispipe.settings.amplifiers import Amplifier, Repeaters
from rispipe.settings.codebook import Codebook
from rispipe.settings.fields import (
    ANY_CASE,
    INTEGER,
    NUMBER,
    ORDERED,
    Antenna,
    AntennaGain,
    Auto,
    Boresights,
    BoresightsOrAuto,
    Degrees,
    DeviceLatitudes,
    DevicePositions,
    Fraction,
    Geographic,
    GeographicCorner,
    Metres,
    Names,
    Position,
    Settings,
    Tilt,
    Tilts,
    either,
)
from rispipe.settings.gain_grid import Rows, peak_gain_dbi
from rispipe.settings.kinds import DEVICE_KINDS, DeviceKind
from rispipe.settings.measurements import Measurements
from rispipe.settings.neighbours import Neighbours
from rispipe.settings.placement import Placement
from rispipe.settings.propagation import Propagation
from rispipe.settings.radio import Pilots, Radio
from rispipe.settings.scene import Scene
from rispipe.settings.units import milliwatts
from rispipe.settings.views import with_values

MAX_USERS = 256

Side = Annotated[int, Field(ge=1, le=4096), INTEGER]
Sides = Annotated[
    Side | Annotated[tuple[Side, ...], Field(min_length=1)],
    either("a whole number from 1 to 4096, or a list of them"),
]
Shape = tuple[Side, Side]
Weight = Annotated[float, Field(gt=0, le=1e6), NUMBER]
Spacing = Annotated[float, Field(ge=0.01, le=4), NUMBER]
Span = Annotated[tuple[Metres, Metres], ORDERED]
_MANY_POINTS = Field(min_length=1, max_length=50_000)
_POLYGON = Field(min_length=3, max_length=500)


class Grid(NamedTuple):
    """A uniform planar array. Element n = column · rows + row."""

    rows: int
    columns: int
    spacing_wavelengths: float

    @property
    def size(self) -> int:
        return self.rows * self.columns

    @property
    def shape(self) -> tuple[int, int]:
        return self.rows, self.columns


def place(position: tuple[float, ...], height_m: float) -> tuple[float, float, float]:
    """Return a position in 3D, with `height_m` as its z if it has no third coordinate."""
    return position[0], position[1], position[2] if len(position) == 3 else height_m


class Mount(NamedTuple):
    """Where an array stands, and which way it faces."""

    site: tuple[float, float, float]
    boresight_deg: float
    tilt_deg: float


class Device(NamedTuple):
    """One RIS."""

    name: str  # keys its random streams, so that no other device changes its draws
    grid: Grid
    tile: tuple[int, int]


def _for_each(value: Any, count: int = 1) -> tuple[Any, ...]:
    return value if isinstance(value, tuple) else (value,) * count


class BaseStation(Settings):
    """The antenna array of the base station (BS)."""

    antennas: Annotated[int, Field(ge=1, le=2048), INTEGER] = 100
    """The total number of antennas, M. With `element_file` the default is 1, because a measured
    pattern usually describes a whole panel."""
    rows: Side = 1
    """The number of rows of antennas. More than one row makes a planar array."""
    chains: Annotated[int, Field(ge=1, le=2048), INTEGER] | None = None
    """The number of receiver chains, each behind an analog beam. By default there is one for
    each antenna. From 24 GHz, a study with more than 16 antennas must state it."""
    spacing_wavelengths: Spacing = 0.5
    """The distance between neighbouring antennas."""
    position_m: Position = (0.0, 0.0)
    """The position, as [x, y] or [x, y, z]."""
    position_deg: Geographic | None = None
    """The position as [latitude, longitude] or [latitude, longitude, z], in place of
    `position_m`."""
    height_m: Metres = 10.0
    """The height above the ground, which is used if the position has no z."""
    boresight_deg: Degrees = 0.0
    """The direction in which the array faces, counter-clockwise from the x axis."""
    compass_deg: Degrees | None = None
    """The same direction as a compass bearing, clockwise from true north, in place of
    `boresight_deg`."""
    tilt_deg: Tilt = 0.0
    """The downtilt: how far the array points below the horizon."""
    element: Antenna = "isotropic"
    """The pattern of each antenna: `isotropic`, or `tr38901` for the 8 dBi sector element of
    3GPP TR 38.901."""
    element_file: str | None = None
    """A file with [a measured pattern](input-files.md#antenna-patterns), in MSI Planet or CSV
    format, in place of `element`."""
    gain_dbi: AntennaGain = 0.0
    """A gain that is added to the pattern in every direction."""

    @model_validator(mode="after")
    def _default_to_one_panel(self) -> Self:
        if not isinstance(self.element, str):
            self._default_to("antennas", 1)
        return self

    @property
    def grid(self) -> Grid:
        return Grid(self.rows, self.antennas // self.rows, self.spacing_wavelengths)

    @property
    def outputs(self) -> int:
        """The number of signals that reach the channel estimator and the combiner."""
        return self.chains or self.antennas

    @property
    def beam_gain_dbi(self) -> float:
        """The gain of all antennas together, in the direction of the pattern's peak."""
        return 10 * math.log10(self.antennas) + peak_gain_dbi(self.element) + self.gain_dbi

    @property
    def has_beams(self) -> bool:
        return self.outputs < self.antennas

    @property
    def site(self) -> tuple[float, float, float]:
        return place(self.position_m, self.height_m)

    @property
    def mount(self) -> Mount:
        return Mount(self.site, self.boresight_deg, self.tilt_deg)


class Users(Settings):
    """The users' devices (UEs), and where they are."""

    count: Annotated[int, Field(ge=1, le=MAX_USERS), INTEGER] = 8
    """The number of UEs that are served at the same time, K. If positions are given, it defaults
    to their number. If it is smaller, each drop picks that many of them at random."""
    x_range_m: Span = (200.0, 300.0)
    """The smallest and largest x of the UE area."""
    y_range_m: Span = (-50.0, 50.0)
    """The smallest and largest y of the UE area."""
    height_m: Metres = 1.5
    """The height above the ground, which is used if a position has no z."""
    min_distance_m: Annotated[float, Field(ge=0.1, le=1e5), NUMBER] = 1.0
    """The smallest allowed 3D distance from a UE to the BS or to a RIS."""
    gain_dbi: AntennaGain = 0.0
    """The gain of a UE's antenna, which is the same in every direction."""
    weights: Annotated[tuple[Weight, ...], Field(min_length=1)] | None = None
    """One weight for each UE, for the weighted sum rate of `wmmse`, `joint-sum`, `sum-se` and
    `sum_se`."""
    speed_kmh: Annotated[float, Field(ge=0, le=1000), NUMBER] = 0.0
    """The speed of every UE. The faster they move, the more a RIS's phases go out of date during
    `ris.control_delay_ms`."""
    positions_m: Annotated[tuple[Position, ...], _MANY_POINTS] | None = None
    """Positions to use in place of an area, each as [x, y] or [x, y, z]."""
    positions_deg: Annotated[tuple[Geographic, ...], _MANY_POINTS] | None = None
    """The positions as [latitude, longitude] or [latitude, longitude, z]."""
    positions_file: str | None = None
    """A file of positions: CSV with the headings `x_m,y_m` or `latitude,longitude`, or points in
    GeoJSON or KML."""
    area_m: Annotated[tuple[tuple[Metres, Metres], ...] | None, _POLYGON] = None
    """The UE area as a polygon, with corners [x, y], in place of the two ranges."""
    area_deg: Annotated[tuple[GeographicCorner, ...] | None, _POLYGON] = None
    """The same polygon with corners [latitude, longitude]."""
    area_file: str | None = None
    """A file with the UE area: a polygon's corners in CSV, or polygons in GeoJSON or KML."""


class AmplitudeModel(Settings):
    """How the amplitude β of an element depends on its phase shift θ.

    β(θ) = (1 − minimum)·((sin(θ − offset) + 1)/2)^steepness + minimum.
    """

    minimum: Fraction = 1.0
    """The smallest amplitude. An ideal element has 1, and 0.2 is usual for a practical one."""
    steepness: Annotated[float, Field(ge=0, le=20), NUMBER] = 1.6
    """The exponent, which sets how sharply the amplitude dips."""
    offset_deg: Degrees = 77.4
    """The phase offset. The default is 0.43π."""


class Hardware(Settings):
    """The limits of a RIS element.

    The defaults describe the prototype of Tewes et al. (VTC2023-Spring). With `states`, the other
    keys default to an ideal element. During training, an element has its loss but can take any
    phase at full amplitude.
    """

    loss_db: Annotated[float, Field(ge=0, le=100), NUMBER] = 4.3
    """The power that is lost in each reflection, after any amplifier."""
    phase_bits: Annotated[
        Annotated[int, Field(ge=1, le=16), INTEGER] | Literal["continuous"],
        either("a whole number from 1 to 16, or continuous"),
    ] = 1
    """The resolution of the phase shift in bits, or `continuous`."""
    amplitude: AmplitudeModel = Field(default_factory=AmplitudeModel)
    states: (
        Annotated[tuple[tuple[Degrees, Fraction], ...], Field(min_length=1, max_length=65_536)]
        | None
    ) = None
    """The measured states of an element, each as [phase in degrees, amplitude], in place of
    `phase_bits` and `amplitude`."""
    states_file: str | None = None
    """A CSV file of such states, with columns `phase_deg` and `amplitude`."""

    @model_validator(mode="after")
    def _default_to_the_states_alone(self) -> Self:
        if self.states:
            self._default_to("loss_db", 0.0)
            self._default_to("phase_bits", "continuous")
        return self

    @classmethod
    def ideal(cls, loss_db: float = 0.0) -> Self:
        """Build an element that can take any phase, at one amplitude."""
        return cls(loss_db=loss_db, phase_bits="continuous")

    @property
    def efficiency(self) -> float:
        return float(10 ** (-self.loss_db / 10))


class Surfaces(Settings):
    """The reconfigurable intelligent surfaces (RISs)."""

    positions_m: DevicePositions = ((200.0, 50.0), (200.0, -50.0))
    """One position [x, y] or [x, y, z] for each RIS. Write `[]` for no RIS."""
    positions_deg: DeviceLatitudes | None = None
    """The positions as [latitude, longitude] or [latitude, longitude, z]."""
    height_m: Metres = 10.0
    """The height above the ground, which is used if a position has no z."""
    boresight_deg: BoresightsOrAuto = "auto"
    """The direction in which a RIS faces, counter-clockwise from the x axis. Give one value for
    all RISs or one for each. With `auto`, each RIS faces halfway between the BS and the centre
    of the UE area."""
    compass_deg: Boresights | None = None
    """The same direction as a compass bearing, clockwise from true north, in place of
    `boresight_deg`."""
    tilt_deg: Tilts = 0.0
    """How far a RIS points below the horizon. Give one value for all RISs or one for each."""
    element: Annotated[Literal["isotropic", "cosine"], ANY_CASE] = "cosine"
    """The pattern of an element. A `cosine` element collects power in proportion to its
    projected area, and none from behind. An `isotropic` element collects the same from every
    direction."""
    rows: Sides = 16
    """The number of rows of elements. Give one value for all RISs or one for each."""
    columns: Sides = 16
    """The number of columns of elements. Give one value for all RISs or one for each."""
    names: Names | None = None
    """A name for each RIS, by default 0, 1, and so on. A RIS's random links depend on its name,
    so it keeps them when another RIS is added or removed."""
    spacing_wavelengths: Spacing = 0.5
    """The distance between neighbouring elements, which is also their width."""
    area_factor: bool = True
    """Whether each link of a RIS gains the factor 4π·A/λ² from an element's area A. Textbook
    models leave this factor out."""
    subsurface: Annotated[Shape | Auto, either("[rows, columns] of elements, or auto")] = "auto"
    """The size of a sub-surface, as [rows, columns]. Its elements share one phase shift during
    short-term training. `auto` searches for the best size."""
    tile: Shape | None = None
    """The size of a tile, as [rows, columns]. The paper's phase rules aim each tile at one UE.
    By default a tile is the whole RIS."""
    control_delay_ms: Annotated[float, Field(ge=0, le=10_000), NUMBER] = 0.0
    """The time from the training until the RIS has switched to its new phases. With any delay,
    short-term operation needs a second pilot."""
    hardware: Hardware = Field(default_factory=Hardware)
    amplifier: Amplifier | None = None
    """An amplifier in each element, which makes the RISs active."""
    codebook: Codebook = Field(default_factory=Codebook)
    """The beams of the `codebook` schemes."""
    placement: Placement | None = None
    """A search for the best places for the RISs."""

    def names_of(self, count: int) -> list[str]:
        """Return the names of the first `count` RISs."""
        return list(self.names or map(str, range(count)))[:count]

    def grids(self, count: int) -> list[Grid]:
        sides = zip(_for_each(self.rows, count), _for_each(self.columns, count), strict=False)
        return [Grid(high, wide, self.spacing_wavelengths) for high, wide in sides][:count]

    def devices(self, count: int) -> list[Device]:
        each = zip(self.names_of(count), self.grids(count), strict=False)
        return [Device(name, grid, self.tile or grid.shape) for name, grid in each]

    @property
    def envelope(self) -> Grid:
        """The smallest grid that holds every RIS. Stored arrays have this size, padded with NaN."""
        sides = max(_for_each(self.rows)), max(_for_each(self.columns))
        return Grid(*sides, self.spacing_wavelengths)

    @property
    def largest_patch(self) -> tuple[int, int]:
        """The largest (rows, columns) that divide the size of every RIS."""
        return math.gcd(*_for_each(self.rows)), math.gcd(*_for_each(self.columns))

    @property
    def sites(self) -> list[tuple[float, float, float]]:
        return [place(position, self.height_m) for position in self.positions_m]

    @property
    def element_area_db(self) -> float:
        """The factor 4π·A/λ² that each link of a RIS gains over an isotropic antenna."""
        area = 4 * math.pi * self.spacing_wavelengths**2
        return 10 * math.log10(area) if self.area_factor else 0.0

    @property
    def antenna_gain_db(self) -> float:
        """The gain of each link besides the pattern and the area."""
        return 0.0

    @property
    def mounts(self) -> list[Mount]:
        """The position and direction of each RIS. An `auto` bearing must be resolved first."""
        assert self.boresight_deg != "auto"
        angles = (_for_each(x, len(self.positions_m)) for x in (self.boresight_deg, self.tilt_deg))
        return [Mount(*each) for each in zip(self.sites, *angles, strict=False)]


NO_SURFACES = Surfaces.model_construct(positions_m=(), boresight_deg=0.0)


class System(Settings):
    """One deployment."""

    bs: BaseStation = Field(default_factory=BaseStation)
    users: Users = Field(default_factory=Users)
    ris: Surfaces = Field(default_factory=Surfaces)
    repeaters: Repeaters | None = None
    """Repeaters, as an alternative to the RISs. Without this section, a `repeater` scheme uses
    its defaults."""
    propagation: Propagation = Field(default_factory=Propagation)
    radio: Radio = Field(default_factory=Radio)
    pilots: Pilots = Field(default_factory=Pilots)
    scene: Scene | None = None
    """A map of buildings or a 3D scene, from which the links then come."""
    measurements: Measurements | None = None
    """A drive test, which corrects the predicted levels of the scene's links."""
    neighbours: Neighbours | None = None
    """Other cells, which interfere with the studied cell."""
    crs: str = ""
    """The map projection of x and y, such as `EPSG:32632`. It must be true to scale, with its
    axes pointing east and north."""

    @model_validator(mode="after")
    def _convert_eirp(self) -> Self:
        radio = self.radio
        if radio.bs_eirp_dbm is not None:
            power_mw = milliwatts(radio.bs_eirp_dbm - self.bs.beam_gain_dbi)
            is_given = radio.bs_power_dbm is not None or "bs_power_mw" in radio.model_fields_set
            if is_given and radio.bs_power_mw != power_mw:
                raise ValueError("radio.bs_eirp_dbm gives the BS's power too. Keep one")
            vars(self)["radio"] = radio.model_copy(update={"bs_power_mw": power_mw})
        return self

    @model_validator(mode="after")
    def _default_to_an_office_indoors(self) -> Self:
        """Choose the indoor model for an indoor scene, to draw the links of cells outside it."""
        if self.scene and not self.scene.outdoor:
            self.propagation._default_to("model", "inh")
        return self

    @property
    def device_kinds(self) -> list[DeviceKind]:
        """The kinds of device that have settings. The RIS is always among them."""
        return [kind for kind in DEVICE_KINDS if getattr(self, kind.section)]

    def section_of(self, kind: DeviceKind) -> Surfaces | Repeaters:
        """Return the settings of one of `device_kinds`."""
        section: Surfaces | Repeaters = getattr(self, kind.section)
        return section

    @property
    def placed_kinds(self) -> list[DeviceKind]:
        """The kinds of device whose places are searched for."""
        return [kind for kind in self.device_kinds if self.section_of(kind).placement]

    def placement_of(self, kind: DeviceKind) -> Placement:
        """Return the settings of the search for one of `placed_kinds`."""
        placement = self.section_of(kind).placement
        assert placement
        return placement

    @property
    def has_paths(self) -> bool:
        """Whether the links are traced or imported paths, and not drawn from a model."""
        return self.scene is not None and self.scene.has_paths

    @property
    def repeater_element(self) -> str | Rows:
        """The repeaters' pattern.

        It is isotropic by default only with no scene and an isotropic BS.
        """
        assert self.repeaters
        is_textbook = self.bs.element == "isotropic" and not self.scene
        return self.repeaters.element or ("isotropic" if is_textbook else "tr38901")

    @property
    def has_other_cells(self) -> bool:
        """Whether there are neighbours with positions, whose links must be drawn or traced."""
        return self.neighbours is not None and self.neighbours.has_cells

    def sites_of(self, kind: DeviceKind) -> list[tuple[float, float, float]]:
        """Return the positions of a kind of device, which are by default those of the RISs."""
        own = getattr(self, kind.section)
        if not own:
            return []
        if own.positions_m is None:
            return self.ris.sites
        return [place(position, own.height_m) for position in own.positions_m]

    def amplifier_of(self, kind: DeviceKind | None) -> Amplifier | None:
        amplifier: Amplifier | None = attrgetter(kind.amplifier)(self) if kind else None
        return amplifier

    @property
    def device_arrays(self) -> list[tuple[DeviceKind, int]]:
        """The kind and index of each RIS, and of each other device that stands elsewhere.

        Jobs are planned before a search for places runs, so their number must not depend on its
        result.
        """
        arrays: list[tuple[DeviceKind, int]] = []
        for kind in self.device_kinds:
            may_move = self.placed_kinds and self.section_of(kind).positions_m is not None
            taken = [self.sites_of(other)[index] for other, index in arrays]
            own = enumerate(self.sites_of(kind))
            arrays += [(kind, index) for index, site in own if may_move or site not in taken]
        return arrays

    @property
    def array_sites(self) -> list[tuple[float, float, float]]:
        """The position of the BS, followed by that of each of `device_arrays`."""
        sites = {kind: self.sites_of(kind) for kind in self.device_kinds}
        return [self.bs.site, *(sites[kind][index] for kind, index in self.device_arrays)]

    def with_setting(self, key: str, value: Any) -> "System":
        """Return a copy with one dotted key replaced, without validating it."""
        return with_values(self, {key: value})

    def pilot_snr(self, pilot_length: int) -> float:
        """Return the energy of a pilot relative to one sample at full data power, τp·η/p_max."""
        power_mw = self.pilots.power_mw or self.radio.max_power_mw
        return pilot_length * power_mw / self.radio.max_power_mw
