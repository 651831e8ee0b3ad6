"""Tell a format by a file's first bytes. Like `registry`, this imports only the standard library."""

import re

BDF_MAGIC = b"\xffBIOSEMI"
EDF_HEADER_BYTES = 256  # for the file, and again for each signal
_EDF_HEADER_SIZE = slice(184, 192)
EDF_SIGNAL_COUNT = slice(252, 256)


def is_npy(start: bytes) -> bool:
    """Whether these are the first bytes of a NumPy array."""
    return start.startswith(b"\x93NUMPY")


def is_edf(start: bytes) -> bool:
    """Whether these are the first bytes of EDF or BDF. If the version is wrong, the header's own size must be right."""
    if start.startswith(BDF_MAGIC):
        return True
    count = start[EDF_SIGNAL_COUNT].strip(b" \0")
    if not count.isdigit():
        return False
    if start.startswith(b"0       ") and not re.search(rb"[\r\n]", start[:EDF_HEADER_BYTES]):
        return True
    return start[_EDF_HEADER_SIZE].strip(b" \0") == b"%d" % (EDF_HEADER_BYTES * (int(count) + 1))


def is_wfdb_header(start: bytes) -> bool:
    """Whether these are the first bytes of a WFDB header: a name and a count, and then a signal file's line."""
    first, second, *_ = (*wfdb_lines(start), "", "")
    return bool(re.match(r"\S+\s+\d+(\s|$)", first) and re.match(r"\S+\.(dat|mat)\s+\d", second, re.IGNORECASE))


def wfdb_lines(content: bytes) -> list[str]:
    """The lines of a WFDB header, without blank ones and comments."""
    try:
        text = content.decode("utf-8-sig")
    except UnicodeDecodeError:
        text = content.decode("latin-1")
    lines = (line.strip(" \t\0\x1a") for line in re.split(r"[\r\n]+", text))
    return [line for line in lines if line and not line.startswith("#")]
