"""Copy finished studies' figures and tables into docs/results: the last step of `make results`."""

import csv
import shutil
import sys
from pathlib import Path

PUBLISHED = Path("docs/results")


def claims_page(name: str, table: Path) -> str:
    lines = [
        f"# Claims of the `{name}` study\n",
        "`make results` writes this. [Studies](../../studies.md#claims) defines the verdicts.\n",
        "| Claim | Verdict | Ratio [95% interval] | Claimed | Statistic |",
        "|---|---|---|---|---|",
    ]
    for row in csv.DictReader(table.read_text(encoding="utf-8").splitlines()):
        value, low, high = (f"{float(row[key]):.3f}" for key in ("value", "low", "high"))
        verdict = row["verdict"] if row["verdict"] == "supported" else f"**{row['verdict']}**"
        cells = [row["text"], verdict, f"{value} [{low}, {high}]", row["test"], row["statistic"]]
        lines.append(f"| {' | '.join(cells)} |")
    return "\n".join(lines) + "\n"


def publish(name: str) -> None:
    source, target = Path("results", name), PUBLISHED / name
    files = [*source.glob("figures/*.png"), source / "summary.csv", source / "answers.csv"]
    claims = source / "claims.csv"
    has_claims = len(claims.read_text(encoding="utf-8").splitlines()) > 1
    shutil.rmtree(target, ignore_errors=True)
    target.mkdir(parents=True)
    for file in [*files, claims] if has_claims else files:
        shutil.copy(file, target)
    if has_claims:
        (target / "claims.md").write_text(claims_page(name, claims), encoding="utf-8")


if __name__ == "__main__":
    for study in sys.argv[1:]:
        publish(study)
