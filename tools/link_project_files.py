"""A MkDocs hook: a file that the manual links to outside `docs` becomes a page of the site."""

import os
import re
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files
from mkdocs.structure.pages import Page

ROOT = Path(__file__).resolve().parent.parent
DOCS = ROOT / "docs"
_UPWARD_LINK = re.compile(r"(?<=\]\()\.\./[^)#]+(?=\))")


def _outside_file(page: File, link: str) -> Path | None:
    """From the project's root. A missing one is left for the strict build to name."""
    path = ((DOCS / page.src_uri).parent / link).resolve()
    return path.relative_to(ROOT) if path.is_file() and not path.is_relative_to(DOCS) else None


def _address(file: Path) -> str:
    return f"project/{file.as_posix()}.md"


def on_files(files: Files, config: MkDocsConfig) -> Files:
    linked = {
        file
        for page in files.documentation_pages()
        for link in _UPWARD_LINK.findall(page.content_string)
        if (file := _outside_file(page, link))
    }
    for file in sorted(linked):
        text = (ROOT / file).read_text(encoding="utf-8")
        content = f"# {file.as_posix()}\n\n````{file.suffix[1:]}\n{text}````\n"
        if file.suffix == ".md" and not file.parent.name:  # a page, whose links lead into `docs`
            content = text.replace("](docs/", "](../")
        files.append(File.generated(config, _address(file), content=content))
    return files


def on_page_markdown(markdown: str, page: Page, **_: object) -> str:
    def in_site(link: re.Match[str]) -> str:
        if file := _outside_file(page.file, link[0]):
            return Path(os.path.relpath(_address(file), Path(page.file.src_uri).parent)).as_posix()
        return link[0]

    return _UPWARD_LINK.sub(in_site, markdown)
