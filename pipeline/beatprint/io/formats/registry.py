"""The table of formats. It imports only the standard library, so that the help pages can list them quickly."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from pkgutil import resolve_name
from typing import TYPE_CHECKING

from beatprint.io.formats import signatures

if TYPE_CHECKING:
    from beatprint.io.formats.source import Source

SNIFFED_BYTES = 1 << 16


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
        Whether a file's first `SNIFFED_BYTES` are those of this format.
    opener : str
        ``module:function`` in this package, imported on first use. It takes a path and returns a `Source`.
    takes_fs : bool
        The opener also takes the user's sampling rate, which helps to tell the unit of a column of times.
    """

    name: str
    suffixes: tuple[str, ...]
    recognise: Callable[[bytes], bool]
    opener: str
    takes_fs: bool = False

    def open(self, path: Path, fs: float | None) -> "Source":
        """Open a file of this format."""
        opener = resolve_name(f"{__package__}.{self.opener}")
        return opener(path, fs) if self.takes_fs else opener(path)

    def has_suffix(self, name: str) -> bool:
        """Whether a file's name ends in one of the suffixes."""
        return name.lower().endswith(self.suffixes)


WFDB = Format("WFDB", (".hea",), signatures.is_wfdb_header, "wfdb_record:open_wfdb")
EDF = Format("EDF", (".edf", ".bdf"), signatures.is_edf, "edf:open_edf")
NUMPY = Format("NumPy", (".npy",), signatures.is_npy, "npy:open_npy")
TEXT = Format(
    "text",
    (".csv", ".tsv", ".txt", ".csv.gz", ".tsv.gz", ".txt.gz"),
    lambda start: False,  # it is what remains when nothing else is recognised
    "text.reader:open_text",
    takes_fs=True,
)
FORMATS = (WFDB, EDF, NUMPY, TEXT)


def identify(name: str, start: bytes) -> Format:
    """Return the format of a file with this name and these first bytes: by content first, and by suffix second."""
    for candidate in FORMATS:
        if candidate.recognise(start):
            return candidate
    return WFDB if WFDB.has_suffix(name) else TEXT


def format_names() -> str:
    """The formats in a phrase, such as ``WFDB, EDF or text``."""
    *others, last = (candidate.name for candidate in FORMATS)
    return f"{', '.join(others)} or {last}"
