"""Write measured tables into the pages of the manual."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """Return a table in Markdown."""
    return "\n".join(f"| {' | '.join(cells)} |" for cells in (header, ["---"] * len(header), *rows))


def rewrite(page: str, name: str, text: str) -> None:
    """Put the text between the page's ``<!-- measured: NAME -->`` and the next ``<!-- measured: end -->``."""
    path = ROOT / page
    marked = re.compile(rf"(<!-- measured: {name} -->\n).*?(?=<!-- measured: end -->)", re.DOTALL)
    rewritten, count = marked.subn(lambda found: f"{found[1]}\n{text}\n\n", path.read_text(encoding="utf-8"))
    if count != 1:
        raise SystemExit(f"{page} has no place for the table {name!r}")
    path.write_text(rewritten, encoding="utf-8")
