"""Draw marked waves out, each part by itself, over all that hearts do; and give them other ST segments and T waves.

Few annotated patients have a wide QRS, a long PR or a long QT. From them alone, a model answers with the mean.
The leads are at `FS`.
"""

from dataclasses import replace

import numpy as np
from scipy.ndimage import gaussian_filter1d

from beatprint.core.fiducials import OFFSET, ONSET, PEAK, Fiducials, assign_waves_to_beats, points_by_beat
from beatprint.training.augment.examples import Example, beat_height, resting_noise
from beatprint.transforms.conditioning import FS

# A beat's marks. Each but the last starts a part, which is stretched by a factor of its own.
_P_ONSET, _P_OFFSET, _QRS_ONSET, _QRS_PEAK, _QRS_OFFSET, _T_ONSET, _T_PEAK, _T_OFFSET = range(8)

# For each interval, the probability that it is drawn anew, and its range in seconds.
_P_WIDTH = (0.25, (0.07, 0.17))
_PR = (0.25, (0.11, 0.6))
_QRS = (0.6, (0.06, 0.23))
_JT = (0.55, (0.19, 0.62))
_WAVE_FACTORS = (0.65, 2.6)
_SEGMENT_FACTORS = (0.3, 20.0)
_REST_FACTORS = (0.15, 1.6)  # of the time from a T wave to the next beat
_LONGEST_REST_S = 1.2
_SLOW_REST = (0.2, (0.5, 1.6))  # of a bradycardia
_QRS_SKEW = 0.3  # the deviation of the log ratio of its two halves' factors
_SMOOTHED_FROM = 1.6  # a factor from which a part needs its noise back

_T_SHAPES = {"notched": 0.25, "two_humps": 0.25, "late": 0.25, "flat": 0.25}
_T_HEIGHTS = (0.06, 0.55)  # in beat heights
_LATE_QT_S = (0.5, 0.75)
_ST_SHIFT = 0.45  # its deviation
_HIDES_T_SHIFT = 0.1
_CLEAR_ST_SHIFT = 0.4  # beyond which the QRS has no end that could be marked


def with_drawn_out_waves(example: Example, rng: np.random.Generator) -> Example:
    """Stretch or squeeze each part of every marked beat alike."""
    marks = _marks_by_beat(example)
    lengths_s = _finite_median(np.diff(marks)) / FS
    factors = np.ones(len(example.signal))
    rests = np.column_stack([marks[:-1, _T_OFFSET], np.fmin(marks[1:, _P_ONSET], marks[1:, _QRS_ONSET])])
    rests = rests[np.diff(rests).ravel() < _LONGEST_REST_S * FS]
    _fill(factors, rests, _draw_rest_factor(np.diff(rests) / FS, rng))
    for part, factor in enumerate(_draw_factors(lengths_s, rng)):
        _fill(factors, marks[:, part : part + 2], factor)
    factors = np.exp(gaussian_filter1d(np.log(factors), 1))
    old = np.arange(len(factors))
    new = np.append(0, np.cumsum(factors[:-1]))
    sources = np.interp(np.arange(int(new[-1]) + 1), new, old)
    signal = np.interp(sources, old, example.signal)
    signal += resting_noise(example.signal, len(signal), rng) * (factors[sources.astype(int)] > _SMOOTHED_FROM)
    return example.moved(signal, lambda samples: np.interp(samples, old, new) + samples - np.clip(samples, 0, old[-1]))


def _marks_by_beat(example: Example) -> np.ndarray:
    """Return the eight marks of each marked beat, NaN where it lacks one. A missing T onset is guessed."""
    fiducials = Fiducials.from_waves(example.annotations.waves)
    p, qrs, t = points_by_beat(fiducials, assign_waves_to_beats(fiducials, FS))
    t_onsets = np.where(np.isnan(t[:, ONSET]), (qrs[:, OFFSET] + t[:, PEAK]) / 2, t[:, ONSET])
    return np.column_stack([p[:, ONSET], p[:, OFFSET], qrs, t_onsets, t[:, PEAK], t[:, OFFSET]])


