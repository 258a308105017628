"""Hooks for MkDocs. The pages link to each other as files in the repository, and this makes that a site."""

import os
import re
from pathlib import Path
from typing import Any

from mkdocs.structure.files import File, Files

ROOT = Path(__file__).parents[2]
DOCS = ROOT / "docs"
PAGES_OUTSIDE = {ROOT / "README.md": "index.md", ROOT / "CONTRIBUTING.md": "contributing.md"}
_LINK = re.compile(r"(?<=\]\()(?!\w+:)([^)#\s]+)")
_LIST_AFTER_TEXT = re.compile(r"^([^\s\-|#`\d].*\n)(?=(- |1\. ))", re.MULTILINE)


def on_files(files: Files, config: Any) -> Files:
    """Adds the pages at the root, and a page for each file outside docs/ that some page links to."""
    pages = [*PAGES_OUTSIDE, *DOCS.glob("*.md")]
    linked = {(page.parent / link).resolve() for page in pages for link in _LINK.findall(page.read_text())}
    for path in sorted(linked | PAGES_OUTSIDE.keys()):
        if path.exists() and not path.is_relative_to(DOCS):
            content = path.read_text() if path in PAGES_OUTSIDE else _source_page(path)
            files.append(File.generated(config, _address(path), content=content))
    return files


def on_page_markdown(markdown: str, page: Any, **_: Any) -> str:
    address = page.file.src_uri
    if address.startswith("source/"):
        return markdown
    folder = ROOT if address in PAGES_OUTSIDE.values() else DOCS
    markdown = _LINK.sub(lambda link: _address((folder / link[1]).resolve()), markdown)
    return _LIST_AFTER_TEXT.sub(r"\1\n", markdown)  # GitHub needs no empty line there, and MkDocs does


def _address(path: Path) -> str:
    """A link that leads nowhere keeps leading nowhere, so that the strict build fails."""
    if path in PAGES_OUTSIDE:
        return PAGES_OUTSIDE[path]
    if path.is_relative_to(DOCS):
        return path.relative_to(DOCS).as_posix()
    return f"source/{Path(os.path.relpath(path, ROOT)).as_posix()}.md"


def _source_page(path: Path) -> str:
    """A scenario is shown with the programs that it names, and a folder with its files."""
    if path.is_dir():
        shown = sorted(each for each in path.iterdir() if each.is_file())
    else:
        named = re.findall(r"[\w-]+\.py(?=:)", path.read_text()) if path.suffix == ".yaml" else []
        shown = [
            path,
            *(path.with_name(name) for name in dict.fromkeys(named) if path.with_name(name).exists()),
        ]
    parts = [f"## {each.name}\n\n````{each.suffix[1:]}\n{each.read_text()}````\n" for each in shown]
    return "\n".join([f"# {path.relative_to(ROOT).as_posix()}\n", *parts])
