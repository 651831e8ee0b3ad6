"""Features of a beat's own shape, and the comparison of its waveform with a template."""

from typing import NamedTuple

import numpy as np

from beatprint.interpret.beats.clusters import cluster_beats
from beatprint.observe.preprocessing.windows import LOG_ODDS_SCALE, QRS_LOG_ODDS_RANGE, Columns, signed_sqrt
from beatprint.observe.profiles import COLUMN, GROUP, WAVEFORM, spike_bins, window_part
from beatprint.transforms.kernels import kernel
from beatprint.transforms.running import Ragged

INTERVAL_SCALE = 10  # brings intervals in seconds to the size of the other features
_QRS_WIDTH_RANGE_S = (0.04, 0.3)
_MAX_LOG_GAIN = 6
_SLOPE_FLOOR = 1e-6
_SPIKE_FLOOR = 2e-3
_MAX_RELATIVE_AMPLITUDE = 2

# The parts of the waveform that are compared. The T wave before seldom reaches the late part of the P window.
PARTS = {
    "p": GROUP["p"],
    "late_p": window_part("p", -204, 0),  # the P window comes first in a row
    "qrs": GROUP["qrs"],
    "t": GROUP["t"],
}
_UPSTROKE = window_part("slopes", -80, -20)
_PACING_BINS = spike_bins(-152, 0)  # where a ventricular pacemaker's spike lies


class Comparison(NamedTuple):
    """How a part of each beat differs from a template.

    `distance` is the root of one less the correlation, `log_ratio` the log ratio of the sizes, and `log_residual` the
    log size of the difference.
    """

    distance: np.ndarray
    log_ratio: np.ndarray
    log_residual: np.ndarray


def common_scale(profiles: np.ndarray, by_lead: Ragged, columns: slice = WAVEFORM) -> np.ndarray:
    """Return the beats' waveforms on one scale for each lead, as conditioning shrinks those near tall ones."""
    return profiles[:, columns] * common_gains(profiles[:, COLUMN["log_amplitude"]], by_lead)[:, None]


def common_gains(log_amplitudes: np.ndarray, by_lead: Ragged) -> np.ndarray:
    """Return each beat's amplitude against the median one of its lead."""
    log_amplitudes = log_amplitudes.astype(np.float32)
    return np.exp(np.clip(log_amplitudes - by_lead.median(log_amplitudes), -_MAX_LOG_GAIN, _MAX_LOG_GAIN))


def cluster_by_qrs(profiles: np.ndarray) -> np.ndarray:
    """Return the cluster number of each of one lead's beats, by the shape of its QRS. The largest cluster is 0."""
    by_lead = Ragged([len(profiles)])
    return cluster_beats(common_scale(profiles, by_lead, GROUP["qrs"]), by_lead)


def log_size(profiles: np.ndarray, wave: str) -> np.ndarray:
    """Return the logarithm of the Euclidean norm of each beat's "p", "qrs" or "t" window."""
    window = profiles[:, GROUP[wave]]
    return np.log(np.einsum("nk,nk->n", window, window) + 1e-5) / 2


def log_pacing_spike(profiles: np.ndarray) -> np.ndarray:
    """Return the logarithm of the sharpest deflection just before each QRS."""
    return np.log(profiles[:, GROUP["spikes"]][:, _PACING_BINS].max(axis=1) + _SPIKE_FLOOR)


