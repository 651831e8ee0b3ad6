"""Give model-labelled beats to records that have one label only, from what their leads show together.

The label says what is there: a strip with "PVC" has a V beat, and a true alarm of tachycardia a run of them. The leads
say which beats those are.
"""

from dataclasses import replace

import numpy as np

from beatprint.core.annotations import WAVES
from beatprint.core.fiducials import QRS, P, assign_waves_to_beats
from beatprint.core.rhythms import (
    AF_RHYTHMS,
    ASYSTOLE,
    ATRIAL_FIBRILLATION,
    AV_BLOCK,
    PACED,
    SINUS,
    SUPRAVENTRICULAR_RUN,
    VENTRICULAR_RUN,
)
from beatprint.core.spans import Span, find_runs, merge_spans
from beatprint.observe.observations import Observations
from beatprint.observe.profiles import COLUMN, GROUP
from beatprint.training.agreed_waves import has_agreed_beats
from beatprint.training.augment.examples import Example
from beatprint.transforms.conditioning import FS

_CLEAR_LOG_ODDS = 3.0
_CLEAR_SHARE = 0.8
# Correlations with the usual QRS, in all the leads at once.
_ALIKE = 0.88
_UNLIKE = 0.78
# Ratios of the interval before a beat to the median one, and of the interval after it to that before.
_EARLY = 0.86
_ON_TIME = 0.93
_RESET = 1.13
_WIDE_QRS_S = 0.115
_BEFORE_ALARM_S = 20  # the usual beat is that of the minutes before
_FEWEST_RUN_BEATS = 4
_SLOWEST_RUN_S = 0.65
_SUSTAINED_S = 6
_SHORTEST_ASYSTOLE_S = 3.5
_CLEAR_QUALITY = 0.5
_EDGE_S = 0.1


def with_strip_beats(lead: Example, observed: Observations) -> Example | None:
    """Give a clear strip its beats, with "?" for a class that stays open; and plain sinus rhythm its waves."""
    rhythm = next((span.name for span in lead.annotations.rhythms), "")
    fiducials = observed.fiducials
    beats = fiducials.qrs_peaks.astype(np.int64)
    if len(observed.profiles) > 1:
        is_clear = has_agreed_beats(observed)
    else:  # one lead cannot show which beats are ectopic
        is_plain = (rhythm == SINUS and lead.without_ectopy) or rhythm == ATRIAL_FIBRILLATION
        odds = fiducials.log_odds[fiducials.kinds == QRS]
        is_clear = is_plain and int((odds > _CLEAR_LOG_ODDS).sum()) > _CLEAR_SHARE * len(beats)
    if not is_clear or not rhythm:
        return None
    annotations = replace(lead.annotations, beats=beats, classes=_strip_classes(lead, observed, rhythm))
    clear_p_waves = np.count_nonzero(fiducials.log_odds[fiducials.kinds == P] > _CLEAR_LOG_ODDS)
    if rhythm == SINUS and lead.without_ectopy and clear_p_waves > _CLEAR_SHARE * len(beats):
        of_beats = fiducials.take(assign_waves_to_beats(fiducials, FS) >= 0)  # a lone P wave is false here
        waves = {wave: of_beats.points[of_beats.kinds == kind] for kind, wave in enumerate(WAVES)}
        annotations = replace(annotations, waves=waves)
    return replace(lead, annotations=annotations, all_beats=beats[None, [0, -1]] + np.array([-_EDGE_S, _EDGE_S]) * FS)


def _strip_classes(lead: Example, observed: Observations, rhythm: str) -> np.ndarray:
    rr = np.diff(observed.centres, prepend=np.nan, append=np.nan)
    median_rr = np.nanmedian(rr)
    before = rr[:-1]
    after = rr[1:]
    likeness = _likeness(observed, ~(before < median_rr))
    is_alike = likeness > _ALIKE
    classes = np.full(len(likeness), "?")
    if rhythm == PACED:
        classes[is_alike] = "Q"
        return classes
    if rhythm == SUPRAVENTRICULAR_RUN:
        classes[is_alike & (np.abs(before / median_rr - 1) < 1 - _ON_TIME)] = "S"
    elif rhythm in (*AF_RHYTHMS, AV_BLOCK):
        classes[is_alike] = "N"
    elif lead.without_ectopy:
        classes[likeness > _UNLIKE] = "N"
    else:
        follows_alike = np.append(True, is_alike[:-1])
        is_on_time = ~(before < _ON_TIME * median_rr) & ~((after > _RESET * before) & (before < median_rr))
        classes[is_alike & (is_on_time | ("S" not in lead.ectopy) & ~follows_alike)] = "N"
        is_early = follows_alike & (before < _EARLY * median_rr) & ~(after < _RESET * before)
        classes[is_early & (is_alike | ("V" not in lead.ectopy)) & ("S" in lead.ectopy)] = "S"
    is_whole = np.abs(observed.centres - observed.samples / 2) < observed.samples / 2 - 2 * _EDGE_S * FS
    classes[(likeness < _UNLIKE) & is_whole & ("V" in lead.ectopy)] = "V"
    return classes


