"""Run the manual's notebooks, and store their outputs in them: part of `make reference`."""

import tempfile
from pathlib import Path
from typing import Any

import nbformat
from nbclient import NotebookClient

NOTEBOOKS = sorted((Path(__file__).resolve().parent.parent / "docs").glob("*.ipynb"))


def executed(path: Path) -> Any:
    with tempfile.TemporaryDirectory() as folder:
        notebook = nbformat.read(path, as_version=4)
        client = NotebookClient(notebook, resources={"metadata": {"path": folder}})
        client.record_timing = False
        return client.execute()


if __name__ == "__main__":
    for file in NOTEBOOKS:
        nbformat.write(executed(file), file)
