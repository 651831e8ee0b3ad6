"""What the rhythm and the classes, once known, rule out."""

from collections.abc import Sequence

import numpy as np

from beatprint.beats.classes import N, Q, S, V
from beatprint.core.fiducials import OFFSET, ONSET, PEAK, QRS, Fiducials, P
from beatprint.core.rhythms import AF_RHYTHMS, VENTRICULAR_RUN
from beatprint.core.spans import Span, in_spans, span_rows

_SPIKE_DISTANCE_S = 0.016
_SUSTAINED_S, _VENTRICULAR_ODDS = 10, 10.0


def _in_fibrillation(samples: np.ndarray, rhythms: Sequence[Span]) -> np.ndarray:
    return in_spans(samples, span_rows(rhythms, *AF_RHYTHMS))


def merge_s_into_n_in_af(probabilities: np.ndarray, beats: np.ndarray, rhythms: Sequence[Span]) -> np.ndarray:
    """In fibrillation and flutter a conducted beat may come at any time, so what spoke for S speaks for N."""
    out, rows = probabilities.copy(), _in_fibrillation(beats, rhythms)
    out[rows, N], out[rows, S] = out[rows, N] + out[rows, S], 0
    return out


def boost_v_in_sustained_vt(
    probabilities: np.ndarray, beats: np.ndarray, rhythms: Sequence[Span], fs: float
) -> np.ndarray:
    """In a sustained ventricular run, flutter and fibrillation among them, only a plainly conducted beat is not V."""
    runs = [span for span in rhythms if span.name == VENTRICULAR_RUN and span.stop - span.start > _SUSTAINED_S * fs]
    out = probabilities.copy()
    out[in_spans(beats, runs), V] *= _VENTRICULAR_ODDS
    return out / out.sum(axis=1, keepdims=True)


def drop_p_in_af_and_pacing(fiducials: Fiducials, classes: np.ndarray, rhythms: Sequence[Span], fs: float) -> Fiducials:
    """There is no P wave in fibrillation or flutter, and what runs straight into a paced QRS is its spike."""
    paced = np.zeros(len(fiducials.kinds), bool)
    paced[fiducials.kinds == QRS] = classes == Q
    spike = np.append(
        paced[1:] & (fiducials.points[1:, ONSET] - fiducials.points[:-1, OFFSET] < _SPIKE_DISTANCE_S * fs), False
    )
    return fiducials.take(
        (fiducials.kinds != P) | ~(spike[: len(paced)] | _in_fibrillation(fiducials.points[:, PEAK], rhythms))
    )
