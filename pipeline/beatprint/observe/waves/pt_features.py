"""Features for the emissions of P and T: an event's waveform in the lead and in its template, and its timing."""

import numpy as np

from beatprint.learning.onnx_model import Features
from beatprint.observe.preprocessing.lead import PreprocessedLead, amplitude_context, edge_distances
from beatprint.observe.preprocessing.windows import PAD, offsets_ms, sample_windows, stack_features, time_between
from beatprint.observe.waves.template import LocalTemplate
from beatprint.transforms.conditioning import FS

_QRS_CORE = int(0.05 * FS)  # on each side of a beat
_TEMPLATE_FINE = offsets_ms((-160, -16, 16), (16, 160, 16))
_TEMPLATE_WIDE = offsets_ms((-480, -192, 32), (192, 480, 32))
_LEAD_WINDOW = offsets_ms((-320, -160, 52), (-120, -20, 20), (20, 120, 20), (164, 320, 52))

_GATE_WINDOW = offsets_ms((-180, -120, 60), (-72, -24, 24), (24, 72, 24), (120, 180, 60))
# Times are capped where they stop telling waves apart.
_MAX_DISTANCE_S = 1.6
_T_RANGE_S = 0.6
_P_RANGE_S = 0.35
_CORRECTED_T_RANGE_S = 0.8


def events_between(lead: PreprocessedLead, beats: np.ndarray) -> np.ndarray:
    """Return the indices of the events that lie outside the core of every QRS."""
    _, since_s, until_s = time_between(beats, lead.events, _MAX_DISTANCE_S)
    return np.flatnonzero(np.minimum(since_s, until_s) > (_QRS_CORE + 0.5) / FS)


def events_to_score(template: LocalTemplate) -> np.ndarray:
    """Return the indices of the events between a template's beats. A lead with no beat has none."""
    chosen = events_between(template.lead, template.beats)
    return chosen[template.has_beats(template.lead.events[chosen])]


def wave_gate_features(lead: PreprocessedLead, template: LocalTemplate, chosen: np.ndarray) -> Features:
    """Return the few features by which many events can be seen to lie between the waves."""
    samples = lead.events[chosen]
    _, since_s, until_s = time_between(template.beats, samples, _MAX_DISTANCE_S)
    levels = template.lowpassed[samples + PAD]
    return {
        "descriptors": lead.descriptors.take(chosen, 0),
        "echo": sample_windows(template.lowpassed, samples, _GATE_WINDOW, lead.signs[chosen], levels),
        "timing": np.sqrt(stack_features({"since": since_s, "until": until_s})),
    }


def wave_features(lead: PreprocessedLead, template: LocalTemplate, chosen: np.ndarray) -> Features:
    """Return each chosen event's features. The waveform's polarity is normalised, so that the event is a peak."""
    samples = lead.events[chosen]
    signs = lead.signs[chosen]
    template_levels = template.lowpassed[samples + PAD]
    lead_levels = lead.lowpass_20hz[samples + PAD]
    return {
        "descriptors": lead.descriptors.take(chosen, 0),
        "hht": lead.hht.take(chosen, 0),
        "waveform.echo_fine": sample_windows(template.lowpassed, samples, _TEMPLATE_FINE, signs, template_levels),
        "waveform.echo_wide": sample_windows(template.lowpassed, samples, _TEMPLATE_WIDE, signs, template_levels),
        "waveform.own": sample_windows(lead.lowpass_20hz, samples, _LEAD_WINDOW, signs, lead_levels),
        "amplitude": amplitude_context(lead, samples),
        **timing_features(lead, template, samples, signs),
    }


def timing_features(
    lead: PreprocessedLead, template: LocalTemplate, samples: np.ndarray, signs: np.ndarray
) -> Features:
    """Return where each sample lies in its RR interval, and that interval's features. There must be a beat."""
    following, since_s, until_s = time_between(template.beats, samples, _MAX_DISTANCE_S)
    interval = following + lead.layout.numbers(samples)
    timing = {
        "root_since": np.sqrt(since_s),
        "root_until": np.sqrt(until_s),
        "since": np.minimum(since_s, _T_RANGE_S),
        "until": np.minimum(until_s, _P_RANGE_S),
        "since_by_bazett": np.minimum(since_s / np.sqrt(template.intervals.seconds[interval]), _CORRECTED_T_RANGE_S),
        "phase": since_s / (since_s + until_s),
        "concordance": template.qrs_areas[interval] * signs,  # a wide QRS is followed by a T of the other sign
    }
    return {
        "timing": stack_features(timing),
        "beats": template.rr_features.take(interval, 0),
        "edges": edge_distances(lead, samples),
    }
