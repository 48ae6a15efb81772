"""Settings under `system.scene`."""

from typing import Annotated, Literal

from pydantic import Field

from rispipe.settings.fields import (
    ANY_CASE,
    INTEGER,
    NUMBER,
    Auto,
    Fraction,
    GeographicCorner,
    Name,
    Settings,
    either,
    or_auto,
)
from rispipe.settings.selection import Headings, Where

Rays = Annotated[int, Field(ge=100, le=10**8), INTEGER]


class Material(Settings):
    """A material by its properties at the carrier."""

    relative_permittivity: Annotated[float, Field(ge=1, le=1000), NUMBER]
    """The real part."""
    conductivity: Annotated[float, Field(ge=0, le=1e8), NUMBER]
    """In S/m."""


Replacement = Annotated[
    Material | Name,
    either("an ITU material such as concrete, or {relative_permittivity: 15, conductivity: 0.5}"),
]


class Scene(Settings):
    """A real site, at `propagation.carrier_ghz`. Give one of the first four keys."""

    buildings: str = ""
    """[A map](input-files.md#maps-of-buildings) as OSM, GeoJSON, Shapefile or GeoPackage."""
    name: Name = ""
    """A scene that Sionna RT ships, such as `munich` or `simple_street_canyon`."""
    file: str = ""
    """A Mitsuba XML file."""
    deepmimo: str = ""
    """A DeepMIMO 4 scenario's folder, whose paths stand in for a trace."""
    links: Annotated[Literal["auto", "sight", "traced"], ANY_CASE] = "auto"
    """With [`sight`](sight.md), a map says which links are in line of sight, and their gains are
    drawn from `propagation.model`. `traced` needs Sionna RT. `auto` is `sight` for `buildings`."""
    headings: Headings = Field(default_factory=dict)
    """[The map's own heading](input-files.md#naming-columns-and-choosing-rows) for any of
    `height_m`, `height_ft`, `levels`, `min_height`, `min_level` and `building`, where rispipe does
    not recognise it."""
    where: Where = Field(default_factory=dict)
    """[Conditions on the map's attributes](input-files.md#naming-columns-and-choosing-rows), such
    as `{layer_name: buildings}`. Only the shapes that meet all of them are used."""
    guessed_height_m: Annotated[float, Field(gt=0, le=1000), NUMBER] | None = None
    """Of `buildings` whose tags give none; by default the median of the others, or else 9."""
    credit: Annotated[str, Field(max_length=200)] = ""
    """For the map, in the report and on the figures. OpenStreetMap's is found by itself."""
    origin_deg: GeographicCorner | None = None
    """[latitude, longitude] of the scene's x = y = 0, if its file does not say."""
    projection: Annotated[Literal["ellipsoid", "blender-osm"], ANY_CASE] = "ellipsoid"
    """About `origin_deg`: true distances, or those on the sphere of the add-on Blender-OSM."""
    materials: dict[str, Replacement] = Field(default_factory=dict)
    """Replaces materials, by their id or kind, with another ITU material or with properties."""
    points: Annotated[int, Field(ge=1, le=50_000), INTEGER] = 200
    """The pool: points of the UE area that are traced once, and from which drops pick their UEs.
    With `sight`, each drop has UEs of its own, and these serve to find walls for the devices."""
    seed: Annotated[int, Field(ge=0, lt=2**31), INTEGER] = 1
    """Of the pool and the rays. The study's own seed never traces again."""
    outdoor: bool = True
    """Whether every device must have ground under it and open sky. `false` suits a room."""
    rays: Annotated[Rays | Auto, or_auto(Rays)] = 1_000_000
    """From each point, for its link to the BS; `auto` gives every link as many as it needs."""
    max_rays: Annotated[int, Field(ge=1000, le=10**8), INTEGER] = 8_000_000
    """The most that `auto` sends at once."""
    ris_rays: Rays = 100_000
    """Rays from each point for its link to a RIS or a repeater, which is mostly in sight."""
    depth: Annotated[int, Field(ge=0, le=10), INTEGER] = 3
    """The most interactions on a path."""
    scattering: Fraction = 0.2
    """The scattering coefficient of materials that state none; 0 is a mirror. No new trace."""
    diffraction: bool = True
    """At wedges and free edges. Without it, many points in a city have no direct path at all."""
    refraction: bool = False
    """Whether paths go through walls. Sionna's buildings are hollow, so this flatters them."""

    @property
    def has_paths(self) -> bool:
        """Whether its links are lists of paths, from Sionna RT or DeepMIMO, and not drawn."""
        return self.links == "traced" or not self.buildings

    @property
    def is_traced(self) -> bool:
        """Whether rispipe traces those paths itself."""
        return self.has_paths and not self.deepmimo