def _likeness(observed: Observations, usual: np.ndarray) -> np.ndarray:
    """Return each QRS's correlation with the median of the `usual` ones, over all the leads."""
    shapes = observed.profiles[..., GROUP["qrs"]].astype(np.float32) * np.sqrt(
        observed.profiles[..., [COLUMN["quality"]]]
    )
    template = np.median(shapes[:, usual], axis=1, keepdims=True)
    weighted = (shapes * template).sum(axis=(0, 2))
    return weighted / np.sqrt(np.square(shapes).sum(axis=(0, 2)) * np.square(template).sum() + 1e-9)


def with_alarm_beats(lead: Example, observed: Observations) -> Example:
    """Mark the beats wherever some lead is clear, and narrow a true alarm's rhythm down to where it shows."""
    beats = observed.fiducials.qrs_peaks.astype(np.int64)
    earlier = beats < observed.samples - _BEFORE_ALARM_S * FS
    rhythms = lead.annotations.rhythms
    if earlier.sum() < _FEWEST_RUN_BEATS:
        return replace(lead, annotations=replace(lead.annotations, rhythms=()))
    rr_s = np.diff(beats, prepend=-np.inf) / FS
    likeness = _likeness(observed, earlier)
    is_narrow = observed.profiles[..., COLUMN["qrs_width_s"]].max(axis=0) < _WIDE_QRS_S
    is_on_time = np.abs(rr_s / np.median(rr_s) - 1) < 1 - _ON_TIME
    classes = np.where((likeness > _ALIKE) & is_narrow & is_on_time & (rr_s > 0.5), "N", "?")
    cause = rhythms[0] if rhythms else Span(0, 0, "")
    if cause.name == VENTRICULAR_RUN:
        runs = _runs(beats >= cause.start, likeness < _UNLIKE, rr_s)
        for first, stop in runs:
            classes[first:stop] = "V"
        rhythms = tuple(Span(int(beats[first]), int(beats[stop - 1]), cause.name) for first, stop in runs)
    elif cause.name == ASYSTOLE:
        edges = np.append(beats, observed.samples)
        stopped = np.flatnonzero((np.diff(edges) > _SHORTEST_ASYSTOLE_S * FS) & (edges[1:] > cause.start))
        rhythms = tuple(Span(int(edges[row]), int(edges[row + 1]), ASYSTOLE) for row in stopped)
    is_clear = observed.profiles[..., COLUMN["quality"]].max(axis=0) > _CLEAR_QUALITY
    is_steady = is_clear[1:] & is_clear[:-1] & (rr_s[1:] < 1.5 * np.median(rr_s))
    all_beats = merge_spans(np.column_stack([beats[:-1], beats[1:]])[is_steady]).astype(float)
    return replace(
        lead, annotations=replace(lead.annotations, beats=beats, classes=classes, rhythms=rhythms), all_beats=all_beats
    )


def _runs(is_late: np.ndarray, is_unlike: np.ndarray, rr_s: np.ndarray) -> np.ndarray:
    """Return rows of first beat and stop for the fast runs of odd beats; without any, for a fast end of the record."""
    runs = find_runs(is_late & is_unlike, _FEWEST_RUN_BEATS - 1)
    runs = runs[[np.median(rr_s[first + 1 : stop]) < _SLOWEST_RUN_S for first, stop in runs]] if len(runs) else runs
    last = np.cumsum(rr_s[::-1])[::-1] < _SUSTAINED_S
    if not len(runs) and last.any() and rr_s[last].max() < _SLOWEST_RUN_S and rr_s[last].mean() < 0.45:
        return find_runs(last)
    return runs
