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
    """How the operations are compared. Figures, claims and searches take their defaults from here.

    With no `metric` or `measure`, they are compared by the ergodic spectral efficiency per UE.
    """

    statistic: Statistic = "median"
    """The statistic of the metric: `mean`, `median`, or a percentile such as `q05` or `q97.5`."""
    combiner: Name = ""
    """The combiner. By default it is `rzf`, or the first combiner if the study has no `rzf`."""
    power: Name = ""
    """The power rule. By default it is `max-min`, or the first rule if the study has no
    `max-min`."""
    margin: Annotated[float, Field(ge=0, le=1), NUMBER] = 0.02
    """Two operations count as equal if their ratio is known to differ from 1 by less than this."""
    least_service: Annotated[float, Field(ge=0), NUMBER] = 0.01
    """The spectral efficiency, in bit/s/Hz, below which an operation counts as giving no
    service."""
    shown_measure: Measure = "se_ergodic"
    """The measure of curves and claims if `answer` names no `metric` or `measure`. The paper's
    study uses it to plot the paper's bound, while its verdict rests on the ergodic rate."""

    @property
    def judged(self) -> Quantity:
        return self.under(Quantity.per_ue(ERGODIC))

    @property
    def shown(self) -> Quantity:
        """The quantity that curves and claims show by default."""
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
    """Return `statistic`, or the mean for outage, which is a share and has no other statistic."""
    return "mean" if quantity.metric == OUTAGE else statistic


class Selection(Quantity):
    """A metric of one scheme in one scenario."""

    scheme: SchemeName
    """One of the scenario's schemes."""
    scenario: ScenarioName = ""
    """The scenario, by default the first."""
    combiner: Name = ""
    """The combiner, by default that of `answer`."""
    power: Name = ""
    """The power rule, by default that of `answer`."""
    at: dict[str, Any] = Field(default_factory=dict)
    """The value of each swept setting, as in `{max_power_mw: 100}`."""


class Look(Settings):
    """How a line or a set of points is drawn."""

    label: Text = ""
    """The entry in the legend. By default it says how this curve differs from the others."""
    colour: Text = ""
    """A Matplotlib colour, such as `red` or `"#0072B2"`."""
    marker: Literal["", "none", "o", "s", "^", "v", "<", ">", "D", "P", "X", "*", "h", "x", "+"] = (
        ""
    )
    """The marker, as one of Matplotlib's letters."""
    line: Annotated[Literal["", "solid", "dashed", "dotted", "dashdot", "none"], ANY_CASE] = ""
    """The line style."""


class Curve(Look, Selection):
    """One line of a figure."""

    statistic: Statistic | None = None
    """The statistic that a `sweep` figure plots, by default that of `answer`."""


