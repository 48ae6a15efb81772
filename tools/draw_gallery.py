"""Draw the pictures of docs/research/gallery.md from the studies on that page.

With words as arguments, only the studies that have them are drawn.
"""

import re
import shutil
import sys
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import rispipe
from rispipe.figures.render import figure_files

ROOT = Path(__file__).resolve().parent.parent
SIZE = {"drops": 40, "realizations": 50, "tuning": {"drops": 4, "realizations": 20}}


def studies() -> list[str]:
    page = (ROOT / "docs" / "research" / "gallery.md").read_text(encoding="utf-8")
    return re.findall(r"^```yaml\n(.*?)^```", page, re.MULTILINE | re.DOTALL)


def draw(text: str, folder: Path, size: Mapping[str, Any]) -> list[Path]:
    """Gives the PNG files. `size` overrides the study's keys."""
    shutil.copy(ROOT / "config" / "examples" / "energy_efficiency.py", folder)
    (folder / "study.yaml").write_text(text, encoding="utf-8")
    study = rispipe.load_study(folder / "study.yaml", **size)
    results = {name: rispipe.simulate(study, name) for name in study.scenarios}
    style = study.style.model_copy(update={"dpi": 200})
    for key, figure in study.figures.items():
        shown = results
        if figure.traits.shows_one_drop:
            shown = {figure.scenario: rispipe.simulate(study, stage=figure.traits.source)}
        _, png, _ = figure_files(figure, [], study.scenarios, style, shown)
        (folder / f"{key}.png").write_bytes(png)
    return [folder / f"{key}.png" for key in study.figures]


if __name__ == "__main__":
    (target := ROOT / "docs" / "results" / "gallery").mkdir(exist_ok=True)
    for text in studies():
        if all(word in text for word in sys.argv[1:]):
            size = {key: x for key, x in SIZE.items() if f"{key}:" not in text}
            with tempfile.TemporaryDirectory() as scratch:
                for picture in draw(text, Path(scratch), size):
                    shutil.copy(picture, target)
