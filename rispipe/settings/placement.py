"""Settings under `system.ris.placement` and `system.repeaters.placement`."""

from typing import Annotated, Any, Final, Literal

from pydantic import (
    Field,
    TypeAdapter,
    ValidatorFunctionWrapHandler,
    WrapValidator,
    model_validator,
)

from rispipe.settings.fields import (
    INTEGER,
    MAX_SURFACES,
    NUMBER,
    ORDERED,
    Degrees,
    Geographic,
    Metres,
    Position,
    Settings,
    lower_case,
)

FACADES: Final = "facades"
Count = Annotated[int, Field(ge=1, le=MAX_SURFACES), INTEGER]


class Candidate(Settings):
    """A place where a device could be mounted."""

    position_m: Position | None = None
    """The position, as [x, y] at the devices' `height_m`, or as [x, y, z]."""
    position_deg: Geographic | None = None
    """The position as [latitude, longitude] or [latitude, longitude, z], in place of
    `position_m`."""
    boresight_deg: Degrees | None = None
    """The direction in which a RIS or a repeater's service antenna faces, counter-clockwise from
    the x axis. By default it is chosen as for any device with no bearing."""
    compass_deg: Degrees | None = None
    """The same direction as a compass bearing, in place of `boresight_deg`."""

    @model_validator(mode="after")
    def _is_whole(self) -> "Candidate":
        if (self.position_m is None) == (self.position_deg is None):
            raise ValueError("needs either position_m or position_deg. Give one")
        if self.boresight_deg is not None and self.compass_deg is not None:
            raise ValueError("has both boresight_deg and compass_deg. Keep one")
        return self


Candidates = Annotated[tuple[Candidate, ...], Field(min_length=1, max_length=MAX_SURFACES)]


def _facades_or_list(value: Any, handler: ValidatorFunctionWrapHandler) -> Any:
    if lower_case(value) == FACADES:
        return FACADES
    if not isinstance(value, list | tuple):
        raise ValueError("write facades, or a list of {position_m: [x, y, z], boresight_deg: …}")
    listed: tuple[Candidate, ...] = TypeAdapter(Candidates).validate_python(value)
    if len({tuple(x.model_dump(exclude_none=True)) for x in listed}) > 1:
        raise ValueError("these are given in different ways. Use the same keys for all")
    return listed


class Placement(Settings):
    """[A search for the best places](../planning/placement.md) for the devices."""

    count: Count = 1
    """The number of devices to place."""
    candidates: Annotated[Literal["facades"] | Candidates, WrapValidator(_facades_or_list)] = (
        FACADES
    )
    """The places to choose from: `facades` for the scene's walls, or a list."""
    height_range_m: Annotated[tuple[Metres, Metres], ORDERED] = (3.0, 20.0)
    """The lowest and highest mounting height on a wall, above the ground."""
    spacing_m: Annotated[float, Field(ge=0.5, le=1000), NUMBER] = 3.0
    """The distance between the points that are proposed on the walls. Those that are tried are
    at least twice as far apart."""
    traced: Count | None = None
    """The number of proposed points that are tried in a simulation. By default it is `count`
    plus six."""
    points: Annotated[int, Field(ge=1, le=50_000), INTEGER] | None = None
    """The size of the search's own pool of UE positions. By default it is a quarter of
    `scene.points`, or three for each UE."""

    @property
    def tried(self) -> int:
        if isinstance(self.candidates, tuple):
            return len(self.candidates)
        return self.traced or min(self.count + 6, MAX_SURFACES)
