"""The labels of databases that give one verdict for a whole strip."""

import ast
import csv
import re
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

from beatprint.core.errors import BeatprintError
from beatprint.core.text_safety import printable

CINC_LABELS = "REFERENCE-v3.csv"
CINC_CLASSES = {"N": "normal", "A": "atrial fibrillation", "O": "another rhythm", "~": "too noisy to classify"}
PTBXL_TABLE = "ptbxl_database.csv"
ALARM_S = 300  # when each alarm of the 2015 challenge sounds; its cause begins in the ten seconds before
NOT_ECG = ("PLETH", "ABP", "RESP")  # that challenge's other channels: pulse, pressure and breathing

_DIAGNOSES = re.compile(r"^#\s*Dx:(.*)$", re.MULTILINE)
_ALARM = re.compile(r"^#\s*(\w+)\s*^#\s*(True|False) alarm", re.MULTILINE)
_PTBXL_NOISE = ("baseline_drift", "static_noise", "burst_noise", "electrodes_problems")


@dataclass(frozen=True)
class HospitalStrip:
    """What PTB-XL's table says of a strip."""

    codes: frozenset[str]  # SCP-ECG statements such as AFIB, whatever their likelihood
    extra_beats: str  # a note such as "VES1,alles" on ectopic beats, which the codes may omit; "" without one
    noise: dict[str, str]  # the leads noted for each kind that is present, as in {"static_noise": "I-V1"}
    patient: int
    fold: int


@dataclass(frozen=True)
class Alarm:
    """The alarm that ends a record of the 2015 challenge, and the record's channels."""

    kind: str  # Asystole, Bradycardia, Tachycardia, Ventricular_Tachycardia or Ventricular_Flutter_Fib
    is_true: bool
    ecg_channels: tuple[str, ...]
    other_channels: tuple[str, ...]


def read_strip_label(record: Path) -> tuple[str, ...]:
    """Return the label of a strip, given its path without a suffix.

    For a strip of the 2017 challenge that is its one class, a key of `CINC_CLASSES`, as in ``("A",)``. For a strip of
    the Chapman-Shaoxing database it is the SNOMED CT codes in the header, as in ``("164889003", "59118001")``.
    """
    table = record.absolute().parent.parent / CINC_LABELS
    try:
        if diagnoses := _DIAGNOSES.search(_read_header(record)):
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


def read_hospital_strip(record: Path) -> HospitalStrip:
    """Return the row of PTB-XL's table for a strip, given its path without a suffix."""
    table = record.absolute().parent.parent.parent / PTBXL_TABLE
    try:
        return _read_hospital_table(table, table.stat().st_mtime_ns)[record.name]
    except OSError as error:
        raise BeatprintError(printable(f"{table}: cannot be read: {error.strerror}")) from None
    except (KeyError, ValueError, SyntaxError, TypeError):
        raise BeatprintError(printable(f"{table}: does not describe {record.name}; download it again")) from None


@lru_cache(maxsize=1)
def _read_hospital_table(table: Path, modified_ns: int) -> dict[str, HospitalStrip]:
    with table.open(encoding="utf-8-sig", newline="") as file:
        return {Path(row["filename_lr"]).name: _hospital_strip(row) for row in csv.DictReader(file)}


def _hospital_strip(row: dict[str, str]) -> HospitalStrip:
    return HospitalStrip(
        codes=frozenset(ast.literal_eval(row["scp_codes"])),
        extra_beats=row["extra_beats"],
        noise={kind: row[kind].strip(", ") for kind in _PTBXL_NOISE if row[kind]},
        patient=int(float(row["patient_id"])),  # PhysioNet writes 15709.0
        fold=int(row["strat_fold"]),
    )


def read_alarm(record: Path) -> Alarm:
    """Return what the header of a record of the 2015 challenge says, given its path without a suffix."""
    header = _read_header(record)
    alarm = _ALARM.search(header)
    if not alarm:
        raise BeatprintError(printable(f"{record}: its header names no alarm; download it again"))
    signal_lines = [line for line in header.splitlines()[1:] if line.strip() and not line.startswith("#")]
    channels = [line.split()[-1] for line in signal_lines]
    return Alarm(
        kind=alarm[1],
        is_true=alarm[2] == "True",
        ecg_channels=tuple(channel for channel in channels if channel not in NOT_ECG),
        other_channels=tuple(channel for channel in channels if channel in NOT_ECG),
    )


def _read_header(record: Path) -> str:
    try:
        return record.with_name(f"{record.name}.hea").read_text("latin-1")
    except OSError as error:
        raise BeatprintError(printable(f"{error.filename}: cannot be read: {error.strerror}")) from None
