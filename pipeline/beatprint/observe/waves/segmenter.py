"""The default segmenter: MLPs give each fingerprint its emissions, and the HMM is decoded in passes.

The first passes decode the QRS state alone, each seeing the beats that the one before chose. The last decodes the whole
chain of P, QRS, T and gaps, with the template of those beats in view. The emission of P has two passes of its own.
"""

from dataclasses import dataclass
from typing import ClassVar, Literal, NamedTuple, Protocol

import numpy as np

from beatprint.core.fiducials import MAX_P_TO_QRS_S, QRS, P, T
from beatprint.learning.gate import Gate
from beatprint.learning.onnx_model import Features, OnnxModel, log_odds
from beatprint.observe.preprocessing.layout import Layout
from beatprint.observe.preprocessing.lead import PreprocessedLead
from beatprint.observe.waves.hmm import Path, Topology, decode
from beatprint.observe.waves.p_context import p_context_features
from beatprint.observe.waves.pt_features import events_to_score, wave_features, wave_gate_features
from beatprint.observe.waves.qrs_context import context_features
from beatprint.observe.waves.qrs_features import (
    QrsCandidates,
    local_features,
    prominent_events,
    prune_candidates,
    qrs_gate_features,
)
from beatprint.observe.waves.template import LocalTemplate
from beatprint.transforms.conditioning import FS
from beatprint.transforms.running import Ragged

GAP = QRS  # the wave emission's third class takes the column that the QRS, already decided, leaves free
_CERTAIN = 100.0  # log odds
P_BIAS = 1.0  # keeps faint P waves, which are judged again once the rhythm is known
# Rhythm is judged by the emissions, so the QRS chain only bounds the interval: no ventricle beats again within 0.18 s.
QRS_CHAIN = Topology(
    transitions=np.zeros((1, 1)),
    durations=np.array([[[0.8, np.inf, 0.18, 0.4]]]),
    log_start=np.zeros(1),
    longest_step_s=0.0,
)


class WaveCandidates(NamedTuple):
    """P and T waves in time order: the kind of each, a sample near its middle, and the log odds that it is there."""

    kinds: np.ndarray
    samples: np.ndarray
    log_odds: np.ndarray

    @classmethod
    def unscored(cls, kinds: np.ndarray, samples: np.ndarray) -> "WaveCandidates":
        """Make them for a segmenter that gives no odds."""
        return cls(kinds, samples, np.zeros(len(kinds)))


class EventScores(NamedTuple):
    """The events between a lead's beats: their samples, their features, and their log odds of P and of T."""

    samples: np.ndarray
    features: Features
    p_log_odds: np.ndarray
    t_log_odds: np.ndarray


class Segmenter(Protocol):
    """Finds the beats of a lead, and then the other waves. If it `joins_leads`, one lead may hold several."""

    joins_leads: ClassVar[bool]

    def score_qrs(self, lead: PreprocessedLead) -> QrsCandidates:
        """Where the lead may have a QRS."""

    def wave_centres(self, lead: PreprocessedLead, template: LocalTemplate) -> WaveCandidates:
        """The P and T waves around the template's beats, of which there is at least one."""


def decode_qrs(candidates: QrsCandidates, layout: Layout | None = None) -> np.ndarray:
    """The indices of the candidates on the best path of the QRS chain; of each lead's, if there is a layout."""
    return _decode_leads(candidates.samples, candidates.log_odds[:, None], QRS_CHAIN, layout).firsts


def _decode_leads(samples: np.ndarray, odds: np.ndarray, topology: Topology, layout: Layout | None) -> Path:
    if layout is None:
        return decode(samples / FS, odds, topology)
    return decode(layout.own(samples) / FS, odds, topology, layout.by_lead(samples))


def score_events(
    lead: PreprocessedLead, template: LocalTemplate, emission: OnnxModel, gate: Gate | None
) -> EventScores:
    """Score each event between the template's beats by its own waveform and timing."""
    chosen = events_to_score(template)
    if gate:
        chosen = chosen[gate(wave_gate_features(lead, template, chosen))]
    features = wave_features(lead, template, chosen)
    posterior = emission(features)
    p_log_odds, t_log_odds = log_odds(posterior[:, [P, T]], posterior[:, [GAP]]).T
    return EventScores(lead.events[chosen], features, p_log_odds, t_log_odds)


