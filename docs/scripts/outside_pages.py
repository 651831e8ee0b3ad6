"""MkDocs hooks that put the README files of the repository into the site, and keep their links working."""

import os
import re
from pathlib import Path
from typing import Any

from mkdocs.structure.files import File, Files

ROOT = Path(__file__).resolve().parents[2]
DOCS = ROOT / "docs"
OUTSIDE = {
    "index.md": ROOT / "README.md",
    "model-card.md": ROOT / "models" / "README.md",
    "data.md": ROOT / "data" / "README.md",
    "changelog.md": ROOT / "CHANGELOG.md",
    "LICENSE.txt": ROOT / "LICENSE",
    "CITATION.cff": ROOT / "CITATION.cff",
}
_LINK = re.compile(r"(?<=\]\()(?!\w+:)[^)#\s]+")


def on_files(files: Files, config: Any) -> Files:
    """Add the files that lie outside docs/."""
    for name, path in OUTSIDE.items():
        files.append(File.generated(config, name, abs_src_path=str(path)))
    return files


def on_page_markdown(markdown: str, page: Any, **_: Any) -> str:
    """Turn each link between two files of the repository into one between two pages of the site."""
    folder = Path(page.file.abs_src_path).parent
    names = {path: name for name, path in OUTSIDE.items()}

    def in_site(link: re.Match[str]) -> str:
        target = (folder / link[0]).resolve()
        return names.get(target) or Path(os.path.relpath(target, DOCS)).as_posix()

    return _LINK.sub(in_site, markdown)
