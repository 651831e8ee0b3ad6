"""Run a command on each recording that the user names, each into a folder of its own."""

from collections.abc import Callable, Sequence
from pathlib import Path

from beatprint.cli.cohort.inputs import assign_output_dirs, find_inputs
from beatprint.cli.flags import Reading
from beatprint.cli.jobs import JobResult
from beatprint.core.errors import BeatprintError, UsageError
from beatprint.io.formats.registry import format_names
from beatprint.results.manifest import ensure_manifest
from beatprint.runtime.progress import print_status


def write_each_recording(paths: Sequence[Path], out: Path, reading: Reading, write: Callable[..., Path]) -> JobResult:
    """Call ``write(path, its folder, reading)`` for each recording. One bad file does not stop the rest."""
    if not paths:
        raise UsageError(f"name a recording: a file in {format_names()} format")
    inputs = assign_output_dirs(find_inputs(paths, reading), out)
    written = []
    for item in inputs:
        try:
            if item.error:
                raise BeatprintError(item.error)
            written.append(str(write(item.path, out / item.name, reading)))
            ensure_manifest(out / item.name, item.source)
        except UsageError:
            raise
        except BeatprintError as error:
            print_status(f"error: {error}")
    return JobResult("\n".join(written), failures=len(inputs) - len(written))
