"""Take beats out of a real lead: leave their P waves standing, or stop the heart.

Few training patients have AV block. A spliced P wave is smoother than a real one, so from splices alone the segmenter
would take a sharp lone P wave for a beat.
"""

from dataclasses import replace

import numpy as np
from scipy.ndimage import gaussian_filter1d

from beatprint.core.fiducials import PEAK
from beatprint.core.rhythms import OTHER_RHYTHM
from beatprint.core.spans import Span, in_spans, overlay
from beatprint.training.augment.examples import Example, no_spans, resting_noise
from beatprint.training.augment.landmarks import LATEST_T_OFFSET, P_ONSET, QRS_ONSET
from beatprint.training.augment.noise import smooth_noise
from beatprint.transforms.conditioning import FS

_MIN_RR_S = 0.62  # at faster rates the T wave cannot be parted from the next P wave
_CONDUCTED = (1, 7)  # beats between two that are taken out
_STANDSTILL_SHARE = 0.25
_STANDSTILL_BEATS = (2, 25)
_BEATS_BEFORE_ASYSTOLE = 2
_ASYSTOLE_S = (1.5, 60)
_DRIFT_LOG10_SIZES = (-2.5, -0.9)  # in beat heights
_RIPPLE_SHARE = 0.5
_RIPPLE_SIZES = (0.012, 0.12)
_P_DEVIATIONS_S = (0.014, 0.035)


def with_blocked_beats(example: Example, rng: np.random.Generator) -> Example:
    """Put a resting line in place of the QRS-T of some beats that are not known to be ectopic.

    The lead is at `FS`. Its rhythm labels no longer hold, and are dropped.
    """
    old = example.annotations
    rows = _draw_blocked(len(old.beats) - 1, rng)
    beats = old.beats[rows]
    following = old.beats[rows + 1]
    is_plain = np.isin(old.classes[rows], ["N", ""]) & (following - beats > _MIN_RR_S * FS) & (beats > -QRS_ONSET)
    spans = np.column_stack([beats + QRS_ONSET, np.minimum(beats + LATEST_T_OFFSET, following + P_ONSET)])[is_plain]
    if not len(spans):
        return example

    signal = example.signal.copy()
    noise = resting_noise(signal, len(signal), rng)
    for start, stop in spans:
        signal[start:stop] = np.linspace(signal[start], signal[stop], stop - start) + noise[start:stop]
    kept = ~in_spans(old.beats, spans)
    waves = {wave: points[~in_spans(points[:, PEAK], spans)] for wave, points in old.waves.items()}
    annotations = replace(old, beats=old.beats[kept], classes=old.classes[kept], waves=waves, rhythms=())
    return replace(example, signal=signal, annotations=annotations, beating=no_spans())


def with_asystole(example: Example, rng: np.random.Generator) -> Example:
    """Stop the heart after some beat, for a while or to the end. The baseline goes on with its noise and its drift."""
    old = example.annotations
    if len(old.beats) < _BEATS_BEFORE_ASYSTOLE + 2:
        return example
    last = int(rng.integers(_BEATS_BEFORE_ASYSTOLE, len(old.beats) - 1))
    start = int(min(old.beats[last] + LATEST_T_OFFSET, old.beats[last + 1] + P_ONSET))
    resumes = old.beats[old.beats > start + np.exp(rng.uniform(*np.log(_ASYSTOLE_S))) * FS]
    stop = int(resumes[0] + P_ONSET) if len(resumes) else len(example.signal)
    if start < old.beats[last] - P_ONSET or stop - start < FS:
        return example
    signal = example.signal.copy()
    drift = smooth_noise(stop - start, rng.uniform(0.4, 3), rng) * 10 ** rng.uniform(*_DRIFT_LOG10_SIZES)
    drift = gaussian_filter1d(drift, FS / 10)
    line = np.linspace(signal[start] - drift[0], signal[stop - 1] - drift[-1], stop - start)
    signal[start:stop] = line + drift + resting_noise(signal, stop - start, rng)
    has_ripple = rng.random() < _RIPPLE_SHARE
    if has_ripple:
        signal[start:stop] += _ripple(stop - start, rng)
    stopped = [Span(start, stop, OTHER_RHYTHM)]
    kept = ~in_spans(old.beats, stopped)
    annotations = replace(
        old,
        beats=old.beats[kept],
        classes=old.classes[kept],
        waves={wave: points[~in_spans(points[:, PEAK], stopped)] for wave, points in old.waves.items()},
        rhythms=tuple(overlay(old.rhythms, stopped)),
    )
    known = np.array([[start, stop]], float)
    return replace(
        example,
        signal=signal,
        annotations=annotations,
        all_beats=np.vstack([example.all_beats, known]),
        all_waves=no_spans() if has_ripple else example.all_waves,
        beating=no_spans(),
    )


def _ripple(samples: int, rng: np.random.Generator) -> np.ndarray:
    """Return faint P waves. Scaled up to fill a silent lead, they look like the small beats after a drop in gain."""
    intervals = rng.uniform(0.5, 1.6) * FS * np.exp(rng.normal(0, rng.uniform(0.01, 0.25), samples // 50))
    places = np.cumsum(intervals) - rng.random() * intervals[0]
    impulses = np.bincount(places[places < samples].astype(np.int64), minlength=samples).astype(float)
    width = rng.uniform(*_P_DEVIATIONS_S) * FS
    humps = gaussian_filter1d(impulses, width) * width * np.sqrt(2 * np.pi)
    shape = rng.choice([-1, 1]) * humps + rng.normal(0, 0.7) * width * np.gradient(humps)
    return shape * np.exp(rng.uniform(*np.log(_RIPPLE_SIZES)))


def _draw_blocked(count: int, rng: np.random.Generator) -> np.ndarray:
    """Return the numbers of every so many beats, or of several in a row."""
    numbers = np.arange(count)
    if rng.random() < _STANDSTILL_SHARE:
        return numbers[rng.integers(max(count, 1)) :][: min(rng.integers(*_STANDSTILL_BEATS), count // 2)]
    period = rng.integers(*_CONDUCTED) + 1
    return numbers[rng.integers(period) :: period]
