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
    """A building material, given by its properties at the carrier frequency."""

    relative_permittivity: Annotated[float, Field(ge=1, le=1000), NUMBER]
    """The real part of the relative permittivity."""
    conductivity: Annotated[float, Field(ge=0, le=1e8), NUMBER]
    """The conductivity in S/m."""


Replacement = Annotated[
    Material | Name,
    either("an ITU material such as concrete, or {relative_permittivity: 15, conductivity: 0.5}"),
]


class Scene(Settings):
    """A real site. Give one of `buildings`, `name`, `file` and `deepmimo`."""

    buildings: str = ""
    """[A map of buildings](input-files.md#maps-of-buildings), such as an OpenStreetMap export,
    GeoJSON, a Shapefile or a GeoPackage."""
    name: Name = ""
    """A scene that Sionna RT ships, such as `munich` or `simple_street_canyon`."""
    file: str = ""
    """A 3D scene as a Mitsuba XML file."""
    deepmimo: str = ""
    """The folder of a DeepMIMO 4 scenario, whose paths are used in place of a trace."""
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
    """The height of buildings for which the map gives none. By default it is the median of the
    others, or 9 if there are no others."""
    credit: Annotated[str, Field(max_length=200)] = ""
    """The credit for the map, which the report and the figures show. OpenStreetMap's credit is
    added automatically."""
    origin_deg: GeographicCorner | None = None
    """The [latitude, longitude] of the scene's point x = y = 0, if its file does not give it."""
    projection: Annotated[Literal["ellipsoid", "blender-osm"], ANY_CASE] = "ellipsoid"
    """How the scene maps the ground around `origin_deg`: with true distances, or on the sphere
    that the add-on Blender-OSM uses."""
    materials: dict[str, Replacement] = Field(default_factory=dict)
    """Replaces materials, named by their id or kind, with another ITU material or with given
    properties."""
    points: Annotated[int, Field(ge=1, le=50_000), INTEGER] = 200
    """The size of the pool: the points of the UE area that are traced once, and from which each
    drop picks its UEs. With `sight`, each drop places its UEs freely, and the pool serves only
    to find walls for the devices."""
    seed: Annotated[int, Field(ge=0, lt=2**31), INTEGER] = 1
    """The seed of the pool and the rays. It is separate so that a change of the study's `seed`
    needs no new trace."""
    outdoor: bool = True
    """Whether every device must have ground below it and open sky above it. Write `false` for a
    room."""
    rays: Annotated[Rays | Auto, or_auto(Rays)] = 1_000_000
    """The number of rays from each point for its link to the BS. `auto` adds rays until each
    link has converged."""
    max_rays: Annotated[int, Field(ge=1000, le=10**8), INTEGER] = 8_000_000
    """The largest number of rays that `auto` sends at once."""
    ris_rays: Rays = 100_000
    """The number of rays from each point for its link to a RIS or a repeater. That link is
    mostly in line of sight, and needs fewer."""
    depth: Annotated[int, Field(ge=0, le=10), INTEGER] = 3
    """The largest number of reflections and other interactions on one path."""
    scattering: Fraction = 0.2
    """The scattering coefficient of materials that state none. With 0, walls reflect like
    mirrors. A change needs no new trace."""
    diffraction: bool = True
    """Whether paths bend around edges. Without this, many points in a city have no path to the
    BS at all."""
    refraction: bool = False
    """Whether paths go through walls. Sionna's buildings are hollow, so this underestimates
    their loss."""

    @property
    def has_paths(self) -> bool:
        """Whether its links are lists of paths, from Sionna RT or DeepMIMO, and not drawn."""
        return self.links == "traced" or not self.buildings

    @property
    def is_traced(self) -> bool:
        """Whether rispipe traces those paths itself."""
        return self.has_paths and not self.deepmimo
