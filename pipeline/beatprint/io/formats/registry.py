"""The table of formats. It imports only the standard library, so that the help pages can list them quickly."""

from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path
from pkgutil import resolve_name
from typing import TYPE_CHECKING

from beatprint.io.formats import signatures
from beatprint.io.formats.signatures import Test, has_xml_root, starts

if TYPE_CHECKING:
    from beatprint.io.formats.source import Source

SNIFFED_BYTES = 1 << 16
INSTALL_COMMAND = "pip install 'beatprint[formats]'"

_always = starts(rb"")
_never = starts(rb"(?!)")
_is_binary = starts(rb"[^\0]*\0")  # text in an 8-bit encoding has no zero byte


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
        Whether a file's first `SNIFFED_BYTES` are of this format, whatever its name.
    opener : str
        ``module:function`` in this package, imported on first use. It takes a path and returns a `Source`.
    accept : callable
        Whether a file that has one of the suffixes, and that no format recognises, is of this format.
    libraries : tuple of str
        The modules of the extra ``formats`` that it needs.
    options : tuple of str
        What else the opener takes from the user: `encoding`, or `fs`, which helps to tell the unit of a clock.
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
    options: tuple[str, ...] = ()
    trusts_suffix: bool = False
    marks_ecg: Test | None = None

    def open(self, path: Path, fs: float | None, encoding: str | None) -> "Source":
        """Open a file of this format."""
        opener = resolve_name(f"{__package__}.{self.opener}")
        given = {"fs": fs, "encoding": encoding}
        return opener(path, **{name: given[name] for name in self.options})

    def has_suffix(self, name: str) -> bool:
        """Whether a file's name ends in one of the suffixes."""
        return name.lower().endswith(self.suffixes)

    def lack(self) -> str:
        """What must be installed before this format can be read, as a message; empty if nothing."""
        absent = [library for library in self.libraries if find_spec(library) is None]
        return f"reading {self.name} needs {' and '.join(absent)}; run {INSTALL_COMMAND}" if absent else ""


def _cart_xml(name: str, root: str, opener: str, *libraries: str) -> Format:
    return Format(name, (".xml",), has_xml_root(root), opener, libraries=("defusedxml", *libraries), marks_ecg=_always)


WFDB = Format("WFDB", (".hea",), signatures.is_wfdb_header, "wfdb_record:open_wfdb", _always, trusts_suffix=True)
EDF = Format("EDF", (".edf", ".bdf"), signatures.is_edf, "edf:open_edf", trusts_suffix=True)
ISHNE = Format("ISHNE", (".ecg", ".ishne"), starts(rb"ISHNE1\.0"), "ishne:open_ishne", marks_ecg=_always)
MUSE = _cart_xml("GE MUSE XML", "RestingECG", "carts.muse:open_muse")
PHILIPS = _cart_xml("Philips XML", "restingecgdata", "carts.philips:open_philips", "sierraecg")
HL7 = _cart_xml("HL7 aECG", "AnnotatedECG", "carts.hl7:open_hl7")
DICOM = Format(
    "DICOM",
    (".dcm", ".dicom"),
    starts(rb".{128}DICM"),
    "carts.dicom:open_dicom",
    accept=_is_binary,
    libraries=("pydicom",),
    marks_ecg=lambda start: signatures.DICOM_ECG_CLASSES.encode() in start,
)
# Its first section is marked, or at least points to itself.
_is_scp = starts(rb".{8}\0\0.{6}(SCPECG|.{6}\0\0.{4}\x07\0\0\0)")
SCP = Format("SCP-ECG", (".scp",), _is_scp, "carts.scp:open_scp", _is_binary, ("ecgdatakit",), marks_ecg=_is_scp)
# An unused field of zero, and a revision of AcqKnowledge in either byte order.
_is_biopac = starts(rb"\0\0([\x1e-\xff]\0\0\0|\0\0\0[\x1e-\xff])")
BIOPAC = Format("Biopac", (".acq",), _is_biopac, "biopac:open_biopac", _is_binary, ("bioread",))
XDF = Format("XDF", (".xdf",), starts(rb"XDF:[\x01\x04\x08]"), "xdf:open_xdf", libraries=("pyxdf",), options=("fs",))
WAV = Format("WAV", (".wav",), starts(rb"(RIFF|RF64).{4}WAVE"), "wav:open_wav")
_is_matlab = starts(rb"MATLAB \d\.\d MAT-file|.{124}(\0\x01IM|\x01\0MI)")  # version 4 has no mark
MATLAB = Format("MATLAB", (".mat",), _is_matlab, "trees.matlab:open_matlab", _is_binary, options=("fs",))
NUMPY = Format("NumPy", (".npy",), starts(rb"\x93NUMPY"), "npy:open_npy", trusts_suffix=True)
WORKBOOK = Format(
    "Excel",
    (".xlsx", ".xlsm"),
    starts(rb"PK\x03\x04.*xl/(workbook|worksheets/|_rels/|styles)"),
    "workbook:open_workbook",
    accept=starts(rb"PK"),
    libraries=("python_calamine",),
    options=("fs",),
)
_is_parquet = starts(rb"PAR1(?![A-Za-z0-9,;\t\n])")
PARQUET = Format("Parquet", (".parquet",), _is_parquet, "parquet:open_parquet", libraries=("pyarrow",), options=("fs",))
JSON = Format(
    "JSON",
    (".json", ".jsonl", ".ndjson"),
    signatures.is_json,
    "trees.json_file:open_json",
    accept=signatures.opens_a_bracket,
    options=("fs", "encoding"),
)
TEXT = Format(
    "text",
    (".csv", ".tsv", ".txt", ".csv.gz", ".tsv.gz", ".txt.gz"),
    _never,  # it is what remains
    "text.reader:open_text",
    options=("fs", "encoding"),
    trusts_suffix=True,
)
_CARTS = (MUSE, PHILIPS, HL7, DICOM, SCP)
FORMATS = (WFDB, EDF, ISHNE, *_CARTS, BIOPAC, XDF, WAV, MATLAB, NUMPY, WORKBOOK, PARQUET, JSON, TEXT)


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
