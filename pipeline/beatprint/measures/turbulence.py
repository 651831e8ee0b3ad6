"""Heart rate turbulence: how the sinus rate answers a ventricular premature beat.

The measures are those of Schmidt et al. (1999, doi:10.1016/S0140-6736(98)08428-1), and the rules for choosing beats
those of the consensus of Bauer et al. (2008).
"""

import numpy as np

from beatprint.core.tables import Columns

FEWEST_V_BEATS = 5
_BEFORE = 5  # sinus intervals, whose mean is the reference
_AFTER = 15
_ONSET_INTERVALS = 2  # on each side
_SLOPE_INTERVALS = 5
_SINUS_MS = (300, 2000)
_MAX_STEP_MS = 200
_MAX_DEVIATION = 0.2  # of a sinus interval from the reference; the coupling interval and the pause must deviate as much


def turbulence(beats: Columns, nn_ms: np.ndarray) -> dict[str, float | None]:
    """Return `onset_percent` and `slope_ms_per_beat`, and the `v_beats` that they rest on; None with under five.

    `nn_ms` has each beat's normal-to-normal interval, or NaN.
    """
    before, after = _sinus_intervals_around_v_beats(beats, nn_ms)
    if len(before) < FEWEST_V_BEATS:
        return {"onset_percent": None, "slope_ms_per_beat": None, "v_beats": len(before)}
    onsets = after[:, :_ONSET_INTERVALS].sum(axis=1) / before[:, -_ONSET_INTERVALS:].sum(axis=1) - 1
    steps = np.arange(_SLOPE_INTERVALS) - (_SLOPE_INTERVALS - 1) / 2
    slopes = np.correlate(after.mean(axis=0), steps) / (steps @ steps)
    return {"onset_percent": 100 * onsets.mean(), "slope_ms_per_beat": slopes.max(), "v_beats": len(before)}


def _sinus_intervals_around_v_beats(beats: Columns, nn_ms: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return a row for each V beat that is premature, has a compensatory pause, and lies amid steady sinus rhythm."""
    rr_ms = beats["rr_ms"]
    rows = np.flatnonzero(beats["label"] == "V")
    rows = rows[(rows >= _BEFORE) & (rows + 1 + _AFTER < len(beats["sample"]))]
    before = nn_ms[rows[:, None] + np.arange(-_BEFORE, 0)]
    after = nn_ms[rows[:, None] + 2 + np.arange(_AFTER)]
    reference = before.mean(axis=1)

    is_valid = rr_ms[rows] <= (1 - _MAX_DEVIATION) * reference
    is_valid &= rr_ms[rows + 1] >= (1 + _MAX_DEVIATION) * reference
    for sinus in (before, after):
        is_valid &= ((sinus >= _SINUS_MS[0]) & (sinus <= _SINUS_MS[1])).all(axis=1)
        is_valid &= (np.abs(sinus / reference[:, None] - 1) <= _MAX_DEVIATION).all(axis=1)
        is_valid &= (np.abs(np.diff(sinus)) <= _MAX_STEP_MS).all(axis=1)
    return before[is_valid], after[is_valid]
