"""Lines of text from a file in any usual encoding, plain or gzipped."""

import gzip
import io
import re
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import chardet

from beatprint.io.formats.libraries import check_expansion, damaged
from beatprint.io.formats.registry import SNIFFED_BYTES, format_names
from beatprint.io.formats.signatures import has_rows_of_numbers
from beatprint.io.formats.source import NoRecordingError, UnreadableError

MAX_LINE_LENGTH = 16_000_000

_BATCH_LENGTH = 1 << 18
_MAX_CONTROL_SHARE = 0.02
_ENCODINGS = (
    *("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-32-le", "utf-32-be"),
    *("cp1252", "cp1251", "cp1253", "cp932", "gb18030", "cp950", "cp949"),
)
_LEAST_DETECTED_BYTES = 1000
_PLAIN_LINE = re.compile(rb"(?<![^\r\n])[\t -~]*(?:[\r\n]+|\Z)")
_OTHER_FORMATS = {
    rb"PK\x03\x04": "is a zip archive or an office document; if it holds recordings, give it the suffix .zip",
    rb"\xd0\xcf\x11\xe0": "is an old or a locked workbook; save the sheet as .xlsx or CSV, without a password",
    rb"%PDF|\x89PNG|\xff\xd8\xff": "is a PDF or a picture, which holds no samples; export the ECG as CSV or EDF",
}
_TERMINAL_COLOURS = re.compile(r"\x1b\[[\d;]*m")
_INVISIBLE = dict.fromkeys(map(ord, "\0\x1a\ufeff\u200b\u200e\u200f\u061c"))


@contextmanager
def open_lines(path: Path, encoding: str | None) -> Iterator[tuple[str, Iterator[list[str]]]]:
    """Yield the file's encoding, and its lines without their ends, some thousands at a time."""

    def batches() -> Iterator[list[str]]:
        while text := stream.read(_BATCH_LENGTH):
            check_expansion(file.tell(), raw.tell(), MAX_LINE_LENGTH)
            yield _lines(text + stream.readline(MAX_LINE_LENGTH))

    with path.open("rb") as file:
        is_zipped = file.read(2) == b"\x1f\x8b"
        file.seek(0)
        raw = gzip.GzipFile(fileobj=file) if is_zipped else file
        try:
            start = raw.read(SNIFFED_BYTES)
            encoding = encoding or _detect_encoding(start)
            _check_is_text(start, encoding)
            raw.seek(0)
            with io.TextIOWrapper(raw, encoding, errors="replace") as stream:
                yield encoding, batches()
        except (EOFError, zlib.error, gzip.BadGzipFile):
            raise damaged("a gzip file") from None
        except UnicodeError:
            raise UnreadableError(f"is not text in {encoding}; give its encoding with --encoding") from None


def _lines(text: str) -> list[str]:
    if not text.isascii() or "\0" in text or "\x1a" in text:
        text = text.translate(_INVISIBLE)
    lines = _TERMINAL_COLOURS.sub("", text).removesuffix("\n").split("\n")
    if len(lines[-1]) >= MAX_LINE_LENGTH:
        raise UnreadableError(f"has a line of over {MAX_LINE_LENGTH:,} characters; save it with one sample a line")
    return lines


def _detect_encoding(start: bytes) -> str:
    """A table's few letters are lost among its numbers, so the detector gets only their lines, and often enough."""
    telling = start if b"\0" in start else _PLAIN_LINE.sub(b"", start)
    telling *= 1 + _LEAST_DETECTED_BYTES // (len(telling) + 1)
    found = chardet.detect(telling, include_encodings=_ENCODINGS, no_match_encoding="utf-8", compat_names=False)
    return found["encoding"] or "utf-8"


def _check_is_text(start: bytes, encoding: str) -> None:
    for magic, cause in _OTHER_FORMATS.items():
        if re.match(magic, start):
            raise NoRecordingError(cause)
    text = _TERMINAL_COLOURS.sub("", start.decode(encoding, "replace")).translate(_INVISIBLE)
    if len(re.findall(r"[\x01-\x08\x0e-\x1f]", text)) > _MAX_CONTROL_SHARE * len(text):
        raise UnreadableError(f"is not {format_names()}, and has no WFDB header beside it; export it as CSV or EDF")
    if re.match(r'\s*(<[?!A-Za-z]|(\[\s*)?\{\s*")', text) and not has_rows_of_numbers(text):
        raise NoRecordingError(f"is XML, HTML or gzipped JSON, and not {format_names()}; export the ECG as CSV or EDF")