def morphology_features(profiles: np.ndarray) -> Columns:
    """Return measures of each beat that depend on neither gain nor polarity, each scaled to a range of about one."""
    slopes = profiles[:, GROUP["slopes"]] + _SLOPE_FLOOR
    steepest = slopes.max(axis=1)
    qrs_size = log_size(profiles, "qrs")
    log_spikes = np.log(profiles[:, GROUP["spikes"]] + _SPIKE_FLOOR)

    def sharpest(start_ms: int, stop_ms: int) -> np.ndarray:
        return log_spikes[:, spike_bins(start_ms, stop_ms)].max(axis=1)

    return {
        "qrs_width": np.clip(profiles[:, COLUMN["qrs_width_s"]], *_QRS_WIDTH_RANGE_S) * INTERVAL_SCALE,
        "qrs_onset": profiles[:, COLUMN["qrs_onset_s"]] * INTERVAL_SCALE,
        "slope_width": slopes.sum(axis=1) / steepest / 5,
        "steepness": np.log(steepest) - qrs_size,
        "t_over_qrs": log_size(profiles, "t") - qrs_size,
        # A paced beat is sharpest before its QRS, and a conducted one within it.
        "spike_over_upstroke": log_spikes[:, _PACING_BINS].max(axis=1) - np.log(slopes[:, _UPSTROKE].max(axis=1)),
        "spike_over_qrs": sharpest(-152, -44) - sharpest(-44, 140),
        "spike_over_st": sharpest(-152, 60) - sharpest(60, 260),
        "has_p": profiles[:, COLUMN["has_p"]],
        "log_odds": profiles[:, COLUMN["log_odds"]].clip(*QRS_LOG_ODDS_RANGE) / LOG_ODDS_SCALE,
    }


def slope_profile(profiles: np.ndarray) -> np.ndarray:
    """Return the slope and curvature envelopes across each QRS, against its steepest slope."""
    slopes = profiles[:, GROUP["slopes"]] + _SLOPE_FLOOR
    envelopes = np.hstack([slopes, profiles[:, GROUP["curvatures"]]])
    return np.sqrt(envelopes / slopes.max(axis=1, keepdims=True))


def _largest_deflection(qrs: np.ndarray) -> np.ndarray:
    return qrs[np.arange(len(qrs)), np.abs(qrs).argmax(axis=1), None]


def normalised_waveform(profiles: np.ndarray) -> np.ndarray:
    """Return a few samples of each QRS and T over the QRS's largest deflection, so that no gain or polarity shows."""
    qrs = profiles[:, GROUP["qrs"]]
    t = profiles[:, GROUP["t"]]
    samples = np.hstack([qrs[:, ::2], t[:, ::3]])
    largest = _largest_deflection(qrs)
    return np.clip(samples * largest / (largest**2 + 1e-6), -_MAX_RELATIVE_AMPLITUDE, _MAX_RELATIVE_AMPLITUDE)


def template_shape(templates: np.ndarray) -> np.ndarray:
    """Return the P and T windows of each beat's template over its QRS's largest deflection.

    They show flutter waves, an inverted P wave, or a second one.
    """
    largest = _largest_deflection(templates[:, GROUP["qrs"]])
    windows = np.hstack([templates[:, GROUP["p"]], templates[:, GROUP["t"]]])
    return signed_sqrt(np.clip(windows * largest / (largest**2 + 1e-6), -2, 2))


def compare_waveforms(waveforms: np.ndarray, templates: np.ndarray, *parts: str) -> dict[str, Comparison]:
    """Compare the named `PARTS` of each row with those of its own row of `templates`, after removing their means."""
    bounds = np.array([(PARTS[part].start, PARTS[part].stop) for part in parts])
    measures = _compare(waveforms, templates, bounds)
    return {part: Comparison(*measures[:, number].T) for number, part in enumerate(parts)}


@kernel
def _compare(waveforms: np.ndarray, templates: np.ndarray, bounds: np.ndarray) -> np.ndarray:
    out = np.empty((len(waveforms), len(bounds), 3), np.float32)
    for n in range(len(waveforms)):
        for part in range(len(bounds)):
            start = bounds[part, 0]
            stop = bounds[part, 1]
            a = waveforms[n, start:stop]
            b = templates[n, start:stop]
            width = np.float32(stop - start)
            sum_a = sum_b = aa = bb = ab = np.float32(0)
            for k in range(len(a)):
                sum_a += a[k]
                sum_b += b[k]
                aa += a[k] ** 2
                bb += b[k] ** 2
                ab += a[k] * b[k]
            aa = abs(aa - sum_a * sum_a / width) + np.float32(1e-6)
            bb = abs(bb - sum_b * sum_b / width) + np.float32(1e-6)
            ab -= sum_a * sum_b / width
            out[n, part, 0] = np.sqrt(max(1 - ab / np.sqrt(aa * bb), 0))
            out[n, part, 1] = np.log(aa / bb) / 2
            out[n, part, 2] = np.log(abs(aa + bb - 2 * ab) + np.float32(1e-5)) / 2
    return out
