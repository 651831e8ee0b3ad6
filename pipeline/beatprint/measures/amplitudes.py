"""The amplitudes in each lead of the median normal beat."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from beatprint.core.fiducials import QRS, P, T
from beatprint.measures.median_beat import MedianBeat

AMPLITUDES = ("p_amplitude", "q_amplitude", "r_amplitude", "s_amplitude", "t_amplitude", "st_level")
_MIN_R_SHARE = 0.04  # of the QRS's height; a smaller rise is no R wave


def measure_leads(beat: MedianBeat | None, leads: Sequence[str]) -> pd.DataFrame:
    """Return a row of `AMPLITUDES` for each lead, from the level just before the QRS; missing without a beat."""
    values = np.full((len(leads), len(AMPLITUDES)), np.nan)
    if beat is not None:
        q_r_s = [_q_r_s(qrs) for qrs in beat.wave(QRS).T]
        values = np.column_stack([_extreme(_p_wave(beat)), q_r_s, _extreme(beat.wave(T)), beat.st_level])
    return pd.DataFrame({"lead": pd.Series(leads, dtype=object)} | dict(zip(AMPLITUDES, values.T, strict=True)))


def _p_wave(beat: MedianBeat) -> np.ndarray:
    """The atria repolarise under the PR segment, so P is measured from the line that joins its own ends."""
    wave = beat.wave(P)
    return wave - np.linspace(wave[0], wave[-1], len(wave)) if len(wave) else wave


def _extreme(wave: np.ndarray) -> np.ndarray:
    if not len(wave):
        return np.full(wave.shape[1], np.nan)
    return wave[np.abs(wave).argmax(axis=0), np.arange(wave.shape[1])]


def _q_r_s(qrs: np.ndarray) -> tuple[float, float, float]:
    """Q is the lowest point before the first rise above the baseline, and S the lowest after. A QS complex is all Q."""
    if not len(qrs) or not np.isfinite(qrs).all():
        return np.nan, np.nan, np.nan
    # A raised ST segment lifts the end of a QS complex, and that is no R wave.
    is_top = np.append(np.diff(qrs) < 0, False)
    tops = np.flatnonzero(is_top & (qrs > _MIN_R_SHARE * np.ptp(qrs)))
    if not len(tops):
        return qrs.min(initial=0), 0.0, 0.0
    return qrs[: tops[0]].min(initial=0), qrs[tops].max(), qrs[tops[0] :].min(initial=0)
