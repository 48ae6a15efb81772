"""Noticing that a drive log or a site list mixes things that a study must tell apart.

No list of headings can cover every vendor. So each unread column is judged by its values too: by
whether they name technologies or bands, and by whether they split a log's levels.
"""

import re
from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from rispipe.arrays import Array
from rispipe.errors import InputError
from rispipe.reading.account import Account, quoted
from rispipe.reading.headings import is_of_another_cell, words_of
from rispipe.reading.selection import Selection, comparable, each_value, number_in, values_listed
from rispipe.reading.table_body import MISSING
from rispipe.settings.selection import Limits

_GENERATIONS = {
    "2G": re.compile("2g|gsm|gprs|edge|cdma|1xrtt"),
    "3G": re.compile(r"3g|umts|w-?cdma|hs[du]?pa|evdo|td-?scdma|h\+"),
    "5G": re.compile(r"5g|nr(?![a-z])|nr_?n?sa|n?sa$"),
    "4G": re.compile(r"4g|lte|e-?utra"),
}
# Each of these is searched for in a heading's words, which have single spaces between them.
_OPERATOR = re.compile(
    r"operat|\b(mnc|mcc|plmn|mno|provider|licensee|exploitant)\b|betreiber"
    r"|^(net|network|carrier)( name| code| id)?$"
)
_BAND = re.compile(r"arfcn|\b(bands?|bande|banda|freq|frequency|frequenz|channel|carrier)\b")
_CELL = re.compile(
    r"\b(cell|tower|site|node|enb|gnb|enodeb|gnodeb|sector|bts)( ?(id|name|hex|number|identity))?$"
    r"|cellid|\b(pci|eci|nci|[en]?cgi)\b"
)
# Such a column measures or describes each sample, so it may well go with the level.
_MEASUREMENT = re.compile(
    r"rsrp|rsrq|rssi|sinr|snr|cqi|bitrate|throughput|satellite|time|date"
    r"|\b(mcs|asu|ri|rank|ta|bars?|signal|strength|level|lev|qual|quality|power|dbm?|speed|bearing"
    r"|heading|accuracy|hdop|altitude|distance|battery|ping|latency|n?los|sight|blocked)\b"
)
_BAND_VALUE = re.compile(
    r"(band|lte|nr|[bnl])[ _-]?\d{1,4}|[\d.,]+ ?[mg]hz|[6-9]00|850|1[89]00|2[136]00|3[567]00"
)
_NO_VALUE = MISSING | {"-1"}
_YES_AND_NO = {"true", "false", "yes", "no"}
_MANY_VALUES = 5
# A group of rows counts from this size, and this share of the log.
_FEWEST_ROWS, _LEAST_SHARE = 3, 0.02
_CLEARLY_DB = 6.0
_SAME_PLACE_M = 20.0
_MOST_SAMPLES = 20_000


def generation_of(value: str) -> str:
    """Return 2G, 3G, 4G or 5G for the name of a radio technology, and otherwise nothing."""
    return next((name for name, x in _GENERATIONS.items() if x.match(comparable(value))), "")


def known_values(column: pd.Series) -> set[str]:
    return {comparable(value) for value in column.unique()} - _NO_VALUE


def kind_of(heading: str, column: pd.Series) -> str:
    """Say whether a column names the `technology`, `operator` or `carrier`; or else nothing."""
    spelled = " ".join(words_of(heading))
    values = known_values(column)
    if not values or is_of_another_cell(heading):
        return ""
    if len(values) < len(column) and all(map(_BAND_VALUE.fullmatch, values)):
        return "carrier"
    named = [value for value in values if generation_of(value)]
    if 2 * len(named) > len(values):
        return "technology"
    if _MEASUREMENT.search(spelled):
        return ""
    return "operator" if _OPERATOR.search(spelled) else "carrier" if _BAND.search(spelled) else ""


def _open_columns(
    labels: pd.DataFrame, chosen: list[str], selection: Selection
) -> Iterator[tuple[str, pd.Series]]:
    """Yield the columns that vary among the rows, in a way that the study has not chosen.

    If a study lists several cells, for example, then a column of their names is not open.
    """
    listed = {
        comparable(x) for x, condition in selection.where if not isinstance(condition, Limits)
    }
    chosen = chosen + [x for x in map(str, labels) if comparable(x) in listed and x not in chosen]
    groups = labels.groupby(chosen, observed=True).ngroup() if chosen else np.zeros(len(labels))
    for heading in map(str, labels):
        column = labels[heading]
        if selection.mentions(heading) or len(known_values(column)) < 2:
            continue
        if column.groupby(groups).nunique().max() > 1:
            yield heading, column[~np.isin(each_value(column, comparable), list(_NO_VALUE))]


def _mixed_networks(heading: str, column: pd.Series, whole: pd.Series) -> str:
    kind = kind_of(heading, whole)
    if kind == "technology" and len(set(map(generation_of, known_values(column))) - {""}) < 2:
        return ""
    return f"names more than one {kind}" if kind else ""


