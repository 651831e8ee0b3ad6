"""What each of the segmenter's perceptrons should answer on a marked lead."""

import numpy as np

from beatprint.core.annotations import WAVES
from beatprint.core.fiducials import OFFSET, ONSET, PEAK, QRS, P, T
from beatprint.core.spans import in_spans
from beatprint.learning.mlp import Table
from beatprint.preprocessing.lead import PreprocessedLead
from beatprint.training.augment.examples import Example
from beatprint.transforms.conditioning import FS
from beatprint.waves.alignment import centre_beats, nearest
from beatprint.waves.boundaries import UNIT, boundary_features
from beatprint.waves.pt_features import events_between, wave_features
from beatprint.waves.qrs_context import context_features
from beatprint.waves.qrs_features import QrsCandidates, local_features, prominent_events
from beatprint.waves.segmenter import GAP, decode_qrs
from beatprint.waves.template import LocalTemplate

_QRS_OWNS, _QRS_MAY_OWN = 0.075 * FS, 0.13 * FS
_WAVE_SLACK = 0.012 * FS
_JITTER = {P: 0.022 * FS, QRS: 0.006 * FS, T: 0.035 * FS}  # of the centre from which a boundary is regressed
_DRAWS = 2  # centres for each wave
_EASY_LOG_ODDS, _EASY_SHARE = 6.0, 0.2


def local_table(example: Example, lead: PreprocessedLead) -> Table:
    """Whether each prominent event belongs to a QRS."""
    chosen, scale = prominent_events(lead), FS / example.fs
    samples = lead.events[chosen]
    distance = nearest(samples, example.marks.beats * scale)[1]
    known = _beats_known(example, samples) & ((distance <= _QRS_OWNS) | (distance > _QRS_MAY_OWN))
    return Table.of(local_features(lead, chosen), (distance <= _QRS_OWNS).astype(np.int8), known)


def revision_table(
    example: Example, lead: PreprocessedLead, local: QrsCandidates, latest: QrsCandidates, rng: np.random.Generator
) -> Table:
    """Whether each candidate is the nearest to a beat. Most of the plainly right ones are left out."""
    beats = example.marks.beats * FS / example.fs
    closest, distance = nearest(beats, local.samples)
    targets = np.zeros(len(local.samples), np.int8)
    targets[closest[distance <= 0.15 * FS]] = 1
    easy = (targets == 1) & (latest.log_odds > _EASY_LOG_ODDS)
    weights = np.where(easy, (rng.random(len(easy)) < _EASY_SHARE) / _EASY_SHARE, 1)
    features = context_features(lead, local, latest.log_odds, decode_qrs(latest))
    return Table.of(features, targets, weights * _beats_known(example, local.samples))


def _beats_known(example: Example, samples: np.ndarray) -> np.ndarray:
    own = samples * example.fs / FS
    return in_spans(own, example.all_beats) & ~in_spans(own, example.marks.ignored)


def anchor_beats(example: Example, lead: PreprocessedLead, found: np.ndarray) -> np.ndarray:
    """The marked beats, centred as found ones are, and the found ones where beats are not marked."""
    marked = np.rint(example.marks.beats * FS / example.fs).astype(np.int64).clip(0, len(lead) - 1)
    closest, distance = nearest(marked, found)
    marked = np.where(distance <= _QRS_OWNS, np.append(found, 0)[closest], centre_beats(lead, marked))
    extra = found[~_beats_known(example, found) & (nearest(found, marked)[1] > 0.2 * FS)]
    return np.unique(np.concatenate([marked, extra]))


def wave_spans(example: Example, wave: str) -> np.ndarray:
    """Rows of (onset, offset) at `FS`. A missing end is taken to be as far from the peak as the other."""
    onset, peak, offset = (example.marks.waves[wave] * FS / example.fs).T
    return np.column_stack([np.where(np.isnan(onset), 2 * peak - offset, onset), np.fmax(offset, peak)])


def wave_table(example: Example, lead: PreprocessedLead, template: LocalTemplate) -> Table:
    """Whether each event between the beats belongs to a P wave, to a T wave or to neither."""
    chosen, scale = events_between(lead, template.beats), FS / example.fs
    samples, slack = lead.events[chosen], np.array([-_WAVE_SLACK, _WAVE_SLACK])
    targets = np.full(len(chosen), GAP, np.int8)
    for kind in (T, P):
        targets[in_spans(samples, wave_spans(example, WAVES[kind]) + slack)] = kind
    open_t = example.marks.waves["T"][np.isnan(example.marks.waves["T"][:, ONSET]), PEAK] * scale
    unsure = in_spans(samples, np.column_stack([open_t - 0.17 * FS, open_t]))
    known = (targets != GAP) | (in_spans(samples, example.all_waves * scale) & ~unsure)
    return Table.of(wave_features(lead, template, chosen[known]), targets[known], np.ones(known.sum()))


def boundary_table(
    example: Example, lead: PreprocessedLead, template: LocalTemplate, kind: int, rng: np.random.Generator
) -> Table:
    """How far the onset, peak and offset of each whole wave lie from a point near its middle."""
    rows = example.marks.waves[WAVES[kind]] * FS / example.fs
    if kind == QRS:
        closest, distance = nearest(rows[:, PEAK], template.beats)
        middles = np.where(distance < 0.1 * FS, template.beats[closest], np.nan)
    else:
        middles = wave_spans(example, WAVES[kind]).mean(axis=1)
    rows, middles = np.tile(rows, (_DRAWS, 1)), np.tile(middles, _DRAWS)
    spread = _JITTER[kind] * rng.choice([0.3, 1.3], len(rows))
    centres = np.rint(middles + rng.normal(0, spread))
    kept = (centres >= 0) & (centres < len(lead)) & np.isfinite(rows[:, [ONSET, OFFSET]]).any(axis=1)
    centres = centres[kept].astype(np.int64)
    targets = ((rows[kept] - centres[:, None]) / UNIT).astype(np.float32)
    return Table.of(boundary_features(lead, template, kind, centres), targets, np.ones(len(centres)))
