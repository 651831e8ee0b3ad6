"""Measure speed and memory beside the peers, and rewrite the tables of docs/speed.md.

Needs Linux, a quiet machine, the `benchmarks` extra and 3 GB of scratch space. Missing records are downloaded.
"""

import argparse
import os
import tempfile
from pathlib import Path

import speed_sections as sections
from manual import rewrite

from beatprint import BeatprintError
from beatprint.datasets.download import ensure_records
from beatprint.datasets.location import data_folder


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, metavar="DIR", help="the PhysioNet databases, as for `beatprint train`")
    parser.add_argument("--quick", action="store_true", help="try it on short inputs, and leave the manual as it is")
    options = parser.parse_args()
    data = data_folder(options.data).absolute()
    ensure_records(data, sections.RECORDS)
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed package has its bytecode
    parts = []
    with tempfile.TemporaryDirectory() as scratch:
        bench = sections.Bench(data, Path(scratch), options.quick)
        for section in sections.ALL:
            parts.append(section(bench))
            print(parts[-1], end="\n\n", flush=True)
    if not options.quick:
        rewrite("docs/speed.md", "speed", "\n\n".join(parts))
        rewrite("README.md", "speed", bench.headline)


try:
    main()
except BeatprintError as error:
    raise SystemExit(f"error: {error}") from None
