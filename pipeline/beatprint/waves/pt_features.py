"""What the emissions of P, T and the gaps see: an event in the lead and in its echo, and its place between beats."""

import numpy as np

from beatprint.learning.onnx_model import Features
from beatprint.preprocessing.lead import PAD, PreprocessedLead, columns, context, edge_distances, offsets_ms
from beatprint.transforms.conditioning import FS
from beatprint.waves.template import LocalTemplate

_QRS_CORE = int(0.05 * FS)
_FARTHEST_S = 1.6
_ECHO_FINE = offsets_ms((-160, -16, 16), (16, 160, 16))
_ECHO_WIDE = offsets_ms((-480, -192, 32), (192, 480, 32))
_OWN = offsets_ms((-320, -160, 52), (-120, -20, 20), (20, 120, 20), (164, 320, 52))


def events_between(lead: PreprocessedLead, beats: np.ndarray) -> np.ndarray:
    """The indices of the events that lie outside the core of every QRS."""
    starts, stops = np.searchsorted(beats, lead.events - _QRS_CORE), np.searchsorted(beats, lead.events + _QRS_CORE + 1)
    return np.flatnonzero(starts == stops)


def wave_features(lead: PreprocessedLead, echo: LocalTemplate, chosen: np.ndarray) -> Features:
    """Each chosen event's features. The waveform is turned so that the event is a peak, whatever the polarity."""
    samples, signs = lead.events[chosen], lead.signs[chosen]
    levels = echo.soft[samples + PAD]
    return {
        "descriptors": lead.descriptors.take(chosen, 0),
        "hht": lead.hht.take(chosen, 0),
        "waveform.echo_fine": context(echo.soft, samples, _ECHO_FINE, signs, levels),
        "waveform.echo_wide": context(echo.soft, samples, _ECHO_WIDE, signs, levels),
        "waveform.own": context(lead.soft, samples, _OWN, signs, lead.soft[samples + PAD]),
        **timing_features(lead, echo, samples, signs),
    }


def timing_features(lead: PreprocessedLead, echo: LocalTemplate, samples: np.ndarray, signs: np.ndarray) -> Features:
    """Where each sample lies between two beats, and what those beats are like. There must be a beat."""
    gap = np.searchsorted(echo.beats, samples, "right")
    bounds = np.concatenate([[-np.inf], echo.beats, [np.inf]])
    since, until = (np.minimum(d / FS, _FARTHEST_S) for d in (samples - bounds[gap], bounds[gap + 1] - samples))
    gaps, areas = echo.gaps
    return {
        "timing": columns(
            np.sqrt(since),
            np.sqrt(until),
            np.minimum(since, 0.6),
            np.minimum(until, 0.35),
            np.minimum(since / np.sqrt(echo.rr_s[gap]), 0.8),
            since / (since + until),
            areas[gap] * signs,
        ),
        "beats": gaps.take(gap, 0),
        "edges": edge_distances(lead, samples),
    }
