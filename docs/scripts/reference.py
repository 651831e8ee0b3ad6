"""An MkDocs hook that writes the commands' flags and settings, and the sets of records, from the code."""

import argparse
from collections.abc import Iterator
from importlib.resources import files
from typing import Any

from beatprint.cli.flags import parsers
from beatprint.datasets.sets import SETS, database_of

PLACE = "<!-- generated: reference -->"


def on_page_markdown(markdown: str, **_: Any) -> str:
    """Put the reference in its place, if the page has one."""
    if PLACE not in markdown:
        return markdown
    commands = [line for name, parser in parsers()[1].items() for line in _command(name, parser)]
    return markdown.replace(PLACE, "\n".join([*commands, *_sets()]))


def _command(name: str, parser: argparse.ArgumentParser) -> Iterator[str]:
    yield f"## {name}\n\n{parser.description.replace('<', '&lt;')}\n\n| Argument | Meaning |\n|---|---|"
    for action in parser._actions[1:]:  # the first is --help
        words = [*action.option_strings[-1:], action.metavar or ""]
        yield f"| `{' '.join(words).strip()}` | {action.help} |"
    settings = files("beatprint.conf") / f"{name}.yaml"
    yield f"\n```yaml\n{settings.read_text('utf-8')}```\n" if settings.is_file() else ""


def _sets() -> Iterator[str]:
    yield "## Sets of records\n\n| Set | PhysioNet database | Records |\n|---|---|---|"
    for name, records in sorted(SETS.items()):
        yield f"| `{name}` | {database_of(name)} | {len(records):,} |"
