"""Keep the numbers in the manual those of docs/results: `python -m tools.quote_results`.

A quoted value is followed by a comment that says where it is from, and keeps its form:

    1.72 [1.65, 1.84]<!--paper fig05-rzf-median-->                      a claim's ratio
    4.28<!--paper/summary scenario=short-block power=max-min … median-->  a column of one row
    1.29 to 7.93<!--what-if/what_if question=ris gain-->                a column's range over rows
"""

import re
from functools import cache
from pathlib import Path

import pandas as pd

ROOT = Path(__file__).resolve().parent.parent
PAGES = [
    ROOT / "README.md",
    *sorted(page for page in ROOT.glob("docs/**/*.md") if page.name != "claims.md"),
]
NUMBER = r"[0-9]+(?:\.[0-9]+)?"
_QUOTE = re.compile(rf"({NUMBER}(?: \[{NUMBER}, {NUMBER}\]| to {NUMBER})?|[a-z]+)<!--([^>]+)-->")


@cache
def _table(study: str, name: str) -> pd.DataFrame:
    folder = ROOT / "docs" / "results" / study.removeprefix("paper")
    return pd.read_csv(folder / f"{name}.csv", dtype=str)


def _quoted(found: re.Match[str]) -> str:
    shown = found[1]
    (source, *conditions, column) = found[2].split()
    study, _, name = source.partition("/")
    table = _table(study, name or "claims")
    ends = [f"{column}_low", f"{column}_high"]
    if name == "what_if":
        ends = ["low", "high"]
    if not name:
        conditions = [f"claim={column}"]
        column = "value"
        ends = ["low", "high"]
    for key, _, value in (condition.partition("=") for condition in conditions):
        table = table[table[key].isin([value, value.replace("+", " ")])]
    digits = len(shown.split()[0].partition(".")[2])
    if " to " in shown and len(table) > 1:
        values = table[column].astype(float)
        return f"{values.min():.{digits}f} to {values.max():.{digits}f}<!--{found[2]}-->"
    if len(table) != 1:
        raise SystemExit(f"{found[0]}: names {len(table)} rows of the published results")
    row = table.iloc[0]
    if shown.isalpha():
        return f"{row[column]}<!--{found[2]}-->"
    value, *interval = (
        f"{float(row[x]):.{digits}f}" for x in [column, *(ends if "[" in shown else ())]
    )
    if interval:
        value += f" [{', '.join(interval)}]"
    return f"{value}<!--{found[2]}-->"


def refreshed(text: str) -> str:
    return _QUOTE.sub(_quoted, text)


if __name__ == "__main__":
    for page in PAGES:
        page.write_text(refreshed(page.read_text(encoding="utf-8")), encoding="utf-8")