def _is_measurement(heading: str, column: pd.Series) -> bool:
    """Tell a quantity, such as a speed, from a label, such as a cell's number."""
    if _MEASUREMENT.search(" ".join(words_of(heading))) or is_of_another_cell(heading):
        return True
    numbers = np.array([number_in(value) for value in known_values(column)])
    if np.isnan(numbers).any():
        return False
    is_dense = (numbers % 1).any() or 2 * len(numbers) > np.ptp(numbers)
    return bool((numbers < 0).any() or (len(numbers) >= _MANY_VALUES and is_dense))


def _large_groups(column: pd.Series) -> list[Array]:
    """List the rows of each value that is common enough to matter, the commonest first."""
    counts = column.value_counts()
    large = counts[counts >= max(_FEWEST_ROWS, _LEAST_SHARE * len(column))]
    return [column.index[column == value].to_numpy() for value in large.index]


def _level_gap_db(first: Array, second: Array) -> float:
    """Return how far two groups of [x, y, level] samples differ in level, or 0 if not clearly.

    They differ clearly if their middle halves do not overlap, or if samples at the same places
    differ by more than three standard errors.
    """
    (low, middle, high), (other_low, other_middle, other_high) = (
        np.quantile(x[:, 2], [0.25, 0.5, 0.75]) for x in (first, second)
    )
    gaps_db = [abs(middle - other_middle) * (low > other_high or other_low > high)]
    distances_m, nearest = KDTree(first[:, :2]).query(second[:, :2])
    paired_db = (second[:, 2] - first[nearest, 2])[distances_m <= _SAME_PLACE_M]
    if len(paired_db) >= _FEWEST_ROWS:
        gap_db = abs(np.median(paired_db))
        gaps_db.append(gap_db * (gap_db > 3 * paired_db.std() / np.sqrt(len(paired_db))))
    return float(max(gaps_db)) if max(gaps_db) >= _CLEARLY_DB else 0.0


def _mixed_cells(heading: str, column: pd.Series, samples: Array) -> str:
    if len(column) > _MOST_SAMPLES:
        column = column.sample(_MOST_SAMPLES, random_state=0)
    if len(groups := _large_groups(column)) < 2 or is_of_another_cell(heading):
        return ""
    if _CELL.search(" ".join(words_of(heading))) and not known_values(column) <= _YES_AND_NO:
        return "names more than one cell"
    if _is_measurement(heading, column):
        return ""
    gap_db = max(_level_gap_db(samples[groups[0]], samples[x]) for x in groups[1:])
    return f"splits it into groups whose levels are {gap_db:.0f} dB apart" if gap_db else ""


def _refuse_any(
    columns: dict[str, pd.Series],
    reason_of: Callable[[str, pd.Series], str],
    selection: Selection,
    account: Account,
) -> None:
    reasons = {name: reason for name, x in columns.items() if (reason := reason_of(name, x))}
    if reasons:
        first, *others = reasons
        raise InputError(
            f"{account.path}: its column '{first}' {reasons[first]}. "
            + selection.must_choose(first, columns[first], account.items)
            + f" These columns split it too: {quoted(others)}." * bool(others)
        )


def check_one_cell(
    labels: pd.DataFrame, samples: Array, chosen: list[str], selection: Selection, account: Account
) -> None:
    """Refuse a drive log whose rows come from several cells, carriers or technologies.

    `samples` `[rows, 3]` has x and y in metres, and the level in dB. `chosen` has the headings by
    which the study's `cell` picked the rows.
    """
    labels = labels.reset_index(drop=True)

    def reason_of(heading: str, column: pd.Series) -> str:
        whole = labels[heading]
        return _mixed_networks(heading, column, whole) or _mixed_cells(heading, column, samples)

    _refuse_any(dict(_open_columns(labels, chosen, selection)), reason_of, selection, account)


def check_one_network(labels: pd.DataFrame, selection: Selection, account: Account) -> None:
    """Refuse a site list with several operators, technologies or bands, and note other groups."""
    columns = dict(_open_columns(labels, [], selection))
    _refuse_any(columns, lambda x, y: _mixed_networks(x, y, labels[x]), selection, account)
    for heading, column in columns.items():
        values = known_values(column)
        if 2 * len(values) <= len(column) and np.isnan(list(map(number_in, values))).any():
            account.note(
                f"every site interferes with ours, whatever its '{heading}': "
                f"{values_listed(column, account.items)}. If that is an operator or a band, choose "
                f"ours under {selection.section}.where."
            )


def network_facts(labels: pd.DataFrame) -> Iterator[str]:
    """Yield a sentence on each column that names the rows' technology, operator or carrier."""
    for heading in map(str, labels):
        if kind := kind_of(heading, labels[heading]):
            values = [x for x in labels[heading].unique() if comparable(x) not in _NO_VALUE]
            yield f"The {kind} is {quoted(values)} (column '{heading}')."
