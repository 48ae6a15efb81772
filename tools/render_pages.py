"""A MkDocs hook that renders the notebooks as pages, and typesets the mathematics.

Formulas become MathML when the site is built, so the pages need no script and no network.
"""

import html
import re
from pathlib import Path

from latex2mathml.converter import convert
from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files
from nbconvert import MarkdownExporter

_NOTEBOOK_LINK = re.compile(r"(?<=\]\()([^)]+)\.ipynb(?=\))")
# The extension `arithmatex` marks a formula in a line with a span, and any other with a div.
_FORMULA = re.compile(r'<(span|div) class="arithmatex">\s*\\[(\[](.*?)\\[)\]]\s*</\1>', re.DOTALL)


def on_files(files: Files, config: MkDocsConfig) -> Files:
    """Add a page for each notebook, with the outputs that are stored in it."""
    for notebook in [file for file in files if file.src_uri.endswith(".ipynb")]:
        stem = Path(notebook.src_uri).stem
        exporter = MarkdownExporter()  # type: ignore[no-untyped-call]
        text, resources = exporter.from_filename(str(notebook.abs_src_path), {"unique_key": stem})
        text += f'\n\n<a href="{stem}.ipynb" download>Download this notebook.</a>\n'
        for name, content in ({f"{stem}.md": text} | resources["outputs"]).items():
            files.append(File.generated(config, name, content=content))
    return files


def on_page_markdown(markdown: str, **_: object) -> str:
    return _NOTEBOOK_LINK.sub(r"\1.md", markdown)


def on_page_content(content: str, **_: object) -> str:
    def typeset(found: re.Match[str]) -> str:
        tag, formula = found.groups()
        mathml = convert(html.unescape(formula), display="block" if tag == "div" else "inline")
        return f'<{tag} class="formula">{mathml}</{tag}>'

    return _FORMULA.sub(typeset, content)
