"""The labels of databases that give one verdict for a whole strip."""

import re
from functools import lru_cache
from pathlib import Path

from beatprint.core.errors import BeatprintError
from beatprint.core.text_safety import printable

CINC_LABELS = "REFERENCE-v3.csv"
CINC_CLASSES = {"N": "normal", "A": "atrial fibrillation", "O": "another rhythm", "~": "too noisy to classify"}

_DIAGNOSES = re.compile(r"^#\s*Dx:(.*)$", re.MULTILINE)


def read_strip_label(record: Path) -> tuple[str, ...]:
    """Return the label of a strip, given its path without a suffix.

    For a strip of the 2017 challenge that is its one class, a key of `CINC_CLASSES`, as in ``("A",)``. For a strip of
    the Chapman-Shaoxing database it is the SNOMED CT codes in the header, as in ``("164889003", "59118001")``.
    """
    table = record.absolute().parent.parent / CINC_LABELS
    try:
        header = record.with_name(f"{record.name}.hea").read_text("latin-1")
        if diagnoses := _DIAGNOSES.search(header):
            label = tuple(re.findall(r"\d+", diagnoses[1]))
        elif table.is_file():
            label = _read_classes(table, table.stat().st_mtime_ns).get(record.name, ())
        else:
            label = ()
    except OSError as error:
        raise BeatprintError(printable(f"{error.filename}: cannot be read: {error.strerror}")) from None
    if not label:
        raise BeatprintError(printable(f"{record}: has no label in its header or in {table}; download it again"))
    return label


@lru_cache(maxsize=1)
def _read_classes(table: Path, modified_ns: int) -> dict[str, tuple[str, ...]]:
    """Read the rows of name and class. `modified_ns` only keeps the cache fresh."""
    rows = (line.strip().partition(",") for line in table.read_text("latin-1").splitlines())
    return {name: (label,) for name, _, label in rows if label in CINC_CLASSES}