def decode_waves(scores: EventScores, template: LocalTemplate, topology: Topology) -> WaveCandidates:
    """Return the P and T waves on the best path that passes through every beat."""
    beats = template.beats
    count = len(scores.samples)
    odds = np.full((count + len(beats), 3), -np.inf)
    odds[:count, P] = scores.p_log_odds
    odds[:count, T] = scores.t_log_odds
    odds[count:, QRS] = _CERTAIN
    samples = np.append(scores.samples, beats)
    order = np.argsort(samples, kind="stable")
    samples = samples[order]
    odds = odds[order]
    path = _decode_leads(samples, odds, topology, template.lead.layout)
    centres, best = _summarise_waves(path, samples, odds)
    kept = path.states != QRS
    return WaveCandidates(path.states[kept], centres[kept], best[kept])


@dataclass(frozen=True, eq=False)
class QrsDetector:
    """The QRS state's emission in each pass. A candidate with the `settled_log_odds` either way is left as it is."""

    first_pass: OnnxModel
    refinements: tuple[OnnxModel, ...]
    gate: Gate | None = None
    settled_log_odds: float = np.inf

    def __call__(self, lead: PreprocessedLead) -> QrsCandidates:
        """Where the lead may have a QRS."""
        return self.refine(lead, self.propose(lead))

    def propose(self, lead: PreprocessedLead) -> QrsCandidates:
        """Return the first pass's candidates."""
        chosen = prominent_events(lead)
        if self.gate:
            chosen = chosen[self.gate(qrs_gate_features(lead, chosen))]
        against, probability = self.first_pass(local_features(lead, chosen)).T
        return prune_candidates(lead, QrsCandidates(lead.events[chosen], log_odds(probability, against)))

    def refine(self, lead: PreprocessedLead, proposed: QrsCandidates) -> QrsCandidates:
        """Weigh the doubtful candidates again, once for each of the refinements."""
        latest = proposed
        for emission in self.refinements:
            if not (np.abs(latest.log_odds) < self.settled_log_odds).any():
                break
            rows, features = self.context(lead, proposed, latest)
            against, probability = emission(features).T
            latest = QrsCandidates(proposed.samples, latest.log_odds.copy())
            latest.log_odds[rows] = log_odds(probability, against)
        return latest

    def context(
        self, lead: PreprocessedLead, proposed: QrsCandidates, latest: QrsCandidates
    ) -> tuple[np.ndarray, Features]:
        """Return the rows of the doubtful candidates, and how they fit the beats that the latest odds give."""
        rows = np.flatnonzero(np.abs(latest.log_odds) < self.settled_log_odds)
        return rows, context_features(lead, proposed, latest.log_odds, decode_qrs(latest, lead.layout), rows)


@dataclass(frozen=True, eq=False)
class DiscriminativeSegmenter:
    """The emissions, and the topology of the whole chain. A P wave with the `settled_log_odds` is not scored again."""

    joins_leads: ClassVar[bool] = True
    detector: QrsDetector
    waves: OnnxModel
    p_refinement: OnnxModel
    topology: Topology
    gate: Gate | None = None
    settled_log_odds: float = np.inf
    max_p_to_qrs_s: float = MAX_P_TO_QRS_S
    kind: Literal["discriminative_2"] = "discriminative_2"

    def score_qrs(self, lead: PreprocessedLead) -> QrsCandidates:
        """Where the lead may have a QRS."""
        return self.detector(lead)

    def wave_centres(self, lead: PreprocessedLead, template: LocalTemplate) -> WaveCandidates:
        """The P and T waves around the template's beats."""
        scores = score_events(lead, template, self.waves, self.gate)
        rows, features = p_context_features(lead, template, *scores, self.settled_log_odds, self.max_p_to_qrs_s)
        posterior = self.p_refinement(features)
        scores.p_log_odds[rows] = log_odds(posterior[:, P], posterior[:, GAP]) + P_BIAS
        scores.t_log_odds[rows] = log_odds(posterior[:, T], posterior[:, GAP])
        return decode_waves(scores, template, self.topology)


def _summarise_waves(path: Path, samples: np.ndarray, log_odds: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the mean sample of each wave's events, weighted by their probability of being it; and their best odds."""
    waves = Ragged(path.lasts + 1 - path.firsts)
    events = path.firsts[waves.numbers] + waves.places
    odds = log_odds[events, path.states[waves.numbers]]
    weights = 1 / (1 + np.exp(-odds))
    onsets = samples[path.firsts]
    moments = np.bincount(waves.numbers, weights * (samples[events] - onsets[waves.numbers]))
    offsets = moments / np.bincount(waves.numbers, weights) + 1e-3  # so that no rounding error decides a tie
    return onsets + np.rint(offsets).astype(np.int64), np.maximum.reduceat(odds, waves.edges[:-1])
