"""Take beats out of a real lead, and leave their P waves standing.

Few training patients have AV block. A spliced P wave is smoother than a real one, so from splices alone the segmenter
would take a sharp lone P wave for a beat.
"""

from dataclasses import replace

import numpy as np
from scipy.ndimage import gaussian_filter1d

from beatprint.core.fiducials import PEAK
from beatprint.core.spans import in_spans
from beatprint.training.augment.examples import Example
from beatprint.transforms.conditioning import FS

# In samples from a beat; generous, so that none of a QRS is left and none of a P wave is lost.
_QRS_ONSET = -int(0.07 * FS)
_LATEST_T_OFFSET = int(0.6 * FS)
_P_ONSET = -int(0.26 * FS)

_MIN_RR_S = 0.62  # at faster rates the T wave cannot be parted from the next P wave
_CONDUCTED = (1, 7)  # beats between two that are taken out
_STANDSTILL_SHARE = 0.25
_STANDSTILL_BEATS = (2, 12)
_NOISE_GAINS = (0.4, 1.2)  # of the resting line, against the lead's own noise


def with_blocked_beats(example: Example, rng: np.random.Generator) -> Example:
    """Put a resting line in place of the QRS-T of some beats that are not known to be ectopic.

    The lead is at `FS`. Its rhythm labels no longer hold, and are dropped.
    """
    old = example.annotations
    rows = _draw_blocked(len(old.beats) - 1, rng)
    beats = old.beats[rows]
    following = old.beats[rows + 1]
    is_plain = np.isin(old.classes[rows], ["N", ""]) & (following - beats > _MIN_RR_S * FS) & (beats > -_QRS_ONSET)
    spans = np.column_stack([beats + _QRS_ONSET, np.minimum(beats + _LATEST_T_OFFSET, following + _P_ONSET)])[is_plain]
    if not len(spans):
        return example

    signal = example.signal.copy()
    noise = gaussian_filter1d(rng.standard_normal(len(signal)), sigma=rng.uniform(0.3, 0.8))
    noise *= rng.uniform(*_NOISE_GAINS) * _roughness(signal) / _roughness(noise)
    for start, stop in spans:
        signal[start:stop] = np.linspace(signal[start], signal[stop], stop - start) + noise[start:stop]
    kept = ~in_spans(old.beats, spans)
    waves = {wave: points[~in_spans(points[:, PEAK], spans)] for wave, points in old.waves.items()}
    annotations = replace(old, beats=old.beats[kept], classes=old.classes[kept], waves=waves, rhythms=())
    return replace(example, signal=signal, annotations=annotations)


def _draw_blocked(count: int, rng: np.random.Generator) -> np.ndarray:
    """Return the numbers of every so many beats, or of several in a row."""
    numbers = np.arange(count)
    if rng.random() < _STANDSTILL_SHARE:
        return numbers[rng.integers(max(count, 1)) :][: min(rng.integers(*_STANDSTILL_BEATS), count // 2)]
    period = rng.integers(*_CONDUCTED) + 1
    return numbers[rng.integers(period) :: period]


def _roughness(signal: np.ndarray) -> float:
    return float(np.median(np.abs(np.diff(signal, n=2))))