def _finite_median(values: np.ndarray) -> np.ndarray:
    return np.ma.median(np.ma.masked_invalid(values), axis=0).filled(0).clip(1) if len(values) else np.ones(_T_OFFSET)


def _fill(factors: np.ndarray, spans: np.ndarray, factor: float) -> None:
    for start, stop in np.rint(spans[np.isfinite(spans).all(axis=1)]).astype(int).clip(0):
        factors[start:stop] = factor


def _draw_rest_factor(rests_s: np.ndarray, rng: np.random.Generator) -> float:
    probability, range_s = _SLOW_REST
    if len(rests_s) and rng.random() < probability:
        return float(np.clip(rng.uniform(*range_s) / max(np.median(rests_s), 1 / FS), *_SEGMENT_FACTORS))
    return float(np.exp(rng.uniform(*np.log(_REST_FACTORS))))


def _draw_factors(lengths_s: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Return a factor for each part, given its usual length."""

    def added_s(interval: tuple[float, tuple[float, float]], parts: slice) -> float:
        probability, range_s = interval
        return (rng.uniform(*range_s) - lengths_s[parts].sum()) * (rng.random() < probability)

    factors = np.ones(len(lengths_s))
    factors[_P_ONSET] += added_s(_P_WIDTH, slice(_P_OFFSET)) / lengths_s[_P_ONSET]
    factors[_P_OFFSET] += added_s(_PR, slice(_QRS_ONSET)) / lengths_s[_P_OFFSET]
    qrs = slice(_QRS_ONSET, _QRS_OFFSET)
    widening = 1 + added_s(_QRS, qrs) / lengths_s[qrs].sum()
    factors[qrs] = widening ** (1 + rng.normal(0, _QRS_SKEW) * np.array([-1, 1]))
    st_t = slice(_QRS_OFFSET, None)
    jt_s = added_s(_JT, st_t)
    shares = lengths_s[st_t] / lengths_s[st_t].sum()
    factors[st_t] += jt_s * (rng.dirichlet(0.5 + 3 * shares) if jt_s > 0 else shares) / lengths_s[st_t]
    is_segment = np.isin(np.arange(len(factors)), [_P_OFFSET, _QRS_OFFSET])
    return np.where(is_segment, factors.clip(*_SEGMENT_FACTORS), factors.clip(*_WAVE_FACTORS))


def with_other_t_waves(example: Example, rng: np.random.Generator) -> Example:
    """Notch every marked T wave, flatten it, or put one late hump or two in its place."""
    shape = rng.choice(list(_T_SHAPES), p=list(_T_SHAPES.values()))
    notch = rng.uniform([0.35, 0.08, 0.3], [0.65, 0.2, 0.85])  # its place and width within the T wave, and its depth
    humps = _draw_humps(rng, count=1 + (shape == "two_humps"))
    signal = example.signal.astype(float)
    t_waves = example.annotations.waves["T"].copy()
    for marks in _marks_by_beat(example):
        junction, onset, peak, offset = marks[_QRS_OFFSET:]
        if not 0 <= junction < offset - 0.1 * FS or not offset < len(signal) - 1 or not onset < offset:
            continue
        samples = np.arange(round(junction), round(offset) + 1)
        smooth = gaussian_filter1d(signal[samples], 2, mode="nearest")
        wave = smooth - np.linspace(smooth[0], smooth[-1], len(smooth))
        row = t_waves[:, PEAK] == peak
        if shape == "notched":
            place, width, depth = notch
            signal[samples] -= wave * depth * np.exp(-((((samples - onset) / (offset - onset) - place) / width) ** 2))
            continue
        signal[samples] -= wave
        t_waves[row] = np.nan
        if shape != "flat":
            phases = np.linspace(0, 1, len(samples))
            new = sum(height * np.sin(np.interp(phases, at, [0, np.pi / 2, np.pi])) ** 2 for height, *at in humps)
            signal[samples] += new
            t_waves[row] = junction + humps[0, 1] * len(samples), samples[np.abs(new).argmax()], offset
    waves = example.annotations.waves | {"T": t_waves[np.isfinite(t_waves[:, PEAK])]}
    return replace(example, signal=signal.astype(np.float32), annotations=replace(example.annotations, waves=waves))


def _draw_humps(rng: np.random.Generator, count: int) -> np.ndarray:
    """Return a row for each hump: its height, and its onset, peak and offset as shares of the ST-T."""
    height = np.exp(rng.uniform(*np.log(_T_HEIGHTS))) * rng.choice([-1, 1], p=[0.35, 0.65])
    if count == 1:
        onset = rng.uniform(0.15, 0.7)
        return np.array([[height, onset, onset + rng.uniform(0.48, 0.68) * (1 - onset), 1]])
    onset = rng.uniform(0.03, 0.3)
    width = rng.uniform(0.57, 0.72) * (1 - onset)  # so that the two overlap, as a T wave and a U wave do not
    second = height * rng.uniform(0.55, 1.4)
    return np.array([[height, onset, onset + 0.53 * width, onset + width], [second, 1 - width, 1 - 0.45 * width, 1]])


def with_late_t_waves(example: Example, rng: np.random.Generator) -> Example:
    """Add a hump long after every beat, and leave it unmarked."""
    height, *shares = _draw_humps(rng, count=1)[0]
    phases = np.linspace(0, 1, int(rng.uniform(*_LATE_QT_S) * FS))
    hump = height * np.sin(np.interp(phases, shares, [0, np.pi / 2, np.pi])) ** 2
    samples = len(example.signal)
    impulses = np.bincount(example.annotations.beats.clip(0, samples - 1), minlength=samples)
    return replace(example, signal=(example.signal + np.convolve(impulses, hump)[:samples]).astype(np.float32))


def with_shifted_st(example: Example, rng: np.random.Generator) -> Example:
    """Raise or depress the ST segment of every marked beat, up to about the QRS's height."""
    shift = rng.normal(0, _ST_SHIFT)
    start, top, shoulder = rng.uniform([0, 0.5, 0.3], [0.6, 1.5, 0.7])
    signal = example.signal.astype(float)
    added = np.zeros(len(signal))
    marks = _marks_by_beat(example)
    for peak, junction, offset in marks[:, [_QRS_PEAK, _QRS_OFFSET, _T_OFFSET]]:
        if peak < junction < offset:
            samples = np.arange(max(int(peak), 0), min(int(offset), len(signal)))
            rise = peak + np.sort([start, top]) * (junction - peak)
            corners = [*rise, max(junction + shoulder * (offset - junction), rise[1]), max(offset, rise[1])]
            added[samples] += shift * np.interp(samples, corners, [0, 1, 0.9, 0])
    signal += gaussian_filter1d(added, 1.5)
    waves = {wave: rows.copy() for wave, rows in example.annotations.waves.items()}
    waves["T"][:, ONSET] = np.nan
    if abs(shift) > _HIDES_T_SHIFT:  # the T wave is then all of the ST-T, and has no peak of its own
        for junction, peak, offset in marks[:, [_QRS_OFFSET, _T_PEAK, _T_OFFSET]]:
            waves["T"][waves["T"][:, PEAK] == peak, PEAK] = np.fmin(peak, 0.4 * junction + 0.6 * offset)
    if abs(shift) > _CLEAR_ST_SHIFT:
        waves["QRS"][:, OFFSET] = np.nan
    signal = (signal / beat_height(signal, FS)).astype(np.float32)
    return replace(example, signal=signal, annotations=replace(example.annotations, waves=waves))
