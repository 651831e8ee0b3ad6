"""The table of formats. It imports only the standard library, so that the help pages can list them quickly."""

from collections.abc import Callable
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path
from pkgutil import resolve_name
from typing import TYPE_CHECKING

from beatprint.io.formats import signatures

if TYPE_CHECKING:
    from beatprint.io.formats.source import Source

SNIFFED_BYTES = 1 << 16
INSTALL_COMMAND = "pip install 'beatprint[formats]'"

Test = Callable[[bytes], bool]  # of a file's first `SNIFFED_BYTES`


def _always(start: bytes) -> bool:
    return True


def _never(start: bytes) -> bool:
    return False


@dataclass(frozen=True)
class Format:
    """One row of the table.

    Attributes
    ----------
    name : str
        As messages and help pages spell it.
    suffixes : tuple of str
        In lower case. A folder is searched for these.
    recognise : callable
        Whether a file is of this format, whatever its name.
    opener : str
        ``module:function`` in this package, imported on first use. It takes a path and returns a `Source`.
    accept : callable
        Whether a file that has one of the suffixes, and that no format recognises, is of this format.
    libraries : tuple of str
        The modules of the extra ``formats`` that it needs.
    takes_fs : bool
        The opener also takes the user's sampling rate, which helps to tell the unit of a column of times.
    trusts_suffix : bool
        In a folder, any file with one of the suffixes counts as a recording.
    marks_ecg : callable, optional
        Whether a file's first bytes say that it is an ECG. Without it, a file in a folder is opened to find out.
    """

    name: str
    suffixes: tuple[str, ...]
    recognise: Test
    opener: str
    accept: Test = _never
    libraries: tuple[str, ...] = ()
    takes_fs: bool = False
    trusts_suffix: bool = False
    marks_ecg: Test | None = None

    def open(self, path: Path, fs: float | None, encoding: str | None) -> "Source":
        """Open a file of this format."""
        opener = resolve_name(f"{__package__}.{self.opener}")
        if self is TEXT:
            return opener(path, fs, encoding)
        return opener(path, fs) if self.takes_fs else opener(path)

    def has_suffix(self, name: str) -> bool:
        """Whether a file's name ends in one of the suffixes."""
        return name.lower().endswith(self.suffixes)

    def lack(self) -> str:
        """What must be installed before this format can be read, as a message; empty if nothing."""
        absent = [library for library in self.libraries if find_spec(library) is None]
        return f"reading {self.name} needs {' and '.join(absent)}; run {INSTALL_COMMAND}" if absent else ""


def _cart_xml(name: str, recognise: Test, opener: str, *libraries: str) -> Format:
    return Format(name, (".xml",), recognise, opener, libraries=("defusedxml", *libraries), marks_ecg=_always)


WFDB = Format("WFDB", (".hea",), signatures.is_wfdb_header, "wfdb_record:open_wfdb", _always, trusts_suffix=True)
EDF = Format("EDF", (".edf", ".bdf"), signatures.is_edf, "edf:open_edf", trusts_suffix=True)
ISHNE = Format("ISHNE", (".ecg", ".ishne"), signatures.is_ishne, "ishne:open_ishne", marks_ecg=_always)
MUSE = _cart_xml("GE MUSE XML", signatures.is_muse, "carts.muse:open_muse")
PHILIPS = _cart_xml("Philips XML", signatures.is_philips, "carts.philips:open_philips", "sierraecg")
HL7 = _cart_xml("HL7 aECG", signatures.is_hl7, "carts.hl7:open_hl7")
DICOM = Format(
    "DICOM",
    (".dcm", ".dicom"),
    signatures.is_dicom,
    "carts.dicom:open_dicom",
    accept=signatures.is_binary,
    libraries=("pydicom",),
    marks_ecg=signatures.is_dicom_ecg,
)
BIOPAC = Format("Biopac", (".acq",), signatures.is_biopac, "biopac:open_biopac", signatures.is_binary, ("bioread",))
XDF = Format("XDF", (".xdf",), signatures.is_xdf, "xdf:open_xdf", libraries=("pyxdf",), takes_fs=True)
MATLAB = Format(
    "MATLAB", (".mat",), signatures.is_matlab, "trees.matlab:open_matlab", signatures.is_binary, takes_fs=True
)
NUMPY = Format("NumPy", (".npy",), signatures.is_npy, "npy:open_npy", trusts_suffix=True)
WORKBOOK = Format(
    "Excel",
    (".xlsx", ".xlsm"),
    signatures.is_workbook,
    "workbook:open_workbook",
    accept=lambda start: start.startswith(b"PK"),
    libraries=("python_calamine",),
    takes_fs=True,
)
PARQUET = Format(
    "Parquet", (".parquet",), signatures.is_parquet, "parquet:open_parquet", libraries=("pyarrow",), takes_fs=True
)
JSON = Format(
    "JSON",
    (".json", ".jsonl", ".ndjson"),
    signatures.is_json,
    "trees.json_file:open_json",
    accept=signatures.opens_a_bracket,
    takes_fs=True,
)
TEXT = Format(
    "text",
    (".csv", ".tsv", ".txt", ".csv.gz", ".tsv.gz", ".txt.gz"),
    _never,  # it is what remains
    "text.reader:open_text",
    takes_fs=True,
    trusts_suffix=True,
)
FORMATS = (WFDB, EDF, ISHNE, MUSE, PHILIPS, HL7, DICOM, BIOPAC, XDF, MATLAB, NUMPY, WORKBOOK, PARQUET, JSON, TEXT)


def identify(name: str, start: bytes) -> Format:
    """Return the format of a file with this name and these first bytes: by content first, and by suffix second."""
    # A short mark may occur by chance in a file of another format, so that of the suffix is tried first.
    by_suffix = [candidate for candidate in FORMATS if candidate.has_suffix(name)]
    for candidate in (*by_suffix, *FORMATS):
        if candidate.recognise(start):
            return candidate
    return next((candidate for candidate in by_suffix if candidate.accept(start)), TEXT)


def has_trusted_suffix(name: str) -> bool:
    """Whether a file counts as a recording by its name alone."""
    return any(candidate.trusts_suffix and candidate.has_suffix(name) for candidate in FORMATS)


def format_names() -> str:
    """The formats in a phrase, such as ``WFDB, EDF or text``."""
    *others, last = (candidate.name for candidate in FORMATS)
    return f"{', '.join(others)} or {last}"
