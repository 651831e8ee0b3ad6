"""``beatprint label``: label files and folders."""

from collections.abc import Sequence
from importlib.util import find_spec
from pathlib import Path

from beatprint.cli.cohort.label import label_paths
from beatprint.cli.cohort.task import choose_settings
from beatprint.cli.flags import check_fs_flag
from beatprint.core.errors import UsageError


def run(
    *,
    paths: Sequence[Path],
    out: Path | None,
    fs: float | None,
    lead: list[str] | None,
    model: Path | None,
    report: bool,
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
    check_fs_flag(fs)
    settings = choose_settings(model, fs=fs, lead=lead, report=report)
    if tables:
        from beatprint.cli.cohort.tabulate import tabulate_paths

        return tabulate_paths(paths, tables, settings, jobs=jobs, scheduler=scheduler)
    return label_paths(paths, out or Path("out"), settings, jobs=jobs or 1, scheduler=scheduler)
