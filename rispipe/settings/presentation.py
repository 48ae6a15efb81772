"""What a study shows: its figures, its claims, and the measure by which it answers."""

from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from rispipe.settings.fields import (
    ANY_CASE,
    INTEGER,
    NUMBER,
    Interval,
    Name,
    Number,
    ScenarioName,
    Settings,
)
from rispipe.settings.figure_kinds import FIGURE_KINDS, FigureKind
from rispipe.settings.metrics import COVERED_RSRP_DBM, ERGODIC, OUTAGE, Measure, Quantity, Statistic
from rispipe.settings.operations import SchemeName

MAX_POINTS = 10_000
Index = Annotated[int, Field(ge=0), INTEGER]
Legend = Literal[
    "below", "none", "best", "upper left", "upper right", "lower left", "lower right",
    "upper center", "lower center", "center left", "center right",
]  # fmt: skip
Text = Annotated[str, Field(max_length=1000)]
Inches = Annotated[float, Field(ge=2, le=20), NUMBER]


class Answer(Quantity):
    """How operations are compared. Figures, claims and searches take their defaults from here.

    With no `metric` or `measure`, it is the SE per UE in the ergodic rate.
    """

    statistic: Statistic = "median"
    """Of the metric: the `mean`, the `median`, or a percentile such as `q05` or `q97.5`."""
    combiner: Name = ""
    """By default `rzf`, or the first combiner if the study has no `rzf`."""
    power: Name = ""
    """By default `max-min`, or the first rule if the study has no `max-min`."""
    margin: Annotated[float, Field(ge=0, le=1), NUMBER] = 0.02
    """Two operations whose ratio is known to be within this of 1 count as the same."""
    least_service: Annotated[float, Field(ge=0), NUMBER] = 0.01
    """The SE in bit/s/Hz below which an operation gives no service."""
    shown_measure: Measure = "se_ergodic"
    """The measure of curves and claims where the answer names no `metric` or `measure`. The
    paper's study sets it, to draw the paper's bound and still give a verdict on the true rate."""

    @property
    def judged(self) -> Quantity:
        return self.under(Quantity.per_ue(ERGODIC))

    @property
    def shown(self) -> Quantity:
        """The default of curves and claims."""
        is_named = self.metric or self.measure
        return self.judged if is_named else self.under(Quantity.per_ue(self.shown_measure))

    @property
    def coverage_threshold_dbm(self) -> float:
        """The RSRP below which a place of a map is in a coverage hole."""
        return self.threshold_rsrp_dbm or COVERED_RSRP_DBM

    @property
    def judged_statistic(self) -> str:
        return statistic_for(self.judged, self.statistic)


def statistic_for(quantity: Quantity, statistic: str) -> str:
    """Outage is a share, and has no statistic but the mean."""
    return "mean" if quantity.metric == OUTAGE else statistic


class Selection(Quantity):
    """A metric of one scheme in one scenario."""

    scheme: SchemeName
    """One of the scenario's schemes."""
    scenario: ScenarioName = ""
    """By default the first."""
    combiner: Name = ""
    """By default that of `answer`."""
    power: Name = ""
    """By default that of `answer`."""
    at: dict[str, Any] = Field(default_factory=dict)
    """The value of each swept setting, as in `{max_power_mw: 100}`."""


class Look(Settings):
    """How a line or a set of points is drawn."""

    label: Text = ""
    """Legend entry; by default, what sets it apart."""
    colour: Text = ""
    """A Matplotlib colour, such as `red` or `"#0072B2"`."""
    marker: Literal["", "none", "o", "s", "^", "v", "<", ">", "D", "P", "X", "*", "h", "x", "+"] = (
        ""
    )
    """In Matplotlib's letters."""
    line: Annotated[Literal["", "solid", "dashed", "dotted", "dashdot", "none"], ANY_CASE] = ""
    """Its dashes."""


class Curve(Look, Selection):
    """One line of a figure."""

    statistic: Statistic | None = None
    """What a `sweep` figure plots; by default that of `answer`."""


class Overlay(Look):
    """Points to draw over a figure's curves, such as published values, in the axes' units."""

    file: str = ""
    """A CSV file with a column for x, and one or more for y."""
    x: Text = ""
    """The heading of the file's column for x; by default the first."""
    y: Text = ""
    """The heading of the column for y; by default each other column is a series of its own."""
    points: Annotated[tuple[tuple[Number, Number], ...], Field(max_length=MAX_POINTS)] = ()
    """Each [x, y], in place of a file."""

    @model_validator(mode="before")
    @classmethod
    def _read_a_files_name(cls, keys: Any) -> Any:
        return {"file": keys} if isinstance(keys, str) else keys

    @model_validator(mode="after")
    def _check_one_source(self) -> Self:
        if bool(self.file) == bool(self.points):
            raise ValueError("needs either a `file` or `points`. Give one of them")
        return self


if TYPE_CHECKING:
    Kind = str
else:
    Kind = Literal[*FIGURE_KINDS]


