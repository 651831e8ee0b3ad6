"""What the databases that annotate no beats, or no rhythms, can still teach."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from beatprint.core.annotations import Annotations
from beatprint.core.rhythms import (
    ATRIAL_FIBRILLATION,
    ATRIAL_FLUTTER,
    AV_BLOCK,
    NOISE,
    PACED,
    SINUS,
    SUPRAVENTRICULAR_RUN,
    VENTRICULAR_RUN,
)
from beatprint.core.spans import Span, cut_out, find_runs, span_rows, spans_of
from beatprint.datasets.strip_labels import HospitalStrip, read_hospital_strip, read_strip_label
from beatprint.training.augment.examples import Example
from beatprint.training.augment.periodic import mark_periodic_beats
from beatprint.transforms.conditioning import FS
from beatprint.transforms.running import running_median

PROBABLY_SINUS = "probably_sinus"  # not fibrillation; mostly sinus rhythm with ectopic beats, or at an odd rate
NOT_VENTRICULAR = "not_ventricular"  # any rhythm or noise, but no ventricular tachycardia or fibrillation
SINUS_NOTES = ("(PREX", "(AB")  # pre-excitation and atrial bigeminy, which the table of rhythms does not name

# The classes of the 2017 challenge, and SNOMED CT codes. The first that a strip has names its rhythm.
_STRIP_RHYTHMS = {
    "N": SINUS,
    "A": ATRIAL_FIBRILLATION,
    "O": PROBABLY_SINUS,
    "~": NOISE,
    "164890007": ATRIAL_FLUTTER,
    "164889003": ATRIAL_FIBRILLATION,
    "426783006": SINUS,
    "426177001": SINUS,  # bradycardia
    "427084000": SINUS,  # tachycardia
}
_HOSPITAL_RHYTHMS = {
    "PACE": PACED,
    "AFLT": ATRIAL_FLUTTER,
    "AFIB": ATRIAL_FIBRILLATION,
    **dict.fromkeys(("PSVT", "SVTAC"), SUPRAVENTRICULAR_RUN),
    **dict.fromkeys(("2AVB", "3AVB"), AV_BLOCK),
    "SVARR": "",  # any irregular rhythm of the atria
    **dict.fromkeys(("SR", "SARRH", "SBRAD", "STACH"), SINUS),
}
# The classes of the ectopic beats that a label announces: Chapman's codes, and then PTB-XL's.
_ECTOPY = {"284470004": "S", "251173003": "S", "17338001": "V", "251180001": "V", "PAC": "S", "PVC": "V"}
_ECTOPY |= dict.fromkeys(("BIGU", "TRIGU", "PRC(S)"), "SV")
_MAYBE_ECTOPY = {"A", "O"}
# The handheld training strips hold over twice the natural share of fibrillation, and too few of those that mimic it.
_HANDHELD_WEIGHTS = {ATRIAL_FIBRILLATION: 0.5, PROBABLY_SINUS: 1.5}

_P_BEATS = 15  # a half-window
_MIN_P_LOG_ODDS = 2.0  # the median there, in the lead that shows them best

_STEADY_BEATS = 10  # a half-window
_MAX_SINUS_STEP = 0.06  # the median change of log RR between normal beats
_MIN_NORMAL_SHARE = 0.4  # of nine beats
_MIN_RUN_BEATS = 6
_MAX_RUN_STEP = 0.05
_MAX_RUN_RR_S = 0.6
_PIECE = 4 * FS  # of a ventricular tachycardia, marked at a time


def strip_example(record: Path, samples: int, fs: float) -> Example:
    """Return the annotations of a handheld or a Chapman strip, which has one label for all of it."""
    label = read_strip_label(record)
    rhythms = tuple(Span(0, samples, rhythm) for code, rhythm in _STRIP_RHYTHMS.items() if code in label)
    ectopy = "".join(_ECTOPY.get(code, "") for code in label)
    without_ectopy = not ectopy and _MAYBE_ECTOPY.isdisjoint(label)
    return Example(np.empty(0), fs, Annotations(rhythms=rhythms[:1]), without_ectopy=without_ectopy, ectopy=ectopy)


def hospital_example(record: Path, samples: int, fs: float) -> Example:
    """Return the annotations of a strip of PTB-XL. A note such as "2ES" does not say which class its beats are."""
    strip = read_hospital_strip(record)
    ectopy = "".join(_ECTOPY.get(code, "") for code in sorted(strip.codes))
    if strip.extra_beats:
        named = "S" * ("SVES" in strip.extra_beats) + "V" * ("VES" in strip.extra_beats.replace("SVES", ""))
        ectopy += named or ectopy or "SV"
    rhythms = (Span(0, samples, hospital_rhythm(strip)),)
    return Example(np.empty(0), fs, Annotations(rhythms=rhythms), without_ectopy=not ectopy, ectopy=ectopy)


def hospital_rhythm(strip: HospitalStrip) -> str:
    """Return the rhythm that a strip of PTB-XL names; "" for none."""
    return next((rhythm for code, rhythm in _HOSPITAL_RHYTHMS.items() if code in strip.codes), "")


def handheld_weight(rhythms: Sequence[Span]) -> float:
    """Return the weight that brings a handheld strip's class nearer to its share among such strips."""
    return _HANDHELD_WEIGHTS.get(rhythms[0].name, 1.0) if rhythms else 1.0


