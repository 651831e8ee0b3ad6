"""Tell whether a signal is the recording that some stored results, and the answers beside them, are about."""

import hashlib
import math
from typing import NamedTuple

import numpy as np

from beatprint.core.recording import Recording, Signal

_EXCERPTS = 16  # that are digested, spread over the recording
_EXCERPT_SAMPLES = 4096
_FEWEST_RISES = 100  # a flat lead is the same in every recording

_FEWEST_BEATS = 3
_MOST_BEATS = 200  # that are sought, spread over the recording
_REACH_S = 0.25  # on each side of a beat
_SPIKE_S = 0.02  # smoothing over this long leaves little of a pacing pulse
_QRS_S = 0.06
_MOST_LAG_S = 0.1  # of a QRS in one lead against another
_TOLERANCE_S = 0.025
_LEAST_SHARE = 0.5  # of the beats, that must be found
_RR_ERROR_SHARE = 1 / 3  # of the spread of the RR intervals
_RR_JITTER_S = 0.01  # between two leads


class Identity(NamedTuple):
    """What a folder of results says of its recording; empty where it does not. Release 0.2.0 wrote no digests."""

    name: str
    samples: int
    leads: tuple[str, ...]
    digests: tuple[str, ...]
    beats: np.ndarray


def lead_digests(signal: Signal) -> tuple[str, ...]:
    """Return a digest of each lead that is not flat. It is of where the lead rises, so units and offsets are alike."""
    count = min(math.ceil(len(signal) / _EXCERPT_SAMPLES), _EXCERPTS)
    starts = np.linspace(0, max(len(signal) - _EXCERPT_SAMPLES, 0), count).astype(int)
    samples = np.concatenate([signal[start : start + _EXCERPT_SAMPLES] for start in starts])
    rises = samples[1:] > samples[:-1]
    packed = (np.packbits(lead).tobytes() for lead in rises.T if lead.sum() >= _FEWEST_RISES)
    return tuple(hashlib.sha256(lead).hexdigest() for lead in packed)


def is_same_recording(stored: Identity, recording: Recording) -> bool:
    """Whether the recording has one of the stored leads, or else has its beats at the stored times."""
    samples = len(recording.signal)
    if stored.samples not in (0, samples):
        return False
    if stored.digests and set(stored.digests) & set(lead_digests(recording.signal)):
        return True
    reach = round(_REACH_S * recording.fs)
    beats = stored.beats[(stored.beats >= reach) & (stored.beats < samples - reach)]
    if len(beats) < _FEWEST_BEATS:
        return not stored.digests and stored.name in ("", recording.name)

    # Two steady hearts may beat at the same times. So a lead that has a stored name and other samples must follow
    # the changes of the RR intervals, however small they are.
    is_suspect = bool(stored.digests) and not set(stored.leads).isdisjoint(recording.leads)
    rr_s = np.diff(beats) / recording.fs
    allowed_s = _RR_ERROR_SHARE * np.median(np.abs(rr_s - np.median(rr_s)))
    if not is_suspect:
        allowed_s = max(allowed_s, _RR_JITTER_S, 1.5 / recording.fs)

    sought = beats[:: len(beats) // _MOST_BEATS + 1]
    steepest = [_steepest(recording.signal[beat - reach : beat + reach + 1], recording.fs) for beat in sought]
    lags_s = (np.array(steepest) - reach) / recording.fs
    usual_s = np.median(lags_s, axis=0)
    found_share = np.mean(np.abs(lags_s - usual_s) <= _TOLERANCE_S, axis=0)
    rr_error_s = np.median(np.abs(np.diff(lags_s, axis=0)), axis=0)
    return bool(np.any((np.abs(usual_s) <= _MOST_LAG_S) & (found_share >= _LEAST_SHARE) & (rr_error_s < allowed_s)))


def _steepest(window: np.ndarray, fs: float) -> np.ndarray:
    """Return for each lead the sample around which it is steepest: the middle of a QRS."""
    from scipy.ndimage import uniform_filter1d

    def smooth(values: np.ndarray, seconds: float) -> np.ndarray:
        length = round(seconds * fs)
        return uniform_filter1d(uniform_filter1d(values, length, axis=0), length, axis=0)

    samples = np.nan_to_num(np.asarray(window, float), posinf=0, neginf=0)
    slopes = np.gradient(smooth(samples, _SPIKE_S), axis=0)
    return smooth(slopes**2, _QRS_S).argmax(axis=0)
