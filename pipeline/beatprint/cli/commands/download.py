"""``beatprint download``: fetch PhysioNet records."""

from collections.abc import Sequence
from pathlib import Path

from beatprint.datasets.download import download
from beatprint.datasets.location import data_folder
from beatprint.runtime.progress import print_result


def run(*, names: Sequence[str], data: Path | None) -> int:
    """Fetch the named databases or sets."""
    folder = data_folder(data)
    records = download(names, folder)
    print_result(f"{len(records):,} records are in {folder}")
    return 0