def without_unseen_sinus(lead: Example, beats: np.ndarray, p_log_odds: np.ndarray) -> Example:
    """Forget an assumed sinus rhythm where no lead shows P waves: it may be flutter, fibrillation or junctional.

    `p_log_odds` has the shape (leads, beats).
    """
    if not lead.assumes_sinus or not len(beats):
        return lead
    unseen = find_runs(running_median(p_log_odds, _P_BEATS).max(axis=0) < _MIN_P_LOG_ODDS)
    holes = [Span(int(start), int(stop), "") for start, stop in _borders(beats)[unseen]]
    rhythms = lead.annotations.rhythms
    sinus = cut_out(spans_of(rhythms, SINUS), holes)
    kept = sorted([*sinus, *(span for span in rhythms if span.name != SINUS)])
    return replace(lead, annotations=replace(lead.annotations, rhythms=tuple(kept)))


def _borders(beats: np.ndarray) -> np.ndarray:
    return np.concatenate([beats[:1], (beats[:-1] + beats[1:]) // 2, beats[-1:]])


def rhythms_from_beats(beats: np.ndarray, classes: np.ndarray, fs: float) -> tuple[Span, ...]:
    """Return the episodes that annotated beats leave no doubt of: steady sinus rhythm, and steady runs of S beats."""
    if len(beats) < _STEADY_BEATS:
        return ()
    rr_s = np.maximum(np.diff(beats, prepend=2 * beats[0] - beats[1]), 1) / fs
    steps = np.abs(np.diff(np.log(rr_s), prepend=np.log(rr_s[0])))
    normal = classes == "N"
    between_normals = normal & np.roll(normal, 1) & np.roll(normal, 2)
    unsteady = running_median(np.where(between_normals, steps, np.nan), _STEADY_BEATS) > _MAX_SINUS_STEP
    names = np.where(~unsteady & (np.convolve(normal, np.ones(9) / 9, "same") > _MIN_NORMAL_SHARE), SINUS, "")
    names = names.astype(object)
    for first, last in find_runs(classes == "S", longer_than=2):
        steady = np.median(steps[first:last]) < _MAX_RUN_STEP and np.median(rr_s[first:last]) < _MAX_RUN_RR_S
        names[first:last] = SUPRAVENTRICULAR_RUN if steady and last - first >= _MIN_RUN_BEATS else ""
    borders = _borders(beats)
    spans = [(borders[rows], name) for name in (SINUS, SUPRAVENTRICULAR_RUN) for rows in find_runs(names == name)]
    return tuple(sorted(Span(int(start), int(stop), name) for (start, stop), name in spans))


def with_tachycardia_beats(lead: Example) -> Example:
    """Mark the beats of a lead at `FS` that has only rhythms, where a ventricular tachycardia is plainly periodic."""
    pieces = []
    for start, stop in span_rows(lead.annotations.rhythms, VENTRICULAR_RUN).astype(np.int64):
        for first in range(start, stop - _PIECE + 1, _PIECE):
            pieces.append(first + mark_periodic_beats(lead.signal[first : first + _PIECE].astype(float)))
    pieces = [beats for beats in pieces if len(beats)]
    if not pieces:
        return lead
    beats = np.concatenate(pieces)
    annotations = replace(lead.annotations, beats=beats, classes=np.full(len(beats), "V"))
    return replace(lead, annotations=annotations, all_beats=np.array([beats[[0, -1]] for beats in pieces], float))
