"""The paper's physical assumptions, which were the defaults of the older file formats."""

from rispipe.locations import BASES
from rispipe.reading.text import read_text
from rispipe.reading.tree import Section
from rispipe.reading.yaml_reader import parse_file


def paper_model() -> Section:
    """Read the keys that lie under every study of format 1, and under every drop file."""
    path = BASES[0]
    tree = parse_file(read_text(path), path, [])
    return tree.only(tree.keys() - {"version"})
