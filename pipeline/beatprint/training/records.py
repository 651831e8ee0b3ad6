"""Choose the training records, and give each its fold."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from beatprint.core.annotations import Annotations
from beatprint.datasets.download import ensure_records
from beatprint.datasets.sets import CHAPMAN, CINC2017, CUDB, PTBXL, SETS, record_ids, source_record
from beatprint.datasets.strip_labels import HospitalStrip, read_hospital_strip
from beatprint.training.rhythm_labels import hospital_rhythm
from beatprint.training.settings import FOLDS

# Most of PTB-XL is plain sinus rhythm. Its other strips are drawn more often, and the rarest all.
_RARE_CODES = {"AFLT", "PSVT", "SVTAC", "2AVB", "3AVB", "PACE", "LNGQT", "PAC"}
_TELLING_CODES = {"AFIB", "STACH", "SARRH", "PVC", "BIGU", "TRIGU", "1AVB", "CLBBB", "CRBBB", "IVCD", "WPW"}
_RARE_WEIGHT = 60.0
_TELLING_WEIGHT = 6.0
# PTB-XL would drown the few patients who show flutter, an arrest, pacing without its pulses, or a swinging rate.
_EMPHASIS = {CHAPMAN: 4.0, CUDB: 1.9, "vfdb": 1.8}
_EMPHASIS |= {"PACE": 3.0, "SARRH": 3.0, "PAC": 2.5, "PSVT": 4.0, "SVTAC": 4.0}
_WITHOUT_SIGNAL = {"challenge-2015/training/a608s"}  # every ECG lead is flat


@dataclass(frozen=True)
class TrainingRecord:
    """A record's id, its path without a suffix, and its fold in cross-validation.

    `emphasis` is how much its rows count. `marks` are model-labelled beats and waves at `FS`, for a strip that has
    none of its own.
    """

    id: str
    path: Path
    fold: int
    emphasis: float = 1.0
    marks: Annotations | None = field(default=None, compare=False, repr=False)

    @property
    def database(self) -> str:
        """Where the record is from, which says how it is annotated."""
        return self.id.partition("/")[0]

    @property
    def is_strip(self) -> bool:
        """Whether it has one label for all of it, and no annotation file."""
        return self.database in (CINC2017, CHAPMAN, PTBXL)

    def beside(self, extension: str) -> Path:
        """One of the record's files."""
        return self.path.with_name(f"{self.path.name}.{extension}")


def named_records(sets: Sequence[str], data: Path, hospital_strips: int, seed: int) -> list[TrainingRecord]:
    """Return the records of the sets, with only so many of PTB-XL's. An excerpt shares the fold of its source."""
    folds = {record_id: number % FOLDS for name in SETS for number, record_id in enumerate(record_ids(name))}
    records: list[TrainingRecord] = []
    hospital: list[TrainingRecord] = []
    named = (record_id for name in sets for record_id in record_ids(name) if record_id not in _WITHOUT_SIGNAL)
    for record_id in dict.fromkeys(named):
        fold = folds.get(source_record(record_id), folds[record_id])
        record = TrainingRecord(record_id, data / record_id, fold, _EMPHASIS.get(record_id.partition("/")[0], 1.0))
        (hospital if record.database == PTBXL else records).append(record)
    if hospital:
        ensure_records(data, [hospital[0].id])  # which brings the table
    return [*records, *_draw_hospital_strips(hospital, hospital_strips, seed)]


def _draw_hospital_strips(records: Sequence[TrainingRecord], count: int, seed: int) -> list[TrainingRecord]:
    """Draw without replacement among the strips that name a rhythm. A smaller draw is part of a larger one."""
    strips = [read_hospital_strip(record.path) for record in records]
    weights = np.array([_draw_weight(strip) for strip in strips])
    waits = np.random.default_rng(seed).exponential(size=len(strips)) / weights
    drawn = [number for number in waits.argsort() if hospital_rhythm(strips[number])][:count]
    return [replace(records[n], fold=strips[n].patient % FOLDS, emphasis=_emphasis(strips[n])) for n in sorted(drawn)]


def _emphasis(strip: HospitalStrip) -> float:
    return max((_EMPHASIS.get(code, 1.0) for code in strip.codes), default=1.0)


def _draw_weight(strip: HospitalStrip) -> float:
    if strip.codes & _RARE_CODES:
        return _RARE_WEIGHT
    return _TELLING_WEIGHT if strip.codes & _TELLING_CODES or strip.extra_beats else 1.0
