"""What each of the segmenter's MLPs should answer on annotated leads. The examples are at `FS`."""

from dataclasses import replace

import numpy as np

from beatprint.core.annotations import WAVES
from beatprint.core.fiducials import MAX_P_TO_QRS_S, OFFSET, ONSET, PEAK, QRS, P, T
from beatprint.core.spans import in_spans
from beatprint.learning.onnx_model import Features
from beatprint.learning.training_set import TrainingSet
from beatprint.observe.preprocessing.lead import PreprocessedLead
from beatprint.observe.preprocessing.windows import PAD
from beatprint.observe.waves.alignment import centre_beats, nearest
from beatprint.observe.waves.boundaries import UNIT, boundary_features
from beatprint.observe.waves.p_context import p_context_features
from beatprint.observe.waves.pt_features import events_to_score, wave_features, wave_gate_features
from beatprint.observe.waves.qrs_features import local_features, prominent_events, qrs_gate_features
from beatprint.observe.waves.segmenter import GAP, EventScores, QrsDetector
from beatprint.observe.waves.template import LocalTemplate
from beatprint.training.augment.examples import Example
from beatprint.transforms.conditioning import FS

GATE = "gate."  # leads the names of a gate's features

# Distances from an annotated beat, in samples at `FS`.
_IN_QRS = 0.075 * FS
_MAYBE_IN_QRS = 0.13 * FS  # events in between are left out
_SAME_QRS = 0.1 * FS
_MATCH_WINDOW = 0.15 * FS
_OTHER_BEAT = 0.2 * FS

_WAVE_SLACK = 0.012 * FS
_T_RISE = 0.17 * FS  # before the peak of a T wave whose onset is not annotated
_FLAT_T = 0.015  # in beat amplitudes; a lower T wave is taught as none
_FAINT_T = 0.03  # up to which it is left out
_T_HEIGHT_POINTS = 15
_JITTER = {P: 0.022 * FS, QRS: 0.006 * FS, T: 0.035 * FS}  # of the centre from which a boundary is regressed
_JITTER_SHARE = 0.17  # of a P or T wave's width, if that is more
_JITTER_FACTORS = [0.3, 1.3]  # as for the second and for the first regression
_DRAWS = 2  # centres for each wave
_QRS_WIDTHS_S = np.arange(0.08, 0.21, 0.02)  # between the groups that count alike
_MAX_WIDTH_WEIGHT = 10
_EASY_LOG_ODDS = 6.0
_EASY_SHARE = 0.2  # of the plainly right candidates, that are kept


def first_pass_table(example: Example, lead: PreprocessedLead) -> TrainingSet:
    """Tabulate whether each prominent event belongs to a QRS."""
    chosen = prominent_events(lead)
    samples = lead.events[chosen]
    _, distance = nearest(samples, example.annotations.beats)
    in_qrs = distance <= _IN_QRS
    known = _beats_known(example, samples) & (in_qrs | (distance > _MAYBE_IN_QRS))
    return TrainingSet.of(
        {**local_features(lead, chosen), **for_gate(qrs_gate_features(lead, chosen))}, in_qrs.astype(np.int8), known
    )


def for_gate(features: Features) -> Features:
    """Return a gate's features under names by which they can share a table with an emission's."""
    return {GATE + name: group for name, group in features.items()}


def refinement_table(
    example: Example, lead: PreprocessedLead, detector: QrsDetector, rng: np.random.Generator
) -> TrainingSet:
    """Tabulate whether each candidate is the nearest to a beat. Most plainly right ones are left out."""
    proposed = detector.propose(lead)
    latest = detector.refine(lead, proposed)
    rows, features = replace(detector, settled_log_odds=np.inf).context(lead, proposed, latest)
    closest, distance = nearest(example.annotations.beats, proposed.samples)
    targets = np.zeros(len(proposed.samples), np.int8)
    targets[closest[distance <= _MATCH_WINDOW]] = 1
    easy = (targets == 1) & (latest.log_odds > _EASY_LOG_ODDS)
    drawn = rng.random(len(easy)) < _EASY_SHARE
    weights = np.where(easy, drawn / _EASY_SHARE, 1) * _beats_known(example, proposed.samples)
    return TrainingSet.of(features, targets[rows], weights[rows])


def _beats_known(example: Example, samples: np.ndarray) -> np.ndarray:
    """Return which samples lie where every beat is annotated."""
    return in_spans(samples, example.all_beats) & ~in_spans(samples, example.annotations.ignored)


def anchor_beats(example: Example, lead: PreprocessedLead, detected: np.ndarray) -> np.ndarray:
    """Return the annotated beats, centred as detected ones are, and the detected ones where none are annotated."""
    annotated = lead.layout.clip(np.rint(example.annotations.beats).astype(np.int64))
    closest, distance = nearest(annotated, detected)
    annotated = np.where(distance <= _IN_QRS, np.append(detected, 0)[closest], centre_beats(lead, annotated))
    _, distance = nearest(detected, annotated)
    unannotated = detected[~_beats_known(example, detected) & (distance > _OTHER_BEAT)]
    return np.unique(np.concatenate([annotated, unannotated]))


