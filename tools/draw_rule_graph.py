"""Draw the manual's rule graph with Snakemake and Graphviz: part of `make reference`."""

import subprocess
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent


def rule_graph() -> str:
    """In DOT, for a study that uses every rule on the way to the report."""
    with tempfile.TemporaryDirectory() as folder:
        command = ["snakemake", "--snakefile", str(ROOT / "Snakefile"), "--rulegraph"]
        Path(folder, "study.yaml").write_text(
            "scenarios: {a: {system: {scene: {name: munich}, ris: {placement: {count: 1}},\n"
            "  propagation: {carrier_ghz: 3.5}, bs: {position_m: [8.5, 21, 27]}}},\n"
            "  b: {precision: 0.02}}"
        )
        command += ["--configfile", "study.yaml"]
        return subprocess.run(
            command, cwd=folder, check=True, capture_output=True, text=True
        ).stdout


if __name__ == "__main__":
    drawn = ROOT / "docs" / "rules.svg"
    subprocess.run(["dot", "-Tsvg", "-o", drawn], input=rule_graph(), text=True, check=True)
