"""Make abnormal shapes out of real beats: ventricular, aberrant and paced beats, bundle blocks and U waves."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.ndimage import gaussian_filter1d, median_filter

from beatprint.core.fiducials import OFFSET, PEAK
from beatprint.training.augment.beat_bank import QRS_ROW, T_ROW, BeatBank, Snippet
from beatprint.transforms.conditioning import FS

# Against the beat's height. After a P wave, only the spike tells pacing from a bundle block.
_FAINTEST_SPIKE = {"paced": 0.2, "tracking": 0.5}
_REAL_PACED_SHARE = 0.3  # of paced shapes, that start from a paced beat and not from a ventricular one
_REAL_SHARE = 0.8  # of abnormal shapes, that start from a real abnormal beat
_INVERTED_SHARE = 0.4  # that point against the base's normal beats

# Ranges of the factor by which a QRS is widened.
_ABERRANT_WIDENING = (1.0, 1.3)
_VENTRICULAR_WIDENING = (1.35, 2.1)
_BUNDLE_BLOCK_WIDENING = (1.3, 1.9)
_WIDEST_QRS_S = 0.2
_BUNDLE_BLOCK_BEATS = 12
_BORROWED_BLOCK_SHARE = 0.5
_QRS_HALF_WIDTH_S = 0.04  # a widened QRS starts earlier by so much for each added width
_OWN_T_GAIN = 0.4  # what is left of a widened beat's own T wave
_TALL_SPIKE_SHARE = 0.5  # of the sharp ones
_SPIKE_SAMPLES = 9  # what a median filter of this length removes is a spike
_TALLEST_P = 0.5  # against the QRS
_MOVING_SHARE = 0.12  # of a QRS's largest deflection


def warp(snippet: Snippet, before: float, after: float, pivot: float) -> Snippet:
    """Stretch a snippet in time by one factor up to the time `pivot`, and by another from there on."""

    def move(times: np.ndarray) -> np.ndarray:
        return np.where(times < pivot, times * before, pivot * before + (times - pivot) * after)

    times = move(snippet.times)
    return Snippet(times[0], np.interp(np.arange(times[0], times[-1]), times, snippet.samples), move(snippet.points))


def _draw_snippet(by_patient: Sequence[Sequence[Snippet]], rng: np.random.Generator) -> Snippet:
    snippets = by_patient[int(rng.integers(len(by_patient)))]
    return snippets[int(rng.integers(len(snippets)))]


def abnormal_shape(
    shape: str, base: BeatBank, others: Sequence[BeatBank], height: float, rng: np.random.Generator
) -> Snippet:
    """Return a real beat of that shape where a bank has one; or else a normal beat, widened, with an opposed T wave."""
    label = "Q" if shape == "paced" and rng.random() < _REAL_PACED_SHARE else "V"
    real = [bank.complexes[label] for bank in others if bank.complexes[label]]
    is_real = bool(real) and shape != "aberrant" and rng.random() < _REAL_SHARE
    if is_real:
        snippet = _draw_snippet(real, rng)
        qrs_stretch = rng.uniform(0.88, 1.12)
        t_stretch = rng.uniform(0.9, 1.1)
        snippet = warp(snippet, qrs_stretch, t_stretch, snippet.points[QRS_ROW, OFFSET])
    else:
        snippet = _draw_snippet([bank.complexes["N"] for bank in (base, *others) if bank.complexes["N"]], rng)
        widening = rng.uniform(*(_ABERRANT_WIDENING if shape == "aberrant" else _VENTRICULAR_WIDENING))
        snippet = _widen(snippet, widening, rng)

    samples = snippet.samples / (np.ptp(snippet.samples) + 1e-9)
    has_own_spike = is_real and label == "Q"
    if shape in _FAINTEST_SPIKE and not has_own_spike:
        samples = samples + _pacing_spike(snippet, _FAINTEST_SPIKE[shape], rng)

    gain = np.exp(rng.normal(0.15, 0.45) if shape == "ventricular" else rng.normal(0, 0.3))
    like_base = np.sign(max(samples, key=abs) * max(base.complexes["N"][0].samples, key=abs))
    polarity = rng.choice([-1, 1], p=[_INVERTED_SHARE, 1 - _INVERTED_SHARE])
    return snippet._replace(samples=samples * height * gain * like_base * polarity)


def with_bundle_block(base: BeatBank, others: Sequence[BeatBank], rng: np.random.Generator) -> BeatBank:
    """Widen every normal beat alike, as few training patients have a bundle branch block.

    At times a real ventricular shape takes their place. Paced beats are made from those shapes too, so only the spike
    is then left to tell pacing by.
    """
    widening = rng.uniform(*_BUNDLE_BLOCK_WIDENING)
    seed = rng.integers(2**32)  # the same for every beat
    normals = [
        _widen(each, widening, np.random.default_rng(seed)) for each in base.complexes["N"][:_BUNDLE_BLOCK_BEATS]
    ]
    if rng.random() < _BORROWED_BLOCK_SHARE:
        normals = [abnormal_shape("ventricular", base, others, np.ptp(normals[0].samples), rng)]
    advance = _QRS_HALF_WIDTH_S * FS * (widening - 1)
    p_waves = [snippet._replace(start=snippet.start - advance) for snippet in base.p_waves]
    return replace(base, p_waves=p_waves, complexes=base.complexes | {"N": normals})


def with_u_waves(base: BeatBank, rng: np.random.Generator) -> BeatBank:
    """Add a U wave after each T wave, up to half as tall again, which is to be taken for neither T nor P."""
    delay = rng.uniform(0.06 * FS, 0.11 * FS)
    width = rng.uniform(0.035 * FS, 0.055 * FS)
    size = rng.uniform(0.2, 1.5)

    def add_u_wave(snippet: Snippet) -> Snippet:
        snippet = snippet._replace(samples=np.pad(snippet.samples, (0, int(0.2 * FS))))
        t_height = np.interp(snippet.points[T_ROW, PEAK], snippet.times, snippet.samples)
        height = np.clip(size * t_height, -0.05, 0.2)
        u_wave = height * np.exp(-(((snippet.times - snippet.points[T_ROW, OFFSET] - delay) / width) ** 2))
        return snippet._replace(samples=snippet.samples + u_wave)

    return replace(base, complexes=base.complexes | {"N": [add_u_wave(snippet) for snippet in base.complexes["N"]]})


def without_t_waves(base: BeatBank) -> BeatBank:
    """Give every normal beat a flat ST-T."""

    def flatten(snippet: Snippet) -> Snippet:
        qrs_offset = snippet.points[QRS_ROW, OFFSET]
        return snippet._replace(samples=snippet.samples * np.interp(snippet.times - qrs_offset, [0, 0.04 * FS], [1, 0]))

    return replace(base, complexes=base.complexes | {"N": [flatten(snippet) for snippet in base.complexes["N"]]})


def with_small_qrs(base: BeatBank, rng: np.random.Generator) -> BeatBank:
    """Make every normal QRS narrower, and lower against its P wave."""
    narrowing, p_gain = rng.uniform([0.55, 1], [1, 3])
    normals = [warp(each, narrowing, 1, each.points[QRS_ROW, OFFSET]) for each in base.complexes["N"]]
    p_gain = min(p_gain, _TALLEST_P * np.ptp(normals[0].samples) / (np.ptp(base.p_waves[0].samples) + 1e-9))
    p_waves = [each._replace(samples=p_gain * each.samples) for each in base.p_waves]
    return replace(base, p_waves=p_waves, complexes=base.complexes | {"N": normals})


def spike_of(paced: Snippet) -> Snippet:
    """Return the pacing spike alone. It keeps its size, however little of the ventricle it captures."""
    return paced._replace(samples=paced.samples - median_filter(paced.samples, _SPIKE_SAMPLES))


def _widen(snippet: Snippet, factor: float, rng: np.random.Generator) -> Snippet:
    """Stretch and slur a QRS, and give it a T wave of the other sign, as slow conduction does."""
    most = max(_WIDEST_QRS_S * FS / np.ptp(snippet.points[QRS_ROW]), 1)
    snippet = warp(snippet, before=min(factor, most), after=0.9, pivot=snippet.points[QRS_ROW, OFFSET])
    samples = gaussian_filter1d(snippet.samples, sigma=2.5 * factor - 2.2)
    times = snippet.times

    qrs_onset, _, qrs_offset = snippet.points[QRS_ROW]
    t_onset, t_peak, t_offset = snippet.points[T_ROW]
    qrs_area = samples[(times >= qrs_onset) & (times <= qrs_offset)].sum()
    phase = np.interp(times, [(qrs_offset + t_onset) / 2, t_peak, t_offset], [0, 1, 0])
    t_wave = np.sin(np.pi / 2 * phase) ** 2
    t_height = -np.sign(qrs_area) * np.ptp(samples) * rng.uniform(0.15, 0.45) * min(2 * factor - 2, 1)
    return snippet._replace(samples=np.where(times > qrs_offset, _OWN_T_GAIN, 1) * samples + t_height * t_wave)


def _pacing_spike(snippet: Snippet, faintest: float, rng: np.random.Generator) -> np.ndarray:
    """Return a stimulus where the QRS starts to move: sharp, or as smeared as a Holter's tape leaves it."""
    moving = np.abs(snippet.samples) > _MOVING_SHARE * np.abs(snippet.samples).max()
    latency = rng.integers(0, 9)  # in samples, like the widths below
    since = np.arange(len(snippet.samples)) - max(int(moving.argmax() - latency), 5)

    pulse_width = rng.uniform(0.3, 2.8)
    tail_size = rng.uniform(-0.3, 0.5)
    tail_length = rng.uniform(2, 14)
    pulse = np.exp(-((since / pulse_width) ** 2))
    tail = tail_size * np.exp(-np.abs(since) / tail_length) * (since > 0)
    size = np.exp(rng.uniform(np.log(faintest), 0.2)) * rng.choice([-1, 1])
    if pulse_width < 1 and rng.random() < _TALL_SPIKE_SHARE:
        size *= rng.uniform(2, 10)
        tail /= 5
    return np.where(tail > 0, np.maximum(pulse, tail), pulse + tail) * size