def wave_spans(example: Example, wave: str) -> np.ndarray:
    """Return rows of (onset, offset) at `FS`. A missing onset is taken to be as far from the peak as the offset."""
    onset, peak, offset = (example.annotations.waves[wave] * (FS / example.fs)).T
    return np.column_stack([np.where(np.isnan(onset), 2 * peak - offset, onset), np.fmax(offset, peak)])


def wave_table(example: Example, lead: PreprocessedLead, template: LocalTemplate) -> TrainingSet:
    """Tabulate whether each event between the beats belongs to a P wave, to a T wave or to neither."""
    chosen = events_to_score(template)
    targets, known = _wave_targets(example, template, lead.events[chosen])
    chosen = chosen[known]
    features = {**wave_features(lead, template, chosen), **for_gate(wave_gate_features(lead, template, chosen))}
    return TrainingSet.of(features, targets[known], np.ones(known.sum()))


def p_refinement_table(
    example: Example, lead: PreprocessedLead, template: LocalTemplate, scores: EventScores, settled_log_odds: float
) -> TrainingSet:
    """Tabulate the same for the events that the first pass leaves a chance of being a P wave."""
    rows, features = p_context_features(lead, template, *scores, settled_log_odds, MAX_P_TO_QRS_S)
    return TrainingSet.of(features, *_wave_targets(example, template, scores.samples[rows]))


def _wave_targets(example: Example, template: LocalTemplate, samples: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the wave that each sample lies in, or `GAP`; and whether that is known."""
    targets = np.full(len(samples), GAP, np.int8)
    slack = np.array([-_WAVE_SLACK, _WAVE_SLACK])
    for kind in (T, P):  # a P wave on a T wave counts as P
        targets[in_spans(samples, wave_spans(example, WAVES[kind]) + slack)] = kind

    t_waves = example.annotations.waves["T"]
    without_onset = t_waves[np.isnan(t_waves[:, ONSET]), PEAK]
    maybe_t = in_spans(samples, np.column_stack([without_onset - _T_RISE, without_onset]))
    known = (targets != GAP) | (in_spans(samples, example.all_waves) & ~maybe_t)

    # Annotators see all the leads at once, and so also mark a T wave in a lead in which it is flat.
    spans, heights = _t_heights(example, template)
    is_flat, is_faint = (
        (targets == T) & in_spans(samples, spans[heights < most] + slack) for most in (_FLAT_T, _FAINT_T)
    )
    targets[is_flat] = GAP
    return targets, known & (is_flat | ~is_faint)


def _t_heights(example: Example, template: LocalTemplate) -> tuple[np.ndarray, np.ndarray]:
    """Return the spans of the annotated T waves, and the template's range in each."""
    spans = wave_spans(example, "T")
    spans = spans[np.isfinite(spans).all(axis=1)]
    onsets, offsets = spans.T
    samples = np.linspace(onsets, offsets, _T_HEIGHT_POINTS).clip(0, len(template.lead) - 1).astype(np.int64)
    return spans, np.ptp(template.lowpassed[samples + PAD], axis=0)


def boundary_table(
    example: Example, lead: PreprocessedLead, template: LocalTemplate, kind: int, rng: np.random.Generator
) -> TrainingSet:
    """Tabulate how far the onset, peak and offset of each whole wave lie from a point near its middle."""
    points = example.annotations.waves[WAVES[kind]]
    if kind == QRS:
        closest, distance = nearest(points[:, PEAK], template.beats)
        middles = np.where(distance < _SAME_QRS, template.beats[closest], np.nan)
    else:
        middles = wave_spans(example, WAVES[kind]).mean(axis=1)
    points = np.tile(points, (_DRAWS, 1))
    middles = np.tile(middles, _DRAWS)

    widths = np.nan_to_num(points[:, OFFSET] - points[:, ONSET]) * (kind != QRS)
    jitter = np.maximum(_JITTER[kind], _JITTER_SHARE * widths) * rng.choice(_JITTER_FACTORS, len(points))
    centres = np.rint(middles + rng.normal(0, jitter))
    kept = (centres == lead.layout.clip(centres)) & np.isfinite(points[:, [ONSET, OFFSET]]).any(axis=1)
    kept &= template.has_beats(centres)
    centres = centres[kept].astype(np.int64)
    targets = ((points[kept] - centres[:, None]) / UNIT).astype(np.float32)
    return TrainingSet.of(boundary_features(lead, template, kind, centres), targets, np.ones(len(centres)))


def width_weights(targets: np.ndarray) -> np.ndarray:
    """Weigh the rows of a boundary table so that each QRS width counts alike, however rare it is.

    Otherwise a faint onset or offset is placed where the commonest width would have it, and a wide QRS comes out short.
    """
    widths_s = (targets[:, OFFSET] - targets[:, ONSET]) * UNIT / FS
    is_whole = np.isfinite(widths_s)
    groups = np.digitize(widths_s[is_whole], _QRS_WIDTHS_S)
    counts = np.bincount(groups, minlength=1)
    weights = np.ones(len(targets), np.float32)
    weights[is_whole] = np.minimum(counts.max() / counts[groups], _MAX_WIDTH_WEIGHT)
    return weights / weights.mean()
