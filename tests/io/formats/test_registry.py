"""The table of formats."""

import subprocess
import sys
from pathlib import Path
from pkgutil import resolve_name

import pytest

from beatprint.cli.flags import parse
from beatprint.io.formats.registry import FORMATS


@pytest.mark.parametrize("row", FORMATS, ids=lambda row: row.name)
def test_each_format_has_an_opener_and_is_in_the_help(row, capsys):
    assert callable(resolve_name(f"beatprint.io.formats.{row.opener}"))
    with pytest.raises(SystemExit):
        parse(["label", "--help"])
    assert row.name in " ".join(capsys.readouterr().out.split())


@pytest.mark.parametrize("row", FORMATS, ids=lambda row: row.name)
def test_each_format_is_in_the_manual_with_its_suffixes(row):
    lines = (Path(__file__).parents[3] / "docs/formats.md").read_text(encoding="utf-8").splitlines()
    line = next(line for line in lines if line.startswith(f"| {row.name}"))
    assert all(f"`{suffix.removesuffix('.gz')}`" in line for suffix in row.suffixes)
    assert line.startswith(f"| {row.name}*") == bool(row.libraries)


def test_the_table_is_quick_to_import():
    code = "import sys, beatprint.io.formats.registry; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
