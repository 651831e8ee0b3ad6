"""QRS candidates, and the features by which the first pass of the detector scores them: each event's own waveform."""

from typing import NamedTuple

import numpy as np

from beatprint.learning.onnx_model import Features
from beatprint.observe.preprocessing.layout import Layout
from beatprint.observe.preprocessing.lead import PreprocessedLead, amplitude_context, edge_distances
from beatprint.observe.preprocessing.windows import PAD, non_max_suppression, offsets_ms, sample_windows
from beatprint.observe.waves.alignment import centre_beats
from beatprint.transforms.conditioning import FS
from beatprint.transforms.kernels import hann_taps, smooth

SAME_BEAT = int(0.12 * FS)  # candidates this close are one beat
_RIVAL_DISTANCE = int(0.06 * FS)
_MIN_LOG_ODDS = -5.5  # below which a candidate is dropped after the first pass

_FINE_WINDOW = offsets_ms((-120, 120, 8))
_WIDE_WINDOW = offsets_ms((-520, -148, 28), (148, 580, 24))
_NEAR_SLOPE_WINDOW = offsets_ms((-400, 400, 50))
_CURVATURE_WINDOW = offsets_ms((-300, -120, 90), (-60, 60, 30), (120, 300, 90))
_FAR_SLOPE_WINDOW = offsets_ms((-2000, -480, 160), (480, 2000, 160))
_GATE_SLOPE_WINDOW = offsets_ms((-400, -160, 80), (-100, 100, 50), (160, 400, 80))
_FAR_DECIMATION = 8
_FAR_SMOOTHING = 3  # in decimated samples, so that no beat falls between two of the far offsets


class QrsCandidates(NamedTuple):
    """Sorted samples at which a QRS may lie, and the log odds that it does."""

    samples: np.ndarray
    log_odds: np.ndarray

    def take(self, rows: np.ndarray) -> "QrsCandidates":
        """Return the candidates that an index or a mask picks."""
        return QrsCandidates(self.samples[rows], self.log_odds[rows])

    def split(self, layout: Layout) -> list["QrsCandidates"]:
        """Return each lead's candidates, in its own samples."""
        by_lead = layout.by_lead(self.samples)
        return list(map(QrsCandidates, by_lead.split(layout.own(self.samples)), by_lead.split(self.log_odds)))

    def strongest(self) -> "QrsCandidates":
        """Return, sorted, the candidates that have no likelier one within `SAME_BEAT`."""
        ordered = self.take(np.argsort(self.samples, kind="stable"))
        return ordered.take(non_max_suppression(ordered.samples, ordered.log_odds, SAME_BEAT))


def prominent_events(lead: PreprocessedLead) -> np.ndarray:
    """Return the indices of the events that stand out from their nearest rivals. A QRS always owns one."""
    indices = lead.events + PAD
    prominence = np.abs(lead.detail[indices]) + lead.slope_envelope[indices]
    return non_max_suppression(lead.events, prominence, _RIVAL_DISTANCE)


def qrs_gate_features(lead: PreprocessedLead, chosen: np.ndarray) -> Features:
    """Return the few features by which most events can be seen to be no QRS."""
    samples = lead.events[chosen]
    return {
        "descriptors": lead.descriptors.take(chosen, 0),
        "slopes": sample_windows(lead.slope_envelope, samples, _GATE_SLOPE_WINDOW),
    }


def local_features(lead: PreprocessedLead, chosen: np.ndarray) -> Features:
    """Return each chosen event's own features. The waveform's polarity is normalised, so that the event is a peak."""
    samples = lead.events[chosen]
    signs = lead.signs[chosen]
    levels = lead.lowpass_7hz[samples + PAD]
    return {
        "descriptors": lead.descriptors.take(chosen, 0),
        "hht": lead.hht.take(chosen, 0),
        "waveform.fine": sample_windows(lead.bandpassed, samples, _FINE_WINDOW, signs, levels),
        "waveform.wide": sample_windows(lead.lowpass_20hz, samples, _WIDE_WINDOW, signs, levels),
        "waveform.near_slopes": sample_windows(lead.slope_envelope, samples, _NEAR_SLOPE_WINDOW),
        "waveform.near_bends": sample_windows(lead.curvature_envelope, samples, _CURVATURE_WINDOW),
        "waveform.far_slopes": _far_slopes(lead, samples),
        "edges": edge_distances(lead, samples),
        "amplitude": amplitude_context(lead, samples),
    }


def _far_slopes(lead: PreprocessedLead, samples: np.ndarray) -> np.ndarray:
    """Sample a smoothed slope envelope up to two seconds away, where the neighbouring beats lie."""
    envelope = smooth(np.ascontiguousarray(lead.slope_envelope[::_FAR_DECIMATION]), hann_taps(_FAR_SMOOTHING))
    offsets = (_FAR_SLOPE_WINDOW + PAD) // _FAR_DECIMATION - PAD  # the padding is decimated too
    return sample_windows(envelope, samples // _FAR_DECIMATION, offsets)


def prune_candidates(lead: PreprocessedLead, candidates: QrsCandidates) -> QrsCandidates:
    """Return one centred candidate for each place that may hold a QRS."""
    possible = candidates.take(candidates.log_odds > _MIN_LOG_ODDS).strongest()
    centred = QrsCandidates(centre_beats(lead, possible.samples), possible.log_odds)
    return centred.strongest()  # centring may bring two together
