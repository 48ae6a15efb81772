"""The base model, and field types that accept values however people spell them."""

import math
import re
import unicodedata
from functools import cache
from typing import Annotated, Any, Literal

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    TypeAdapter,
    ValidationError,
    ValidationInfo,
    ValidatorFunctionWrapHandler,
    WrapValidator,
    model_validator,
)

from rispipe.settings.gain_grid import gain_grid
from rispipe.settings.latitudes import decimal_place
from rispipe.settings.units import converted, split_value


class Settings(BaseModel):
    """Immutable, with no unknown keys. A field's docstring is its entry in the reference."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, use_attribute_docstrings=True, defer_build=True
    )

    @model_validator(mode="before")
    @classmethod
    def _allow_empty_section(cls, value: Any) -> Any:
        return {} if value is None else value

    def _default_to(self, key: str, value: Any) -> None:
        """Give `key` a default that depends on other keys. Only a validator may call this."""
        if key not in self.model_fields_set:
            vars(self)[key] = value


def parse_number(value: Any, key: str = "") -> int | float:
    """Read a number, or text such as `1e6` or `20 MHz`, as a finite value in the unit of `key`."""
    if isinstance(value, str):
        text = value.strip().replace("\N{MINUS SIGN}", "-")
        if "," in text:
            raise ValueError(
                f"the comma in '{value}' could mark decimals or thousands. "
                "Write the number with a point and no grouping, as in 1500.5"
            )
        text, unit = split_value(text)
        try:
            value = int(text) if re.fullmatch(r"[+-]?[\d_]{1,40}", text) else float(text)
        except ValueError:
            raise ValueError(
                f"'{value}' is not a finite number. Write one, as in 100 or 1e6"
            ) from None
        value = converted(float(value), unit, key) if unit else value
    if isinstance(value, bool) or not isinstance(value, int | float):
        raise ValueError("this is not a number. Write one, as in 100 or 1e6")
    if not abs(value) < 1e300 or math.isnan(value):
        raise ValueError(f"{value} is not a finite number. Write one, as in 100 or 1e6")
    return value


def _parse_real(value: Any, info: ValidationInfo) -> int | float:
    return parse_number(value, info.field_name or "")


def _parse_integer(value: Any, info: ValidationInfo) -> int:
    number = _parse_real(value, info)
    if number != int(number):
        raise ValueError(f"{value} is not a whole number. Round it")
    return int(number)


def composed(name: str) -> str:
    """Normalise a name's accents, which macOS may store as separate characters."""
    return unicodedata.normalize("NFC", name)


def lower_case(value: Any) -> Any:
    """Convert text to lower case, since names of algorithms and options ignore case."""
    return value.strip().lower() if isinstance(value, str) else value


def either(expected: str, in_any_case: bool = True) -> WrapValidator:
    """Return a validator that gives one message for a whole union of types."""

    def validate(value: Any, handler: ValidatorFunctionWrapHandler) -> Any:
        try:
            return handler(lower_case(value) if in_any_case else value)
        except ValidationError:
            raise ValueError(f"{value} is not allowed. Write {expected}") from None

    return WrapValidator(validate)


def or_auto(kind: Any) -> WrapValidator:
    """Return a validator that accepts `auto`, and otherwise reports the errors of `kind` alone."""

    adapter = cache(lambda: TypeAdapter(kind))

    def validate(value: Any, handler: ValidatorFunctionWrapHandler, info: ValidationInfo) -> Any:
        if lower_case(value) == "auto":
            return "auto"
        return adapter().validate_python(_parse_real(value, info))

    return WrapValidator(validate)


def _check_file_name(name: str) -> str:
    letters = "".join(x for x in name[1:] if not unicodedata.category(x).startswith("M"))
    if len(name) > 64 or not re.fullmatch(r"\w[\w .+()-]*", name[:1] + letters) or name[-1] in ". ":
        raise ValueError(
            f"'{name}' cannot name a file inside results/. Use at most 64 letters, digits, "
            "spaces and . _ + - ( ), starting with a letter or digit"
        )
    return name


