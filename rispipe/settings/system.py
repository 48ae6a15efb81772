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
    """A position in 3D: `height_m` serves when it has no third coordinate."""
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
    """The BS array."""

    antennas: Annotated[int, Field(ge=1, le=2048), INTEGER] = 100
    """M, over all rows. With a measured pattern it is 1 by default, as for a whole panel."""
    rows: Side = 1
    """Rows of antennas; more than one makes a planar array."""
    chains: Annotated[int, Field(ge=1, le=2048), INTEGER] | None = None
    """Receiver chains, each behind an analog beam; by default one for each antenna. From 24 GHz,
    a study with over 16 antennas must state it."""
    spacing_wavelengths: Spacing = 0.5
    """Distance between antennas."""
    position_m: Position = (0.0, 0.0)
    """[x, y] or [x, y, z]."""
    position_deg: Geographic | None = None
    """[latitude, longitude] or those and z, in place of `position_m`."""
    height_m: Metres = 10.0
    """Above the ground, where the position gives no z."""
    boresight_deg: Degrees = 0.0
    """Bearing of the array's normal, counter-clockwise from +x."""
    compass_deg: Degrees | None = None
    """The same by the compass, clockwise from true north, in place of `boresight_deg`."""
    tilt_deg: Tilt = 0.0
    """How far the normal points below the horizon."""
    element: Antenna = "isotropic"
    """Each antenna's pattern: isotropic, or the 8 dBi sector element of 3GPP TR 38.901."""
    element_file: str | None = None
    """[A measured pattern](input-files.md#antenna-patterns) in its place: MSI Planet, or CSV."""
    gain_dbi: AntennaGain = 0.0
    """Added to the pattern in every direction."""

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
        """What pilots, estimates and combiners see."""
        return self.chains or self.antennas

    @property
    def beam_gain_dbi(self) -> float:
        """Of all antennas together, at the pattern's peak."""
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
    """Where the UEs are."""

    count: Annotated[int, Field(ge=1, le=MAX_USERS), INTEGER] = 8
    """K. With given positions it defaults to their number; if fewer, each drop picks at random."""
    x_range_m: Span = (200.0, 300.0)
    """Extent of the UE area."""
    y_range_m: Span = (-50.0, 50.0)
    """Extent of the UE area."""
    height_m: Metres = 1.5
    """Above the ground, where a position gives no z."""
    min_distance_m: Annotated[float, Field(ge=0.1, le=1e5), NUMBER] = 1.0
    """Least 3D distance from a UE to the BS or a RIS."""
    gain_dbi: AntennaGain = 0.0
    """Of a UE's antenna, in every direction."""
    weights: Annotated[tuple[Weight, ...], Field(min_length=1)] | None = None
    """One for each UE, in the sum of rates of `wmmse`, `joint-sum`, `sum-se` and `sum_se`."""
    speed_kmh: Annotated[float, Field(ge=0, le=1000), NUMBER] = 0.0
    """Of every UE. It ages the RISs' phases over `ris.control_delay_ms`."""
    positions_m: Annotated[tuple[Position, ...], _MANY_POINTS] | None = None
    """Positions to use in place of the area, each [x, y] or [x, y, z]."""
    positions_deg: Annotated[tuple[Geographic, ...], _MANY_POINTS] | None = None
    """The same as [latitude, longitude], or those and z."""
    positions_file: str | None = None
    """A CSV file of either, headed `x_m,y_m` or `latitude,longitude`; or GeoJSON or KML points."""
    area_m: Annotated[tuple[tuple[Metres, Metres], ...] | None, _POLYGON] = None
    """The corners [x, y] of a polygon, in place of the two ranges."""
    area_deg: Annotated[tuple[GeographicCorner, ...] | None, _POLYGON] = None
    """The same as [latitude, longitude]."""
    area_file: str | None = None
    """A CSV file of either, or GeoJSON or KML polygons."""


class AmplitudeModel(Settings):
    """β(θ) = (1 − minimum)·((sin(θ − offset) + 1)/2)^steepness + minimum."""

    minimum: Fraction = 1.0
    """β_min: 1 is an ideal element, 0.2 the usual practical one."""
    steepness: Annotated[float, Field(ge=0, le=20), NUMBER] = 1.6
    """α."""
    offset_deg: Degrees = 77.4
    """φ, by default 0.43π."""


