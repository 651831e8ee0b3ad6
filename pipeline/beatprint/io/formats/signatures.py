"""Tell a format by a file's first bytes. Like `registry`, this imports only the standard library."""

import re
from collections.abc import Callable

DICOM_ECG_CLASSES = "1.2.840.10008.5.1.4.1.1.9.1."

BDF_MAGIC = b"\xffBIOSEMI"
EDF_HEADER_BYTES = 256  # for the file, and again for each signal
EDF_HEADER_SIZE = slice(184, 192)
EDF_SIGNAL_COUNT = slice(252, 256)

_XML_PROLOG = re.compile(r"\s*(<\?.*?\?>|<!--.*?-->|<!DOCTYPE[^>\[]*(\[.*?\]\s*)?>)", re.DOTALL)

Test = Callable[[bytes], bool]


def starts(pattern: bytes) -> Test:
    """The test of whether a file's first bytes match a regular expression."""
    return lambda start: bool(re.match(pattern, start, re.DOTALL))


def has_xml_root(name: str) -> Test:
    """The test of whether a file is XML whose root element has this name, in any namespace."""

    def test(start: bytes) -> bool:
        text = _as_text(start)
        position = 0
        while prolog := _XML_PROLOG.match(text, position):
            position = prolog.end()
        return bool(re.match(rf"\s*<([\w.-]+:)?{name}(?![\w.:-])", text[position:]))

    return test


def is_edf(start: bytes) -> bool:
    """Whether these are the first bytes of EDF or BDF. If the version is wrong, the header's own size must be right."""
    if start.startswith(BDF_MAGIC):
        return True
    count = start[EDF_SIGNAL_COUNT].strip(b" \0")
    if not count.isdigit():
        return False
    if start.startswith(b"0       ") and not re.search(rb"[\r\n]", start[:EDF_HEADER_BYTES]):
        return True
    return start[EDF_HEADER_SIZE].strip(b" \0") == b"%d" % (EDF_HEADER_BYTES * (int(count) + 1))


def is_wfdb_header(start: bytes) -> bool:
    """Whether these are the first bytes of a WFDB header: a name and a count, and then a signal file's line."""
    first, second, *_ = (*wfdb_lines(start), "", "")
    return bool(re.match(r"\S+\s+\d+(\s|$)", first) and re.match(r"\S+\.(dat|mat)\s+\d", second, re.IGNORECASE))


def wfdb_lines(content: bytes) -> list[str]:
    """The lines of a WFDB header, without blank ones and comments."""
    lines = (line.strip(" \t\0\x1a") for line in re.split(r"[\r\n]+", header_text(content)))
    return [line for line in lines if line and not line.startswith("#")]


def header_text(content: bytes) -> str:
    """Text that its format wants in ASCII, and that writers give in UTF-8 or Latin-1 all the same."""
    try:
        return content.decode("utf-8-sig")
    except UnicodeDecodeError:
        return content.decode("latin-1")


def is_json(start: bytes) -> bool:
    """Whether a file opens with a JSON object, and is not a table of numbers below a line of JSON."""
    text = _as_text(start)
    return bool(re.match(r'\s*(\[\s*)?\{\s*"', text)) and not has_rows_of_numbers(text)


def opens_a_bracket(start: bytes) -> bool:
    """Whether a file starts as a JSON array or object does."""
    return _as_text(start).lstrip().startswith(("[", "{"))


def has_rows_of_numbers(text: str) -> bool:
    """Whether eight lines in a row start with a number, as a table's do."""
    return bool(re.search(r"(\n[-\d][^\n<>{}]*){8}", text))


def _as_text(start: bytes) -> str:
    """The ASCII in UTF-8, UTF-16 or UTF-32, which is enough to find a format's marks."""
    return start.replace(b"\0", b"").decode("ascii", "ignore")
