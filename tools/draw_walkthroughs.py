"""Run the studies that the tutorial and the how-to pages save, and publish their pictures.

The reports stay in `results/`, for checking the sentences that those pages quote.
"""

import re
import shutil
import subprocess
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
PAGES = ("tutorial.md", "planning/from-a-map.md", "research/first-hour.md")
# Each study's figures, and the names under which the pages show them.
PICTURES = {
    "study": {"deployment": "tutorial/site", "baseline-cdf": "tutorial/cdf"},
    "study-power": {"baseline-sweep": "tutorial/power"},
    "study-street": {"deployment": "tutorial/street", "baseline-what-if": "tutorial/cases"},
    "first-nmse": {"nmse": "first-hour/nmse"},
    "first-size": {"rate": "first-hour/rate"},
    "study-town": {
        "baseline-cell": "from-a-map/cell",
        "baseline-conventional": "from-a-map/before",
        "baseline-repeater": "from-a-map/after",
    },
}


def saved_studies() -> dict[str, str]:
    """Return the study blocks whose first lines name their files."""
    text = "".join((ROOT / "docs" / page).read_text(encoding="utf-8") for page in PAGES)
    blocks = re.findall(r"^```yaml\n(# [\w-]+\.yaml\n.*?)^```", text, re.MULTILINE | re.DOTALL)
    return {block.split()[1]: block for block in blocks}


def draw(folder: Path) -> None:
    subprocess.run(["rispipe", "init", folder / "study.yaml"], check=True)
    subprocess.run(["rispipe", "example", "town.geojson", "town-drive.csv"], cwd=folder, check=True)
    for name, text in saved_studies().items():
        (folder / name).write_text(text, encoding="utf-8")
    for study, pictures in PICTURES.items():
        subprocess.run(["rispipe", "run", folder / f"{study}.yaml"], cwd=ROOT, check=True)
        for figure, published in pictures.items():
            drawn = ROOT / "results" / study / "figures" / f"{figure}.png"
            target = ROOT / "docs" / "results" / f"{published}.png"
            target.parent.mkdir(exist_ok=True)
            shutil.copy(drawn, target)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        draw(Path(scratch))
