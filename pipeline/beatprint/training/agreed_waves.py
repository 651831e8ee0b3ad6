"""Let twelve leads teach one: the waves on which a strip's leads agree are model-labelled targets for each lead."""

from dataclasses import replace

import numpy as np

from beatprint.core.annotations import WAVES, Annotations
from beatprint.core.fiducials import OFFSET, QRS, Fiducials, P, T, assign_waves_to_beats, points_by_beat
from beatprint.core.rhythms import ATRIAL_FIBRILLATION, ATRIAL_FLUTTER, PACED, SINUS, SUPRAVENTRICULAR_RUN
from beatprint.observe.observations import Observations
from beatprint.training.augment.examples import Example, no_spans
from beatprint.transforms.conditioning import FS

_FEWEST_BEATS = 4
_MIN_QRS_LOG_ODDS = 1.5  # of the leads together
_MIN_WAVE_LOG_ODDS = 1.0
_MIN_P_SHARE = 0.7  # of the beats in sinus rhythm; with fewer, the leads have missed them
_P_FREE_S = 0.2  # before a beat in flutter, in which neither a P nor a T wave is marked
_EDGE_S = 0.1
_HIDES_T = (ATRIAL_FLUTTER, SUPRAVENTRICULAR_RUN)


def has_agreed_beats(observed: Observations) -> bool:
    """Whether a strip's leads, taken together, leave no doubt of any beat."""
    odds = observed.fiducials.log_odds[observed.fiducials.kinds == QRS]
    return len(odds) >= _FEWEST_BEATS and odds.min() > _MIN_QRS_LOG_ODDS and not observed.unusable


def agreed_marks(lead: Example, observed: Observations) -> Annotations | None:
    """Return the beats, and those of their waves that the leads agree on and the strip's rhythm allows."""
    if not has_agreed_beats(observed):
        return None
    rhythm = next((span.name for span in lead.annotations.rhythms), "")
    fiducials = observed.fiducials
    is_clear = (fiducials.log_odds > _MIN_WAVE_LOG_ODDS) & (assign_waves_to_beats(fiducials, FS) >= 0)
    is_p = is_clear & (fiducials.kinds == P)
    beats = fiducials.qrs_peaks.astype(np.int64)
    is_p &= rhythm == SINUS and is_p.sum() >= _MIN_P_SHARE * len(beats)
    is_t = is_clear & (fiducials.kinds == T) & (rhythm not in _HIDES_T)
    fiducials = fiducials.take(is_p | is_t | (fiducials.kinds == QRS))
    points = fiducials.points + fiducials.fractions
    waves = {wave: points[fiducials.kinds == kind] for kind, wave in enumerate(WAVES)}
    label = "" if lead.without_ectopy and rhythm != PACED else "?"
    return Annotations(beats, np.full(len(beats), label, "U1"), waves, lead.annotations.rhythms)


def with_marks(lead: Example, marks: Annotations) -> Example:
    """Give a lead its model-labelled marks. An interval counts as complete only if it has all that its rhythm has."""
    beats = marks.beats
    rhythm = next((span.name for span in marks.rhythms), "")
    fiducials = Fiducials.from_waves(marks.waves)
    p, _, t = points_by_beat(fiducials, assign_waves_to_beats(fiducials, FS))
    has_t = np.isfinite(t[:-1, OFFSET])
    intervals = np.column_stack([beats[:-1], beats[1:]]).astype(float)
    all_waves = no_spans()
    if rhythm == SINUS:
        all_waves = intervals[has_t & np.isfinite(p[1:]).all(axis=1)]
    elif rhythm == ATRIAL_FIBRILLATION:
        all_waves = intervals[has_t]
    elif rhythm == ATRIAL_FLUTTER:
        all_waves = intervals[np.diff(beats) > 3 * _P_FREE_S * FS, 1:] + [-_P_FREE_S * FS, 0]
    all_beats = beats[None, [0, -1]] + np.array([-_EDGE_S, _EDGE_S]) * FS
    return replace(lead, annotations=marks, all_beats=all_beats, all_waves=all_waves)
