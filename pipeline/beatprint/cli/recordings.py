"""Run a command on each recording that the user names, each into a folder of its own."""

from collections.abc import Callable, Sequence
from pathlib import Path

from beatprint.cli.cohort.inputs import assign_output_dirs, find_inputs
from beatprint.cli.cohort.manifest import ensure_manifest
from beatprint.cli.jobs import JobResult
from beatprint.core.errors import BeatprintError, UsageError
from beatprint.io.formats.registry import format_names
from beatprint.runtime.progress import print_status


def write_each_recording(
    paths: Sequence[Path], out: Path, write: Callable[..., Path], *, fs: float | None, lead: Sequence[str] | None
) -> JobResult:
    """Call ``write(path, name=its folder)`` for each recording. One bad file does not stop the rest."""
    if not paths:
        raise UsageError(f"name a recording: a file in {format_names()} format")
    inputs = find_inputs(paths, fs=fs, lead=lead)
    folders = assign_output_dirs(inputs, out)
    written = []
    for item, folder in zip(inputs, folders, strict=True):
        try:
            if item.error:
                raise BeatprintError(item.error)
            written.append(str(write(item.path, name=folder.name)))
            ensure_manifest(folder, item.source)
        except UsageError:
            raise
        except BeatprintError as error:
            print_status(f"error: {error}")
    return JobResult("\n".join(written), failures=len(inputs) - len(written))
