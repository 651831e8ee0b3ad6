"""Keep other libraries' readers from speaking to the user: their messages may quote a patient's details."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

from beatprint.io.formats.source import UnreadableError

# A compressed file may hold this many bytes in any case, and beyond that this many times its own size.
FREE_EXPANSION_BYTES = 64 << 20
MAX_EXPANSION = 500  # an ECG expands some 5 times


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


def check_expansion(stored_bytes: int, expanded_bytes: int) -> None:
    """Refuse a file whose content is far larger than an ECG's could be."""
    if expanded_bytes > FREE_EXPANSION_BYTES + MAX_EXPANSION * stored_bytes:
        raise UnreadableError(f"expands over {MAX_EXPANSION} times, which no ECG does; save the ECG alone")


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
