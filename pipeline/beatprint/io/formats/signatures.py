"""Tell a format by a file's first bytes. Like `registry`, this imports only the standard library."""

import re

DICOM_ECG_CLASSES = "1.2.840.10008.5.1.4.1.1.9.1."

BDF_MAGIC = b"\xffBIOSEMI"
EDF_HEADER_BYTES = 256  # for the file, and again for each signal
_EDF_HEADER_SIZE = slice(184, 192)
EDF_SIGNAL_COUNT = slice(252, 256)

_BIOPAC_REVISIONS = range(30, 256)
_XML_PROLOG = re.compile(r"\s*(<\?.*?\?>|<!--.*?-->|<!DOCTYPE[^>\[]*(\[.*?\]\s*)?>)", re.DOTALL)
_XML_ELEMENT = re.compile(r"\s*<(?:[\w.-]+:)?([\w.-]+)")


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


def is_ishne(start: bytes) -> bool:
    """Whether these are the first bytes of a Holter file in the ISHNE format."""
    return start.startswith(b"ISHNE1.0")


def is_xdf(start: bytes) -> bool:
    """Whether these are the first bytes of XDF."""
    return start.startswith(b"XDF:") and start[4:5] in (b"\1", b"\4", b"\x08")


def is_parquet(start: bytes) -> bool:
    """Whether these are the first bytes of Parquet."""
    return start.startswith(b"PAR1") and not start[4:5].isalnum() and start[4:5] not in (b",", b";", b"\t", b"\n")


def is_matlab(start: bytes) -> bool:
    """Whether these are the first bytes of a MAT-file of version 5 to 7.3. Version 4 has no mark."""
    return bool(re.match(rb"MATLAB \d\.\d MAT-file", start)) or (start[124:128] in (b"\0\1IM", b"\1\0MI"))


def is_workbook(start: bytes) -> bool:
    """Whether these are the first bytes of a zip archive with a workbook's parts."""
    return start.startswith(b"PK\3\4") and bool(re.search(rb"xl/(workbook|worksheets/|_rels/|styles)", start))


def is_biopac(start: bytes) -> bool:
    """Whether a file starts with an unused field of zero and a revision of AcqKnowledge, in either byte order."""
    revisions = (int.from_bytes(start[2:6], "little"), int.from_bytes(start[2:6], "big"))
    return start.startswith(b"\0\0") and any(revision in _BIOPAC_REVISIONS for revision in revisions)


def is_dicom(start: bytes) -> bool:
    """Whether these are the first bytes of a DICOM file with its preamble."""
    return start[128:132] == b"DICM"


def is_dicom_ecg(start: bytes) -> bool:
    """Whether a DICOM file names one of the storage classes of ECG waveforms."""
    return DICOM_ECG_CLASSES.encode() in start


def is_muse(start: bytes) -> bool:
    """Whether this is XML from GE's MUSE."""
    return _xml_root(start) == "RestingECG"


def is_philips(start: bytes) -> bool:
    """Whether this is XML from a Philips cart."""
    return _xml_root(start) == "restingecgdata"


def is_hl7(start: bytes) -> bool:
    """Whether this is an HL7 annotated ECG."""
    return _xml_root(start) == "AnnotatedECG"


def is_json(start: bytes) -> bool:
    """Whether a file opens with a JSON object, and is not a table of numbers below a line of JSON."""
    text = _as_text(start)
    return bool(re.match(r'\s*(\[\s*)?\{\s*"', text)) and not has_rows_of_numbers(text)


def opens_a_bracket(start: bytes) -> bool:
    """Whether a file starts as a JSON array or object does."""
    return _as_text(start).lstrip().startswith(("[", "{"))


def is_binary(start: bytes) -> bool:
    """Whether there is a zero byte, which text in an 8-bit encoding does not have."""
    return b"\0" in start


def _xml_root(start: bytes) -> str:
    """The name of the root element, without its namespace."""
    text = _as_text(start)
    position = 0
    while prolog := _XML_PROLOG.match(text, position):
        position = prolog.end()
    root = _XML_ELEMENT.match(text, position)
    return root[1] if root else ""


def _as_text(start: bytes) -> str:
    """The ASCII in UTF-8, UTF-16 or UTF-32, which is enough to find a format's marks."""
    return start.replace(b"\0", b"").decode("ascii", "ignore")


def has_rows_of_numbers(text: str) -> bool:
    """Whether eight lines in a row start with a number, as a table's do."""
    return bool(re.search(r"(\n[-\d][^\n<>{}]*){8}", text))
