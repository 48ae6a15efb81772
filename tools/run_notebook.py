"""Run the manual's notebook in an empty folder, and store its outputs: part of `make reference`."""

import tempfile
from pathlib import Path
from typing import Any

import nbformat
from nbclient import NotebookClient

NOTEBOOK = Path(__file__).resolve().parent.parent / "docs" / "one-drop.ipynb"


def executed() -> Any:
    with tempfile.TemporaryDirectory() as folder:
        notebook = nbformat.read(NOTEBOOK, as_version=4)
        client = NotebookClient(notebook, resources={"metadata": {"path": folder}})
        client.record_timing = False
        return client.execute()


if __name__ == "__main__":
    nbformat.write(executed(), NOTEBOOK)
