"""One lead, conditioned and transformed: all that the segmenter observes.

The lead is resampled, band-passed and scaled. Its events are the fingerprints of a continuous wavelet transform, after
Senhadji, Thoraval and Carrault; each also gets Hilbert-Huang features (Huang et al. 1998, doi:10.1098/rspa.1998.0193).
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from beatprint.core.spans import Span, span_mask
from beatprint.observe.preprocessing.hum import remove_hum
from beatprint.observe.preprocessing.layout import Layout
from beatprint.observe.preprocessing.spikes import remove_spikes
from beatprint.observe.preprocessing.tones import remove_tones
from beatprint.observe.preprocessing.windows import PAD, signed_sqrt, stack_features
from beatprint.transforms.conditioning import FS, beat_heights, normalise, remove_wander, resample
from beatprint.transforms.cwt import PAPER_WAVELET, Wavelet
from beatprint.transforms.fingerprints import describe_fingerprints
from beatprint.transforms.kernels import extend, hann_taps, smooth
from beatprint.transforms.nlt import compressed_slope
from beatprint.transforms.running import Ragged, running_quantile
from beatprint.transforms.sifting import ENERGY, HILBERT_FEATURES, IMFS, hilbert_features, sift_modes

_TRACES = ("bandpassed", "lowpass_20hz", "lowpass_7hz", "detail", "slope_envelope", "curvature_envelope")
_DECIMATION = 2  # nothing above 41 Hz is left, so the transforms can run at half the rate
TRANSFORM_FS = FS // _DECIMATION
_MAX_AMPLITUDE = 50  # in beat amplitudes; a huge spike must not overflow the features
_CURVATURE_GAIN = 3  # brings a QRS's curvature to about the size of its slope

_CONTEXT_HALF_WINDOW_S = 8  # of each of the two windows of `amplitude_context`
_CONTEXT_QUANTILE = 0.8
_MAX_LOG_RATIO = 3.0

# Half-widths of Hann windows, in samples.
_LOWPASS_20HZ = 4
_LOWPASS_7HZ = 14
_SLOPE_SMOOTHING = 12
_CURVATURE_SMOOTHING = 10


@dataclass(frozen=True)
class FrontEndSettings:
    """The denoiser, if any; the wavelet; and the fewest levels that make a fingerprint an event.

    `remove_interference` says whether mains hum and pacing pulses are first taken out, at the signal's own rate, and
    `remove_tones` whether any other steady hum is.
    """

    denoiser: str | None = None
    wavelet: Wavelet = PAPER_WAVELET
    shortest: int = 9
    remove_interference: bool = True
    remove_tones: bool = True


@dataclass(frozen=True, eq=False)
class PreprocessedLead:
    """A lead at `FS`, with beats about 1 high. The six traces have `PAD` samples before sample 0 and after the last.

    It may hold several leads, far apart on one time axis: see `join_leads`.

    Attributes
    ----------
    layout : Layout
        Where each lead lies.
    bandpassed, lowpass_20hz, lowpass_7hz : traces
        The lead from 0.5 Hz up to 41 Hz, to about 20 Hz and to about 7 Hz.
    detail : trace
        `bandpassed` less `lowpass_7hz`: the band of the QRS.
    slope_envelope, curvature_envelope : traces
        The running root mean square of the first and second difference. Electrode motion hardly raises the second.
    valid : bool array of shape (samples,)
        False in the lead's bad segments.
    beat_amplitude : array of shape (seconds + 1,)
        What the lead was divided by, at each whole second.
    amplitude_ratios : array of shape (seconds + 1, 2)
        The log ratio of `beat_amplitude` to the higher ones before it, and after it.
    events : int array
        The sample of each fingerprint.
    signs, descriptors, hht : arrays with a row for each event
        Its polarity, its fingerprint's descriptors, and its Hilbert-Huang features.
    """

    layout: Layout
    bandpassed: np.ndarray
    lowpass_20hz: np.ndarray
    lowpass_7hz: np.ndarray
    detail: np.ndarray
    slope_envelope: np.ndarray
    curvature_envelope: np.ndarray
    valid: np.ndarray
    beat_amplitude: np.ndarray
    amplitude_ratios: np.ndarray
    events: np.ndarray
    signs: np.ndarray
    descriptors: np.ndarray
    hht: np.ndarray

    def __len__(self) -> int:
        return len(self.valid)

    @cached_property
    def valid_edges(self) -> np.ndarray:
        """The sorted samples at which a lead, or a bad segment, starts or stops."""
        changes = np.flatnonzero(self.valid[1:] != self.valid[:-1]) + 1
        return np.array(sorted({*changes.tolist(), *self.layout.starts.tolist(), *self.layout.stops.tolist()}))


def join_leads(leads: Sequence[PreprocessedLead]) -> PreprocessedLead:
    """Return single leads as one, with gaps between them that are not valid and that no window spans."""
    if len(leads) == 1:
        return leads[0]
    layout = Layout.of([len(lead) for lead in leads])

    def lay(field: str, step: int = 1) -> np.ndarray:
        parts = [getattr(lead, field) for lead in leads]
        starts = (layout.starts // step).tolist()
        joined = np.zeros((starts[-1] + len(parts[-1]), *parts[-1].shape[1:]), parts[-1].dtype)
        for start, part in zip(starts, parts, strict=True):
            joined[start : start + len(part)] = part
        return joined

    return PreprocessedLead(
        layout=layout,
        **{field: lay(field) for field in (*_TRACES, "valid")},
        beat_amplitude=lay("beat_amplitude", step=FS),
        amplitude_ratios=lay("amplitude_ratios", step=FS),
        events=layout.join([lead.events for lead in leads]),
        signs=np.concatenate([lead.signs for lead in leads]),
        descriptors=np.concatenate([lead.descriptors for lead in leads]),
        hht=np.concatenate([lead.hht for lead in leads]),
    )


def _amplitude_ratios(beat_amplitude: np.ndarray) -> np.ndarray:
    leads, seconds = beat_amplitude.shape
    padded = np.full((leads, seconds + 2 * _CONTEXT_HALF_WINDOW_S), np.nan, np.float32)
    logs = padded[:, _CONTEXT_HALF_WINDOW_S:-_CONTEXT_HALF_WINDOW_S]
    np.log(beat_amplitude, out=logs, where=np.isfinite(beat_amplitude))
    high = running_quantile(padded, _CONTEXT_HALF_WINDOW_S, _CONTEXT_QUANTILE)
    ratios = np.stack([logs - high[:, :seconds], logs - high[:, -seconds:]], axis=-1)
    ratios[np.isnan(ratios)] = 0
    return ratios.clip(-_MAX_LOG_RATIO, _MAX_LOG_RATIO)


def amplitude_context(lead: PreprocessedLead, samples: np.ndarray) -> np.ndarray:
    """Return how tall the signal at each sample is against the 16 s before and after: shape (samples, 2).

    Conditioning scales up whatever is tallest, so only this shows that in a ventricular standstill that is a P wave.
    """
    return lead.amplitude_ratios.take((samples + FS // 2) // FS, axis=0, mode="clip")


def remove_interference(signal: np.ndarray, fs: float, front_end: FrontEndSettings) -> tuple[np.ndarray, np.ndarray]:
    """Return gap-free leads, with time on the last axis, without hum; and without pacing pulses too."""
    if not front_end.remove_interference:
        return signal, signal
    with_spikes = remove_hum(signal, fs)
    if front_end.remove_tones:
        with_spikes = remove_tones(with_spikes, fs)
    return with_spikes, remove_spikes(with_spikes, fs)


def preprocess_lead(
    signal: np.ndarray,
    fs: float,
    front_end: FrontEndSettings,
    *,
    first: float = 0.0,
    bad_segments: tuple[Span, ...] = (),
) -> PreprocessedLead:
    """As `preprocess_leads`, for one lead."""
    (lead,) = preprocess_leads(signal[None], fs, front_end, first=first, bad_segments=[bad_segments])
    return lead


def preprocess_leads(
    signals: np.ndarray, fs: float, front_end: FrontEndSettings, *, first: float, bad_segments: Sequence[Sequence[Span]]
) -> list[PreprocessedLead]:
    """Condition gap-free leads from their fractional sample `first` on, and describe the events outside bad segments.

    `signals` has the shape (leads, samples). Each step runs once for all of them, and none affects another's result.
    """
    if front_end.denoiser:
        from beatprint.transforms.denoisers import DENOISERS

        signals = np.array([DENOISERS[front_end.denoiser](signal, fs) for signal in signals], np.float32)

    bandpassed = remove_wander(resample(signals, fs, first))
    valid = np.array([_valid_samples(spans, bandpassed.shape[1], fs, first) for spans in bad_segments])
    beat_amplitude = beat_heights(bandpassed, valid)
    bandpassed = normalise(bandpassed, beat_amplitude)
    np.clip(bandpassed, -_MAX_AMPLITUDE, _MAX_AMPLITUDE, out=bandpassed)

    rows = {
        "valid": valid,
        "beat_amplitude": beat_amplitude,
        "amplitude_ratios": _amplitude_ratios(beat_amplitude),
        **_describe_events(bandpassed, valid, front_end),
        **_filter_traces(extend(bandpassed, PAD)),
    }
    layout = Layout.of([valid.shape[1]])
    return [PreprocessedLead(layout, **{name: own[lead] for name, own in rows.items()}) for lead in range(len(signals))]


def _valid_samples(bad_segments: Sequence[Span], samples: int, fs: float, first: float) -> np.ndarray:
    rows = [(round((start - first) * FS / fs), round((stop - first) * FS / fs)) for start, stop, *_ in bad_segments]
    return ~span_mask(rows, samples)


def _describe_events(bandpassed: np.ndarray, valid: np.ndarray, front_end: FrontEndSettings) -> dict[str, Any]:
    """Return the fields of `PreprocessedLead` that have a row for each event, as a list with each lead's."""
    decimated = np.ascontiguousarray(bandpassed[:, ::_DECIMATION])
    modes = sift_modes(decimated)
    described = []
    for lead, transformed in enumerate(compressed_slope(decimated, TRANSFORM_FS)):
        positions, signs, descriptors = describe_fingerprints(
            transformed, TRANSFORM_FS, front_end.wavelet, front_end.shortest
        )
        events = np.rint(_DECIMATION * positions).astype(np.int64)
        kept = np.flatnonzero(valid[lead, events])
        events = events[kept]
        hht = hilbert_features(modes[:, lead], TRANSFORM_FS, events // _DECIMATION)
        described.append((events, signs[kept], descriptors.take(kept, 0), hht))

    events_by_lead, signs_by_lead, descriptors_by_lead, hht_by_lead = zip(*described, strict=True)
    by_lead = Ragged([len(own) for own in events_by_lead])
    hht = np.concatenate(hht_by_lead)
    hht[..., ENERGY] = np.sqrt(hht[..., ENERGY])
    return {
        "events": events_by_lead,
        "signs": signs_by_lead,
        "descriptors": by_lead.split(signed_sqrt(np.concatenate(descriptors_by_lead))),
        "hht": by_lead.split(signed_sqrt(hht.reshape(len(hht), IMFS * HILBERT_FEATURES))),
    }


def _filter_traces(bandpassed: np.ndarray) -> dict[str, np.ndarray]:
    """Return the six traces of `PreprocessedLead`, with a row for each of the padded leads."""
    lowpass_7hz = smooth(bandpassed, hann_taps(_LOWPASS_7HZ))
    slope_energy, curvature_energy = _squared_differences(bandpassed)
    return {
        "bandpassed": bandpassed,
        "lowpass_20hz": smooth(bandpassed, hann_taps(_LOWPASS_20HZ)),
        "lowpass_7hz": lowpass_7hz,
        "detail": bandpassed - lowpass_7hz,
        "slope_envelope": np.sqrt(smooth(slope_energy, hann_taps(_SLOPE_SMOOTHING))),
        "curvature_envelope": np.sqrt(smooth(curvature_energy, hann_taps(_CURVATURE_SMOOTHING))),
    }


def _squared_differences(leads: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the squares of the central first difference and of the second difference."""
    steps = np.diff(leads)
    slopes, curvatures = differences = np.zeros((2, *leads.shape), np.float32)
    np.add(steps[:, 1:], steps[:, :-1], out=slopes[:, 1:-1])
    np.subtract(steps[:, 1:], steps[:, :-1], out=curvatures[:, 1:-1])
    curvatures *= _CURVATURE_GAIN
    differences *= differences
    return slopes, curvatures


def edge_distances(lead: PreprocessedLead, samples: np.ndarray) -> np.ndarray:
    """Return the root of the seconds, up to one, since the valid signal began and until it ends: shape (samples, 2)."""
    edges = lead.valid_edges
    following = edges.searchsorted(lead.layout.clip(samples), "right")
    distances = stack_features({"since": samples - edges[following - 1], "until": edges[following] - samples})
    return np.sqrt(np.clip(distances / FS, 0, 1))