def _check_order(pair: tuple[float, float]) -> tuple[float, float]:
    if pair[0] > pair[1]:
        raise ValueError(f"{pair[0]:g} is above {pair[1]:g}. Write [lowest, highest]")
    return pair


def _listed(value: Any) -> Any:
    return [value] if isinstance(value, str) else value


def _check_distinct(names: tuple[str, ...]) -> tuple[str, ...]:
    for index, name in enumerate(names):
        if name in names[:index]:
            raise ValueError(f"'{name}' is listed twice. Remove one")
    return names


NUMBER = BeforeValidator(_parse_real)
INTEGER = BeforeValidator(_parse_integer)
ANY_CASE = BeforeValidator(lower_case)
ORDERED = AfterValidator(_check_order)
ONE_OR_MANY = BeforeValidator(_listed)
MAY_BE_EMPTY = BeforeValidator(lambda value: {} if value is None else value)
DISTINCT = AfterValidator(_check_distinct)

Auto = Literal["auto"]
Number = Annotated[float, NUMBER]
Name = Annotated[str, ANY_CASE]
ScenarioName = Annotated[str, AfterValidator(composed)]
Names = Annotated[tuple[Name, ...], Field(min_length=1), ONE_OR_MANY, DISTINCT]
FileName = Annotated[str, AfterValidator(_check_file_name)]
Interval = Annotated[tuple[Number, Number], ORDERED]
Metres = Annotated[float, Field(ge=-1e8, le=1e8), NUMBER]
Degrees = Annotated[float, Field(ge=-720, le=720), NUMBER]
Decibels = Annotated[float, Field(ge=-200, le=200), NUMBER]
Tilt = Annotated[float, Field(ge=-90, le=90), NUMBER]
AntennaGain = Annotated[float, Field(ge=-30, le=40), NUMBER]
Fraction = Annotated[float, Field(ge=0, le=1), NUMBER]
Position = Annotated[tuple[Metres, ...], Field(min_length=2, max_length=3)]


def _check_geographic(place: tuple[float, ...]) -> tuple[float, ...]:
    if abs(place[0]) > 90 or abs(place[1]) > 180:
        raise ValueError(f"{list(place[:2])} is not on the globe. Write [latitude, longitude]")
    return place


_ON_THE_GLOBE = BeforeValidator(decimal_place), AfterValidator(_check_geographic)
Geographic = Annotated[Position, *_ON_THE_GLOBE]
GeographicCorner = Annotated[tuple[Metres, Metres], *_ON_THE_GLOBE]

MAX_SURFACES = 64
MAX_PATTERN_ROWS = 20_000
# Each row is [azimuth, elevation, gain in dBi].
MeasuredPattern = Annotated[
    tuple[tuple[Degrees, Degrees, Decibels], ...], Field(min_length=4, max_length=MAX_PATTERN_ROWS)
]


def _named_or_measured(value: Any, handler: ValidatorFunctionWrapHandler) -> Any:
    if isinstance(value, list | tuple):
        if len(value) > MAX_PATTERN_ROWS:
            raise ValueError(f"has over {MAX_PATTERN_ROWS} directions. Give one in every 2°")
        rows = TypeAdapter(MeasuredPattern).validate_python(value)
        gain_grid(rows)
        return rows
    try:
        return handler(lower_case(value))
    except ValidationError:
        raise ValueError(
            f"'{value}' is not allowed. Choose from isotropic, tr38901; or name a measured "
            "pattern under bs.element_file"
        ) from None


Antenna = Annotated[
    Literal["isotropic", "tr38901"] | MeasuredPattern, WrapValidator(_named_or_measured)
]
DevicePositions = Annotated[tuple[Position, ...], Field(max_length=MAX_SURFACES)]
DeviceLatitudes = Annotated[tuple[Geographic, ...], Field(max_length=MAX_SURFACES)]
Boresights = Annotated[
    Degrees | tuple[Degrees, ...], either("an angle in degrees, or a list of them")
]
BoresightsOrAuto = Annotated[
    Degrees | tuple[Degrees, ...] | Auto, either("an angle in degrees, a list of them, or auto")
]
Tilts = Annotated[
    Tilt | tuple[Tilt, ...], either("an angle from -90 to 90 degrees, or a list of them")
]
