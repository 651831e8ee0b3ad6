"""Keep other libraries' readers from speaking to the user: their messages may quote a patient's details."""

import logging
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from beatprint.io.formats.source import UnreadableError

# A compressed file may hold this many bytes in any case, and beyond that this many times its own size.
FREE_EXPANSION_BYTES = 64 << 20
MAX_EXPANSION = 500  # an ECG expands some 5 times

_FILTERS_LOCK = threading.RLock()  # the filters of warnings belong to the whole process


class ExpansionError(UnreadableError):
    """The refusal of a compressed file that holds far more than an ECG could."""


@contextmanager
def refusing_damage(kind: str) -> Iterator[None]:
    """Turn whatever a parser raises over a damaged file into one refusal. Faults of the disk pass through."""
    try:
        yield
    except (UnreadableError, MemoryError):
        raise
    except Exception as error:
        if isinstance(error, OSError) and error.errno and error.filename:
            raise
        raise damaged(kind) from None


def damaged(kind: str) -> UnreadableError:
    """The refusal of a file that starts as it should, and does not go on so."""
    return UnreadableError(f"is {kind} that is cut short or damaged; get a complete copy")


def check_expansion(stored_bytes: int, expanded_bytes: int, free_bytes: int | None = None) -> None:
    """Refuse a file whose content is far larger than an ECG's could be."""
    if expanded_bytes > (free_bytes or FREE_EXPANSION_BYTES) + MAX_EXPANSION * stored_bytes:
        raise ExpansionError(
            f"expands over {MAX_EXPANSION} times, far more than an ECG does; save the ECG alone, and unpacked"
        )


@contextmanager
def ignoring_warnings(*, module: str = "", message: str = "") -> Iterator[None]:
    """Ignore the warnings of one library, which are known by its module or by their first words."""
    with _FILTERS_LOCK, warnings.catch_warnings():
        warnings.filterwarnings("ignore", message, module=module)
        yield


@contextmanager
def captured_log(*names: str) -> Iterator[list[logging.LogRecord]]:
    """Gather what these loggers say, instead of showing it."""
    records: list[logging.LogRecord] = []

    def keep(record: logging.LogRecord) -> bool:
        records.append(record)
        return False

    loggers = [logging.getLogger(name) for name in names]
    for logger in loggers:
        logger.addFilter(keep)
    try:
        yield records
    finally:
        for logger in loggers:
            logger.removeFilter(keep)