class Figure(Quantity):
    """One figure, as PDF, PNG and CSV. The [gallery](../research/gallery.md) shows the kinds."""

    kind: Annotated[Kind, ANY_CASE] = "cdf"
    """A CDF; a statistic along an axis, in order, or by size, case or control; a map; a RIS's
    phases; or a correlation matrix."""
    title: Text = ""
    """Shown above the plot."""
    scenario: ScenarioName = ""
    """The scenario of a map, and the default of the curves; by default the first."""
    curves: Annotated[tuple[Curve, ...], Field(max_length=64)] = ()
    """By default one for each scheme. A `ranking` is in the order of the first."""
    overlays: Annotated[
        tuple[Overlay, ...],
        Field(max_length=64),
        BeforeValidator(lambda x: [x] if isinstance(x, str | dict) else x),
    ] = ()
    """Points to draw on a `sweep` or `cdf` figure: a CSV file's name, or a list of entries."""
    combiner: Name = ""
    """By default that of `answer`."""
    power: Name = ""
    """By default that of `answer`; in a `coverage` map, `full` if the study has it."""
    statistic: Statistic | None = None
    """By default that of `answer`."""
    at: dict[str, Any] = Field(default_factory=dict)
    """The value of a swept setting, for all curves."""
    shows: Annotated[Literal["metric", "gain", "best"], ANY_CASE] = "metric"
    """In a `coverage` map: the metric, its gain over no RIS, or the best operation."""
    fitted: bool = True
    """In a `drive-test` map: the error after the fit, or with `false` that of the model alone."""
    scheme: SchemeName | None = None
    """Of a `coverage` or `phases` figure, or of a `placement` map's devices; by default a RIS's."""
    link: Annotated[Literal["ue_bs", "ue_ris", "ris_bs_at_bs", "ris_bs_at_ris"], ANY_CASE] = (
        "ue_ris"
    )
    """The link whose correlation matrix a `correlation` figure shows."""
    drop: Index = 0
    """The drop that a `phases` or `correlation` figure shows, counted from 0."""
    ris: Index = 0
    """The RIS that a `phases` or `correlation` figure shows, counted from 0."""
    ue: Index = 0
    """The UE that a `correlation` figure shows, counted from 0."""
    cell_m: Annotated[float, Field(ge=0.01), NUMBER] | None = None
    """Width of a `coverage` map's cells; by default 40 UEs each, if that fits the area."""
    bands: bool = True
    """Whether to show 95% confidence intervals."""
    x_range: Interval | None = None
    """Limits of the horizontal axis."""
    y_range: Interval | None = None
    """Limits of the vertical axis."""
    against: Annotated[Literal["setting", "pilot_length"], ANY_CASE] = "setting"
    """What a `sweep` figure has on its horizontal axis: the swept setting, or the pilot length."""
    x_scale: Annotated[Literal["linear", "log", "db"], ANY_CASE] = "linear"
    """For a `sweep` figure; `db` plots 10·lg of the setting."""
    y_scale: Annotated[Literal["linear", "log"], ANY_CASE] = "linear"
    """For a `sweep` or `cdf` figure."""
    x_label: Text = ""
    """In place of the horizontal axis's own label."""
    y_label: Text = ""
    """In place of the vertical axis's own label."""
    legend: Annotated[Legend, ANY_CASE] = "below"
    """Where the legend goes: below the plot, nowhere, or at that place inside it."""
    names: Annotated[Literal["auto", "plain", "short"], ANY_CASE] = "auto"
    """Whether legends describe schemes in `plain` words, with a hue for each operation, or by
    `short` names, with a colour each. It is `short` with `power-law` or drop files."""
    math: bool = False
    """Whether `$…$` in the title and the labels is mathematics, in Matplotlib's subset of TeX."""

    @property
    def traits(self) -> FigureKind:
        return FIGURE_KINDS[self.kind]

    @property
    def texts(self) -> list[str]:
        labels = [each.label for each in (*self.curves, *self.overlays)]
        return [self.title, self.x_label, self.y_label, *labels]

    def judging(self, answer: Answer) -> Answer:
        """`answer`, with what this figure says for itself."""
        own = self.model_dump(include={"combiner", "power", "statistic"}, exclude_defaults=True)
        return answer.model_copy(update=own | self.under(answer.judged).model_dump())


class Style(Settings):
    """The look of all figures. The defaults fit an IEEE column."""

    width_in: Inches = 3.5
    """Width of a figure."""
    height_in: Inches = 2.5
    """Height of a figure without its legend."""
    font_size_pt: Annotated[float, Field(ge=4, le=24), NUMBER] = 8.0
    """Size of the labels."""
    dpi: Annotated[int, Field(ge=50, le=600), INTEGER] = 300
    """Resolution of the PNG files."""
    bands: bool = True
    """`false` turns off the confidence bands of every figure."""
    caption: bool = True
    """`false` leaves out the grey text above each figure, but for any credit to a map."""


class Ratio(Settings):
    """One statistic divided by another."""

    of: Selection
    """The numerator."""
    over: Selection
    """The denominator."""


class Claim(Quantity, Ratio):
    """A statement about a ratio. It has one of `above`, `below`, `about` and `between`."""

    text: Text = ""
    """The statement in words."""
    statistic: Statistic | None = None
    """By default that of `answer`."""
    relative_to: Ratio | None = None
    """A second ratio, by which the first is divided: for claims that a gain grows or shrinks."""
    above: Number | None = None
    """The ratio is greater than this."""
    below: Number | None = None
    """The ratio is less than this."""
    between: Interval | None = None
    """The ratio is inside this range: for claims that two things are nearly the same."""
    about: Number | None = None
    """The ratio is this, give or take `rounding`."""
    rounding: Annotated[float, Field(ge=0), NUMBER] = 0.0
    """Half a unit of the last digit in which `about` was stated."""

    @property
    def selections(self) -> list[Selection]:
        ratios = [self] if self.relative_to is None else [self, self.relative_to]
        return [side for ratio in ratios for side in (ratio.of, ratio.over)]

    @property
    def scenarios(self) -> set[str]:
        return {chosen.scenario for chosen in self.selections}
