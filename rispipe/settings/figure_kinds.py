"""The table of the kinds of figure. Each also has a file of its name in `figures/kinds/`."""

from typing import Any, Literal, NamedTuple

from rispipe.settings.metrics import OUTAGE, SUM_SE

Source = Literal["results", "geometry", "correlation", "estimation", "drive test", "buildings"]


class FigureKind(NamedTuple):
    name: str
    # The keys that it reads, besides the scenario, the title, and the axes' labels and limits.
    keys: str = ""
    # What it is drawn from. Only `results` makes it wait for all the rates.
    source: Source = "results"
    is_site_map: bool = False

    # Who chooses its curves: the user, with one for each scheme by default, or the kind itself.
    curves: Literal["listed", "own", "none"] = "none"
    free_axes: tuple[int, ...] = (1,)  # how many of a sweep's axes a curve may leave free
    picks_a_point: bool = False  # whether it has no curves, and yet `at` picks from a sweep
    has_metric: bool = True  # if not, it shows the site or follows the answer
    follows_shown_measure: bool = False  # in place of the measure that the answer is judged by
    refused_metric: tuple[str, str] = ("", "")  # one that it cannot show, and the reason
    prefers_equal_power: bool = False

    intervals: Literal["bands", "bars", "none"] = "none"
    value_label: Literal["x_label", "y_label", ""] = "x_label"  # the one that names the measure
    has_colour_bar: bool = False
    has_wide_legend: bool = False  # which `rispipe.plot` puts beside the axes

    @property
    def module(self) -> str:
        return self.name.replace("-", "_")

    @property
    def is_along_an_axis(self) -> bool:
        """Whether each curve runs along the one swept setting that it leaves free."""
        return self.curves == "listed" and self.free_axes == (1,)

    @property
    def shows_one_drop(self) -> bool:
        return self.source in ("correlation", "estimation")

    @property
    def has_statistics(self) -> bool:
        return self.has_metric or self.intervals != "none"


_OF_A_CDF = OUTAGE, "outage is one point of the SE's CDF. Plot it in a `sweep` figure."
_OF_A_MAP = SUM_SE, "the sum SE belongs to no place. Map a metric of each UE."
_OF_ONE_DROP: dict[str, Any] = {"picks_a_point": True, "has_metric": False, "has_colour_bar": True}
_ROWS = (
    FigureKind(
        "cdf",
        "curves overlays names bands y_scale",
        curves="listed",
        free_axes=(0,),
        follows_shown_measure=True,
        refused_metric=_OF_A_CDF,
        intervals="bands",
    ),
    FigureKind(
        "sweep",
        "curves overlays names bands statistic against x_scale y_scale",
        curves="listed",
        follows_shown_measure=True,
        intervals="bands",
        value_label="y_label",
    ),
    FigureKind("ranking", "curves names bands statistic", curves="listed", intervals="bars"),
    FigureKind(
        "break-even",
        "bands statistic y_scale",
        curves="own",
        intervals="bands",
        value_label="y_label",
    ),
    FigureKind("what-if", picks_a_point=True, has_metric=False, intervals="bars", value_label=""),
    FigureKind(
        "ladder", "bands", picks_a_point=True, has_metric=False, intervals="bars", value_label=""
    ),
    FigureKind("decision", "statistic", value_label="", has_wide_legend=True),
    FigureKind(
        "coverage",
        "shows scheme cell_m",
        is_site_map=True,
        curves="own",
        free_axes=(0, 1),
        refused_metric=_OF_A_MAP,
        prefers_equal_power=True,  # since max-min power gives all of a drop's UEs one rate
        has_colour_bar=True,
    ),
    FigureKind("cell", source="buildings", is_site_map=True, has_metric=False, has_colour_bar=True),
    FigureKind("deployment", source="geometry", is_site_map=True, has_metric=False),
    FigureKind(
        "placement",
        "scheme",
        is_site_map=True,
        picks_a_point=True,
        has_metric=False,
        has_colour_bar=True,
    ),
    FigureKind(
        "drive-test",
        "fitted",
        source="drive test",
        is_site_map=True,
        has_metric=False,
        has_colour_bar=True,
    ),
    FigureKind("phases", "scheme drop ris", source="estimation", **_OF_ONE_DROP),
    FigureKind("correlation", "link drop ris ue", source="correlation", **_OF_ONE_DROP),
)
FIGURE_KINDS = {row.name: row for row in _ROWS}
