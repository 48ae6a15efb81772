"""Copy finished studies' tables, and the figures that a page shows, into docs/results."""

import csv
import shutil
import sys
from pathlib import Path

from tools.quote_results import PAGES

PUBLISHED = Path("docs/results")


def claims_page(name: str, table: Path, manual: str) -> str:
    lines = [
        f"# Claims of the `{name}` study\n",
        f"`make results` writes this. [Studies]({manual}#claims) defines the verdicts.\n",
        "| Claim | Verdict | Ratio [95% interval] | Claimed | Statistic | Measure |",
        "|---|---|---|---|---|---|",
    ]
    for row in csv.DictReader(table.read_text(encoding="utf-8").splitlines()):
        value, low, high = (f"{float(row[key]):.3f}" for key in ("value", "low", "high"))
        verdict = row["verdict"] if row["verdict"] == "supported" else f"**{row['verdict']}**"
        cells = [row["text"], verdict, f"{value} [{low}, {high}]", row["test"], row["quantity"]]
        cells.append(row["rate"])
        lines.append(f"| {' | '.join(cells)} |")
    return "\n".join(lines) + "\n"


def has_rows(table: Path) -> bool:
    return len(table.read_text(encoding="utf-8").splitlines()) > 1


def is_shown(picture: Path) -> bool:
    link = picture.relative_to("docs").as_posix()
    return any(link in page.read_text(encoding="utf-8") for page in PAGES)


def publish(name: str) -> None:
    """The paper goes to the top of the folder, and each example to a folder of its own."""
    source = Path("results", name)
    target = PUBLISHED if name == "paper" else PUBLISHED / name
    target.mkdir(parents=True, exist_ok=True)
    for earlier in filter(Path.is_file, target.iterdir()):
        earlier.unlink()
    pictures = [x for x in source.glob("figures/*.png") if is_shown(target / x.name)]
    for file in [*pictures, source / "summary.csv", source / "answers.csv"]:
        shutil.copy(file, target)
    if has_rows(cases := source / "what_if.csv"):
        shutil.copy(cases, target)
    if has_rows(claims := source / "claims.csv"):
        shutil.copy(claims, target)
        manual = "../" * len(target.relative_to("docs").parts) + "research/studies.md"
        (target / "claims.md").write_text(claims_page(name, claims, manual), encoding="utf-8")


if __name__ == "__main__":
    for study in sys.argv[1:]:
        publish(study)
