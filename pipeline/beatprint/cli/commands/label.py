"""``beatprint label``: label files and folders."""

from collections.abc import Sequence
from importlib.util import find_spec
from pathlib import Path

from beatprint.cli.cohort.label import label_paths
from beatprint.cli.cohort.task import Settings
from beatprint.cli.flags import Reading, check_fs_flag
from beatprint.core.errors import UsageError
from beatprint.model.model import load_model


def run(
    *,
    paths: Sequence[Path],
    out: Path | None,
    reading: Reading,
    model: Path | None,
    report: bool,
    trends: float | str | None,
    marker_text: bool,
    jobs: int | None,
    scheduler: str | None,
    tables: Path | None,
) -> int:
    """Label the recordings, and return how many failed."""
    if jobs is not None and scheduler is not None:
        raise UsageError("give --jobs or --scheduler, not both; a cluster's workers decide how much runs at once")
    if tables and out:
        raise UsageError("give --tables or --out, not both; --tables writes no folder for each recording")
    if tables and not find_spec("pyarrow"):
        raise UsageError("--tables needs PyArrow; install it with: pip install pyarrow")
    check_fs_flag(reading["fs"])
    digest = load_model(model).digest  # now, so that a damaged model is refused once, and not for every recording
    folder = tables or out or Path("out")
    settings = Settings(folder, model, digest, reading, report, trends, marker_text, jobs, scheduler)
    if tables:
        from beatprint.cli.cohort.tabulate import tabulate_paths

        return tabulate_paths(paths, settings)
    return label_paths(paths, settings)
