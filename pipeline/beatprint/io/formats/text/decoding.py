"""Lines of text from a file in any usual encoding, plain or gzipped."""

import codecs
import gzip
import io
import re
import zlib
from collections.abc import Generator
from pathlib import Path

from beatprint.io.channel_names import ECG_WORDS, HERTZ, TIME_WORDS, normalise_text
from beatprint.io.formats.libraries import MAX_EXPANSION
from beatprint.io.formats.registry import SNIFFED_BYTES, format_names
from beatprint.io.formats.signatures import has_rows_of_numbers
from beatprint.io.formats.source import NoRecordingError, UnreadableError

MAX_LINE_LENGTH = 16_000_000

_BATCH_LENGTH = 1 << 18
_MAX_CONTROL_SHARE = 0.02
_MARKED = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = ("cp1252", "cp1251", "cp1253", "cp932", "gbk", "cp950", "cp949")
_OTHER_FORMATS = {
    rb"PK\x03\x04": "is a zip archive or an office document; if it holds recordings, give it the suffix .zip",
    rb"\xd0\xcf\x11\xe0": "is an old or a locked workbook; save the sheet as .xlsx or CSV, without a password",
    rb"%PDF|\x89PNG|\xff\xd8\xff": "is a PDF or a picture, which holds no samples; export the ECG as CSV or EDF",
}
_TERMINAL_COLOURS = re.compile(r"\x1b\[[\d;]*m")
_INVISIBLE = dict.fromkeys(map(ord, "\0\x1a\ufeff\u200b\u200e\u200f\u061c"))


def batches_of_lines(path: Path, encoding: str | None) -> Generator[list[str], None, None]:
    """The file's lines without their ends, some thousands at a time."""
    with path.open("rb") as file:
        is_zipped = file.read(2) == b"\x1f\x8b"
        file.seek(0)
        raw = gzip.GzipFile(fileobj=file) if is_zipped else file
        try:
            encoding = _encoding(raw.read(SNIFFED_BYTES), encoding)
            raw.seek(0)
            with io.TextIOWrapper(raw, encoding, errors="replace") as stream:
                while text := stream.read(_BATCH_LENGTH):
                    if raw.tell() > MAX_LINE_LENGTH + MAX_EXPANSION * file.tell():
                        raise UnreadableError(f"expands over {MAX_EXPANSION} times; if it is an ECG, unpack it first")
                    yield _lines(text + stream.readline(MAX_LINE_LENGTH))
        except (EOFError, zlib.error, gzip.BadGzipFile):
            raise UnreadableError("is a gzip file that is cut short or damaged; get a complete copy") from None


def _lines(text: str) -> list[str]:
    if not text.isascii() or "\0" in text or "\x1a" in text:
        text = text.translate(_INVISIBLE)
    lines = _TERMINAL_COLOURS.sub("", text).removesuffix("\n").split("\n")
    if len(lines[-1]) >= MAX_LINE_LENGTH:
        raise UnreadableError(f"has a line of over {MAX_LINE_LENGTH:,} characters; save it with one sample a line")
    return lines


def _encoding(start: bytes, given: str | None) -> str:
    for magic, cause in _OTHER_FORMATS.items():
        if re.match(magic, start):
            raise NoRecordingError(cause)
    marked = next((name for mark, name in _MARKED.items() if start.startswith(mark)), None)
    encoding = given or marked or _unmarked(start)
    text = _TERMINAL_COLOURS.sub("", start.decode(encoding, "replace")).translate(_INVISIBLE)
    if len(re.findall(r"[\x01-\x08\x0e-\x1f]", text)) > _MAX_CONTROL_SHARE * len(text):
        raise UnreadableError(f"is not {format_names()}, and has no WFDB header beside it; export it as CSV or EDF")
    if re.match(r'\s*(<[?!A-Za-z]|(\[\s*)?\{\s*")', text) and not has_rows_of_numbers(text):
        raise NoRecordingError(f"is XML, HTML or gzipped JSON, and not {format_names()}; export the ECG as CSV or EDF")
    return encoding


def _unmarked(start: bytes) -> str:
    for encoding, pair in (("utf-16-le", rb"[\t-~]\0"), ("utf-16-be", rb"\0[\t-~]")):
        zeros = start[encoding.endswith("le") :: 2].count(0)
        if min(zeros, len(re.findall(pair, start))) > 0.4 * len(start):
            return encoding
    text = codecs.getincrementaldecoder("utf-8")("replace").decode(start)
    if 2 * text.count("\ufffd") <= len(re.findall(r"[^\0-\x7f]", text)):
        return "utf-8"
    return max(_CODE_PAGES, key=lambda page: _familiar_words(start[:4096].decode(page, "replace")))


def _familiar_words(text: str) -> int:
    """The right code page is the one in which the headings make sense."""
    folded = normalise_text(text)
    return sum(len(re.findall(words, folded)) for words in (ECG_WORDS, TIME_WORDS, HERTZ, "μv|мк?в"))