class Hardware(Settings):
    """What an element can do. Training has its loss, and any phase at full amplitude.

    The defaults are the prototype of Tewes et al. (VTC2023-Spring). With `states`, they are ideal.
    """

    loss_db: Annotated[float, Field(ge=0, le=100), NUMBER] = 4.3
    """Power lost in each reflection, after any amplifier."""
    phase_bits: Annotated[
        Annotated[int, Field(ge=1, le=16), INTEGER] | Literal["continuous"],
        either("a whole number from 1 to 16, or continuous"),
    ] = 1
    """Resolution of the phase."""
    amplitude: AmplitudeModel = Field(default_factory=AmplitudeModel)
    states: (
        Annotated[tuple[tuple[Degrees, Fraction], ...], Field(min_length=1, max_length=65_536)]
        | None
    ) = None
    """Measured states, each [phase in degrees, amplitude], in place of the two settings above."""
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
    """The RISs."""

    positions_m: DevicePositions = ((200.0, 50.0), (200.0, -50.0))
    """One [x, y] or [x, y, z] for each RIS; `[]` for none."""
    positions_deg: DeviceLatitudes | None = None
    """The same as [latitude, longitude], or those and z."""
    height_m: Metres = 10.0
    """Above the ground, where a position gives no z."""
    boresight_deg: BoresightsOrAuto = "auto"
    """Bearing of the normal, counter-clockwise from +x: one for all, or one for each RIS. With
    `auto`, each RIS faces halfway between the BS and the middle of the UEs."""
    compass_deg: Boresights | None = None
    """The same by the compass, clockwise from true north, in place of `boresight_deg`."""
    tilt_deg: Tilts = 0.0
    """How far the normal points below the horizon: one for all, or one for each RIS."""
    element: Annotated[Literal["isotropic", "cosine"], ANY_CASE] = "cosine"
    """`cosine` elements collect power by their projected area. `isotropic` ones have no back."""
    rows: Sides = 16
    """Rows of elements: one number for all, or one for each RIS."""
    columns: Sides = 16
    """Columns of elements, likewise."""
    names: Names | None = None
    """One for each RIS, which decides its random links; by default 0, 1, … in order."""
    spacing_wavelengths: Spacing = 0.5
    """Distance between elements, which is also their width."""
    area_factor: bool = True
    """Whether each hop gains 4π·A/λ² from an element's area A. Textbook models leave that out."""
    subsurface: Annotated[Shape | Auto, either("[rows, columns] of elements, or auto")] = "auto"
    """[rows, columns] of elements that share a training phase; `auto` searches for the best."""
    tile: Shape | None = None
    """[rows, columns] of elements that one UE steers; by default the whole RIS."""
    control_delay_ms: Annotated[float, Field(ge=0, le=10_000), NUMBER] = 0.0
    """From the training until a RIS has switched. Any delay costs a second pilot."""
    hardware: Hardware = Field(default_factory=Hardware)
    amplifier: Amplifier | None = None
    """Makes the RISs active."""
    codebook: Codebook = Field(default_factory=Codebook)
    """Of `codebook` schemes."""
    placement: Placement | None = None
    """Searches for the RISs' places."""

    def names_of(self, count: int) -> list[str]:
        """`count` is that of the positions, or of a drop file's RISs."""
        return list(self.names or map(str, range(count)))[:count]

    def grids(self, count: int) -> list[Grid]:
        sides = zip(_for_each(self.rows, count), _for_each(self.columns, count), strict=False)
        return [Grid(high, wide, self.spacing_wavelengths) for high, wide in sides][:count]

    def devices(self, count: int) -> list[Device]:
        each = zip(self.names_of(count), self.grids(count), strict=False)
        return [Device(name, grid, self.tile or grid.shape) for name, grid in each]

    @property
    def envelope(self) -> Grid:
        """The least grid that holds each RIS. Stored arrays have its size, and NaN fills in."""
        sides = max(_for_each(self.rows)), max(_for_each(self.columns))
        return Grid(*sides, self.spacing_wavelengths)

    @property
    def largest_patch(self) -> tuple[int, int]:
        """The (rows, columns) that divide every RIS."""
        return math.gcd(*_for_each(self.rows)), math.gcd(*_for_each(self.columns))

    @property
    def sites(self) -> list[tuple[float, float, float]]:
        return [place(position, self.height_m) for position in self.positions_m]

    @property
    def element_area_db(self) -> float:
        """4π·A/λ², which each hop of a RIS gains over an isotropic antenna."""
        area = 4 * math.pi * self.spacing_wavelengths**2
        return 10 * math.log10(area) if self.area_factor else 0.0

    @property
    def antenna_gain_db(self) -> float:
        """What each hop gains besides the pattern and the area."""
        return 0.0

    @property
    def mounts(self) -> list[Mount]:
        """Where each RIS hangs. A bearing that is `auto` must be resolved first."""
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
    """The rival of the RISs. A `repeater` scheme has the defaults without this section."""
    propagation: Propagation = Field(default_factory=Propagation)
    radio: Radio = Field(default_factory=Radio)
    pilots: Pilots = Field(default_factory=Pilots)
    scene: Scene | None = None
    """A map of buildings or a 3D scene, from which the links then come."""
    measurements: Measurements | None = None
    """Anchor the scene's direct links in a drive test."""
    neighbours: Neighbours | None = None
    """Other cells, which interfere with ours."""
    crs: str = ""
    """The projection of x and y, such as `EPSG:32632`, to scale, with axes east and north."""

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
        """The model draws the links of any other cell that stands outside the scene."""
        if self.scene and not self.scene.outdoor:
            self.propagation._default_to("model", "inh")
        return self

    @property
    def device_kinds(self) -> list[DeviceKind]:
        """Those that it has settings for. The RISs' are always there, even for none."""
        return [kind for kind in DEVICE_KINDS if getattr(self, kind.section)]

    def section_of(self, kind: DeviceKind) -> Surfaces | Repeaters:
        """Of one of `device_kinds`."""
        section: Surfaces | Repeaters = getattr(self, kind.section)
        return section

    @property
    def placed_kinds(self) -> list[DeviceKind]:
        """Those whose places are searched for."""
        return [kind for kind in self.device_kinds if self.section_of(kind).placement]

    def placement_of(self, kind: DeviceKind) -> Placement:
        """Of one of `placed_kinds`."""
        placement = self.section_of(kind).placement
        assert placement
        return placement

    @property
    def has_paths(self) -> bool:
        """Whether its links are a scene's traced or imported paths, and so not drawn."""
        return self.scene is not None and self.scene.has_paths

    @property
    def repeater_element(self) -> str | Rows:
        """The repeaters' pattern. Only a drawn site with an isotropic BS keeps them isotropic."""
        assert self.repeaters
        is_textbook = self.bs.element == "isotropic" and not self.scene
        return self.repeaters.element or ("isotropic" if is_textbook else "tr38901")

    @property
    def has_other_cells(self) -> bool:
        """With places, and so with links to draw or trace."""
        return self.neighbours is not None and self.neighbours.has_cells

    def sites_of(self, kind: DeviceKind) -> list[tuple[float, float, float]]:
        """Devices with no positions of their own stand in the RISs' places."""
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
        """The RISs, and the other devices that stand elsewhere, each by its kind and number.

        Jobs are planned before a search for places, so their number must not hang on its outcome.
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
        """Where the BS stands, and then each of `device_arrays`."""
        sites = {kind: self.sites_of(kind) for kind in self.device_kinds}
        return [self.bs.site, *(sites[kind][index] for kind, index in self.device_arrays)]

    def with_setting(self, key: str, value: Any) -> "System":
        """With a dotted key replaced, and nothing checked."""
        return with_values(self, {key: value})

    def pilot_snr(self, pilot_length: int) -> float:
        """c² = τp·η/p_max: the pilots' energy, where full data power is 1."""
        power_mw = self.pilots.power_mw or self.radio.max_power_mw
        return pilot_length * power_mw / self.radio.max_power_mw