class Overlay(Look):
    """Points to draw over a figure's curves, such as published values, in the axes' units."""

    file: str = ""
    """A CSV file with a column for x, and one or more for y."""
    x: Text = ""
    """The heading of the file's column for x. By default it is the first column."""
    y: Text = ""
    """The heading of the column for y. By default each other column is a series of its own."""
    points: Annotated[tuple[tuple[Number, Number], ...], Field(max_length=MAX_POINTS)] = ()
    """The points themselves, each as [x, y], in place of a file."""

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
    """One figure, saved as PDF, PNG and CSV.

    The [gallery](../research/gallery.md) shows each kind.
    """

    kind: Annotated[Kind, ANY_CASE] = "cdf"
    """The kind of figure, such as a CDF, a statistic against a swept setting, or a map."""
    title: Text = ""
    """The title above the plot."""
    scenario: ScenarioName = ""
    """The scenario of a map, and the default scenario of the curves. By default it is the first."""
    curves: Annotated[tuple[Curve, ...], Field(max_length=64)] = ()
    """The curves, by default one for each scheme. A `ranking` is sorted by its first curve."""
    overlays: Annotated[
        tuple[Overlay, ...],
        Field(max_length=64),
        BeforeValidator(lambda x: [x] if isinstance(x, str | dict) else x),
    ] = ()
    """Points to draw on a `sweep` or `cdf` figure: a CSV file's name, or a list of entries."""
    combiner: Name = ""
    """The combiner, by default that of `answer`."""
    power: Name = ""
    """The power rule, by default that of `answer`. A `coverage` map uses `full` if the study has
    it."""
    statistic: Statistic | None = None
    """The statistic, by default that of `answer`."""
    at: dict[str, Any] = Field(default_factory=dict)
    """The value of a swept setting, for all curves."""
    shows: Annotated[Literal["metric", "gain", "best"], ANY_CASE] = "metric"
    """What a `coverage` map shows: the metric, its gain over no RIS, or the best operation."""
    fitted: bool = True
    """Whether a `drive-test` map shows the error after the fit. If false, it shows the error of
    the model alone."""
    scheme: SchemeName | None = None
    """The scheme of a `coverage` or `phases` figure, or the one whose devices a `placement` map
    shows. By default it is a scheme with a RIS."""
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
    """The width of the squares of a `coverage` map. By default each holds about 40 UEs, if the
    area allows."""
    bands: bool = True
    """Whether to show 95% confidence intervals."""
    x_range: Interval | None = None
    """The limits of the horizontal axis."""
    y_range: Interval | None = None
    """The limits of the vertical axis."""
    against: Annotated[Literal["setting", "pilot_length"], ANY_CASE] = "setting"
    """What a `sweep` figure has on its horizontal axis: the swept setting, or the pilot length."""
    x_scale: Annotated[Literal["linear", "log", "db"], ANY_CASE] = "linear"
    """The horizontal scale of a `sweep` figure. `db` plots 10·log10 of the setting."""
    y_scale: Annotated[Literal["linear", "log"], ANY_CASE] = "linear"
    """The vertical scale of a `sweep` or `cdf` figure."""
    x_label: Text = ""
    """A label for the horizontal axis, in place of the default one."""
    y_label: Text = ""
    """A label for the vertical axis, in place of the default one."""
    legend: Annotated[Legend, ANY_CASE] = "below"
    """Where the legend goes: below the plot, nowhere, or at that place inside it."""
    names: Annotated[Literal["auto", "plain", "short"], ANY_CASE] = "auto"
    """How legends name the schemes. `plain` describes them in words, with one hue for each
    operation. `short` uses abbreviations, with one colour for each scheme. `auto` is `short`
    with `power-law` or drop files, and otherwise `plain`."""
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
        """Return `answer`, overridden by the settings of this figure."""
        own = self.model_dump(include={"combiner", "power", "statistic"}, exclude_defaults=True)
        return answer.model_copy(update=own | self.under(answer.judged).model_dump())


class Style(Settings):
    """The look of all figures. The defaults fit an IEEE column."""

    width_in: Inches = 3.5
    """The width of a figure."""
    height_in: Inches = 2.5
    """The height of a figure without its legend."""
    font_size_pt: Annotated[float, Field(ge=4, le=24), NUMBER] = 8.0
    """The font size of the labels."""
    dpi: Annotated[int, Field(ge=50, le=600), INTEGER] = 300
    """The resolution of the PNG files."""
    bands: bool = True
    """If false, no figure shows confidence bands."""
    caption: bool = True
    """If false, the grey text above each figure is left out. A map's credit is always shown."""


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
    """The statistic, by default that of `answer`."""
    relative_to: Ratio | None = None
    """A second ratio, by which the first is divided. Use it to claim that a gain grows or
    shrinks."""
    above: Number | None = None
    """The ratio is greater than this."""
    below: Number | None = None
    """The ratio is less than this."""
    between: Interval | None = None
    """The ratio is inside this range. Use it to claim that two things are nearly equal."""
    about: Number | None = None
    """The ratio equals this, to within `rounding`."""
    rounding: Annotated[float, Field(ge=0), NUMBER] = 0.0
    """Half a unit of the last digit of `about`, such as 0.05 for a claim of 1.7."""

    @property
    def selections(self) -> list[Selection]:
        ratios = [self] if self.relative_to is None else [self, self.relative_to]
        return [side for ratio in ratios for side in (ratio.of, ratio.over)]

    @property
    def scenarios(self) -> set[str]:
        return {chosen.scenario for chosen in self.selections}
