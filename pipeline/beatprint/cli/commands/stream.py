"""``beatprint stream``: label rows of samples from a pipe as they arrive."""

import signal
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from beatprint.api.saving import write_outputs
from beatprint.api.stream import Stream
from beatprint.cli.compile_notice import announce_compiling
from beatprint.cli.flags import SUCCESS, check_fs_flag
from beatprint.cli.folders import check_writable
from beatprint.core.errors import BeatprintError
from beatprint.engine.stream import Update
from beatprint.io.atomic import atomic_dir
from beatprint.io.locking import locked
from beatprint.io.sample_rows import read_chunks
from beatprint.results.folder import load_saved
from beatprint.results.growing_folder import GrowingFolder
from beatprint.runtime.progress import print_result, print_status

_CHUNK_S = 0.1
_CHECKPOINT_S = 30
_LINE_TYPES = {"beats": "beat", "rhythms": "episode", "events": "event", "unusable": "unusable"}


def run(*, fs: float, out: Path | None, model: Path | None) -> int:
    """Print a JSON line for each row that becomes final, until the input ends or Ctrl-C is pressed."""
    check_fs_flag(fs)
    announce_compiling()
    stream = Stream(fs, model=model)
    sys.stdin.reconfigure(encoding="utf-8-sig", errors="replace", newline=None)  # type: ignore[union-attr]
    chunks = read_chunks(sys.stdin, round(_CHUNK_S * fs))
    if out is None:
        _label(stream, chunks, None)
        return SUCCESS

    check_writable(out)
    out.mkdir(parents=True, exist_ok=True)
    with locked(out):
        if any(out.glob("[!.]*")):
            raise BeatprintError(f"{out}: is not empty, and a stream never replaces anything; choose another --out")
        _label(stream, chunks, GrowingFolder(out, fs))
    return SUCCESS


def _label(stream: Stream, chunks: Iterable[np.ndarray], folder: GrowingFolder | None) -> None:
    """However it ends, also when nobody reads the lines any more, all that arrived is labelled and saved."""
    has_samples = False
    try:
        for chunk in chunks:
            with _uninterrupted():
                update = stream.push(chunk)
                has_samples = True
                if folder:
                    folder.add_samples(chunk)
                    folder.add_rows(update)
                    if folder.unsaved_s >= _CHECKPOINT_S:
                        folder.checkpoint(stream.peek())
                _print_lines(update)
    finally:
        with _uninterrupted():
            rest = stream.close()
            if folder and has_samples:
                folder.checkpoint(rest)
                _complete(folder.path)
            _print_lines(rest)


def _complete(out: Path) -> None:
    """Add the whole summary, the annotation files and the report."""
    with atomic_dir(out) as staging:
        write_outputs(load_saved(out), staging)
    print_status(f"Tables: {out}")


def _print_lines(update: Update) -> None:
    for name, line_type in _LINE_TYPES.items():
        if len(rows := getattr(update, name)):
            lines = rows.assign(type=line_type)[["type", *rows]].to_json(
                orient="records", lines=True, double_precision=6
            )
            print_result(lines.rstrip())


@contextmanager
def _uninterrupted() -> Iterator[None]:
    """Let Ctrl-C and `kill` wait, as a step that is cut short could not be followed by the last one."""
    received: list[int] = []
    numbers = (signal.SIGINT, signal.SIGTERM)
    handlers = {number: signal.signal(number, lambda number, _: received.append(number)) for number in numbers}
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
        if received:
            signal.raise_signal(received[0])
