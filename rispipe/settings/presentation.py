"""What a study shows: its figures, its claims, and the measure by which it answers."""

from typing import Annotated, Any, Literal

from pydantic import Field

from rispipe.settings.fields import ANY_CASE, INTEGER, NUMBER, Interval, Name, Number, Settings
from rispipe.settings.metrics import BOUND, ERGODIC, Metric
from rispipe.settings.schemes import SchemeName

Statistic = Annotated[Literal["mean", "q05", "q10", "median"], ANY_CASE]
STATISTIC_NAMES = {
    "mean": "mean SE",
    "q05": "95%-likely SE",
    "q10": "90%-likely SE",
    "median": "median SE",
}

Text = Annotated[str, Field(max_length=1000)]
Inches = Annotated[float, Field(ge=2, le=20), NUMBER]


class Answer(Settings):
    """The measure by which operations are compared, which is also the default of every curve."""

    statistic: Statistic = "median"
    """Of the SE per UE: the `mean`, the `median`, or the quantile `q05` or `q10`."""
    combiner: Name = ""
    """By default `rzf`, or the first combiner if the study has no `rzf`."""
    power: Name = ""
    """By default `max-min`, or the first rule if the study has no `max-min`."""
    metric: Metric | None = None
    """The measure of SE. Left out, it is `se_ergodic` here, and `se` in figures and claims."""
    margin: Annotated[float, Field(ge=0, le=1), NUMBER] = 0.02
    """Two operations whose ratio is known to be within this of 1 count as the same."""
    least_service: Annotated[float, Field(ge=0), NUMBER] = 0.01
    """The SE in bit/s/Hz below which an operation gives no service."""

    @property
    def judged_by(self) -> str:
        return self.metric or ERGODIC

    @property
    def shown_by(self) -> str:
        return self.metric or BOUND


class Selection(Settings):
    """The SE of one scheme in one scenario."""

    scheme: SchemeName
    """One of the scenario's schemes."""
    scenario: str = ""
    """By default the first."""
    combiner: Name = ""
    """By default that of `answer`."""
    power: Name = ""
    """By default that of `answer`."""
    metric: Metric | None = None
    """By default that of its figure or claim."""
    at: dict[str, Any] = Field(default_factory=dict)
    """The value of each swept setting, as in `{max_power_mw: 100}`."""


class Curve(Selection):
    """One line of a figure."""

    label: Text = ""
    """Legend entry; by default, what sets this curve apart."""
    statistic: Statistic | None = None
    """What a `sweep` figure plots; by default that of `answer`."""


class Figure(Settings):
    """One figure, written as PDF, PNG and CSV."""

    kind: Annotated[Literal["cdf", "sweep", "decision", "deployment"], ANY_CASE] = "cdf"
    """A CDF, a statistic against a swept setting, a map of the best operation, or the site."""
    title: Text = ""
    """Shown above the plot."""
    scenario: str = ""
    """The scenario of a map, and the default of the curves; by default the first."""
    curves: Annotated[tuple[Curve, ...], Field(max_length=64)] = ()
    """Lines of a `cdf` or `sweep` figure; by default one for each scheme."""
    metric: Metric | None = None
    """Lemma 2's bound `se`, or the ergodic rate; by default as `answer.metric` says."""
    bands: bool = True
    """Whether to shade 95% confidence bands."""
    x_range: Interval | None = None
    """Limits of the horizontal axis."""
    x_scale: Annotated[Literal["linear", "log", "db"], ANY_CASE] = "linear"
    """For a `sweep` figure; `db` plots 10·lg of the setting."""
    x_label: Text = ""
    """In place of the horizontal axis's own label."""
    y_label: Text = ""
    """In place of the vertical axis's own label."""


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


class Ratio(Settings):
    """One statistic divided by another."""

    of: Selection
    """The numerator."""
    over: Selection
    """The denominator."""


class Claim(Ratio):
    """A statement about a ratio. It has one of `above`, `below`, `about` and `between`."""

    text: Text = ""
    """The statement in words."""
    statistic: Statistic | None = None
    """By default that of `answer`."""
    metric: Metric | None = None
    """By default as `answer.metric` says."""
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
