"""What only models of format 1 need: the rules that stood where later models have learnt parts.

Such a model has no second pass for P waves, no rhythm model over time and no measure of signal quality. Its rhythms
come from HMMs over the beats, and rules then bring the classes and the P waves into line with them.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import ClassVar, Literal

import numpy as np

from beatprint.core.annotations import CLASSES
from beatprint.core.fiducials import OFFSET, ONSET, PEAK, QRS, Fiducials, P
from beatprint.core.rhythms import AF_RHYTHMS, SINUS, VENTRICULAR_RUN
from beatprint.core.spans import Span, in_spans, join_neighbours, segment_index, span_rows, spans_of
from beatprint.interpret.beats.classes import ARTEFACT, Q, V
from beatprint.interpret.beats.classifier import BeatProbabilities
from beatprint.interpret.beats.clusters import Clusters
from beatprint.interpret.decisions import Probabilities, all_classes, list_beats, merge_s_into_n
from beatprint.interpret.interpretation import Interpretation
from beatprint.interpret.joined import JoinedLeads
from beatprint.interpret.rhythm.hmm import viterbi
from beatprint.learning.arrays import Array
from beatprint.learning.calibration import FLOOR, softmax
from beatprint.learning.onnx_model import OnnxModel
from beatprint.model.formats.format_2 import BeatClassifier, fuse_beats, second_pass_features
from beatprint.observe.observations import Observations
from beatprint.observe.preprocessing.lead import PreprocessedLead
from beatprint.observe.waves.hmm import Topology
from beatprint.observe.waves.qrs_features import QrsCandidates
from beatprint.observe.waves.segmenter import QrsDetector, WaveCandidates, decode_waves, score_events
from beatprint.observe.waves.template import AFTER, LocalTemplate
from beatprint.transforms.running import running_median, running_quantile

_CONSENSUS_BEATS = 6
_CONSENSUS_QUANTILE = 0.6
_CONSENSUS_RANGE = (-3.0, 0.5)
_NOISE_LEVELS = (0.015, 0.035)
_CLEAR_P_LOG_ODDS = (4.5, 2.0)  # at those levels of noise
_NO_P_LOG_ODDS = -100.0

_CLUSTER_WINDOW = 100  # members on each side
_SHRINKAGE = 0.3  # the share of its departure from its cluster's odds of pacing that a beat keeps

# A symbol is a beat's class at a level of the probability of fibrillation or flutter. One more level is flutter.
_LEVEL_EDGES = (0.1, 0.5, 0.9)
_SYMBOLS = len(CLASSES) * (len(_LEVEL_EDGES) + 2)
_SWITCH = -4.0  # the log weight of a change of rhythm
_ATRIAL_SWITCH = -9.0  # and of one into or out of fibrillation, whose evidence is shared by neighbouring beats
_MIN_BEATS = 3  # between two unusable segments, for a rhythm to be named

_SUSTAINED_S = 10
_VENTRICULAR_ODDS = 10.0
_SPIKE_DISTANCE_S = 0.016


@dataclass(frozen=True, eq=False)
class ConsensusSegmenter:
    """The discriminative segmenter, in which a P wave needs clear ones in most of the intervals around it."""

    joins_leads: ClassVar[bool] = False
    detector: QrsDetector
    waves: OnnxModel
    topology: Topology
    kind: Literal["discriminative"] = "discriminative"

    def score_qrs(self, lead: PreprocessedLead) -> QrsCandidates:
        """Where the lead may have a QRS."""
        return self.detector(lead)

    def wave_centres(self, lead: PreprocessedLead, template: LocalTemplate) -> WaveCandidates:
        """The P and T waves around the template's beats."""
        beats = template.beats
        scores = score_events(lead, template, self.waves, gate=None)
        intervals = np.searchsorted(beats, scores.samples)
        best = np.full(len(beats) + 1, _NO_P_LOG_ODDS, np.float32)
        np.maximum.at(best, intervals, scores.p_log_odds)
        if len(beats) > 2:
            best[[0, -1]] = np.nan  # the edges cut these intervals short
        noise = running_median(np.append(template.residual_rms[:, AFTER], np.nan), _CONSENSUS_BEATS)
        needed = np.interp(noise, _NOISE_LEVELS, _CLEAR_P_LOG_ODDS)
        consensus = np.clip(running_quantile(best, _CONSENSUS_BEATS, _CONSENSUS_QUANTILE) - needed, *_CONSENSUS_RANGE)
        scores = scores._replace(p_log_odds=scores.p_log_odds + consensus[intervals])
        return decode_waves(scores, template, self.topology)


@dataclass(frozen=True, eq=False)
class BeatHmm:
    """One rhythm's HMM: the probabilities of its first state, of its transitions, and of each symbol in each state."""

    name: str
    start: Array
    transitions: Array
    emissions: Array

    def __post_init__(self) -> None:
        states = len(self.start)
        if self.transitions.shape != (states, states) or self.emissions.shape != (states, _SYMBOLS):
            raise ValueError(f"the model of {self.name} rhythm has arrays of the wrong shape")


@dataclass(frozen=True, eq=False)
class BeatHmms:
    """Competing HMMs over the sequence of beats, one for each rhythm."""

    models: tuple[BeatHmm, ...]

    @cached_property
    def _joined(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """Each state's model, and the log start, transition and emission weights of the joined HMM."""
        owner = np.repeat(np.arange(len(self.models)), [len(model.start) for model in self.models])
        start = np.log(np.concatenate([model.start for model in self.models]))
        atrial = np.array([model.name in AF_RHYTHMS for model in self.models])[owner]
        transitions = np.where(atrial[:, None] | atrial, _ATRIAL_SWITCH, _SWITCH) + start
        for number, model in enumerate(self.models):
            transitions[np.ix_(owner == number, owner == number)] = np.log(model.transitions)
        return owner, start, transitions, np.log(np.vstack([model.emissions for model in self.models])).T.copy()

    def episodes(self, symbols: np.ndarray, beats: np.ndarray, unusable: Sequence[Span], samples: int) -> list[Span]:
        """Return episodes that change midway between two beats, and cross no unusable segment."""
        owner, start, transitions, emissions = self._joined
        segments = segment_index(beats, unusable)
        edges = [0, *span_rows(unusable).ravel(), samples]
        episodes = []
        for segment in np.unique(segments[segments % 2 == 0]):
            rows = slice(*np.searchsorted(segments, [segment, segment + 1]))
            own = beats[rows]
            if len(own) >= _MIN_BEATS:
                borders = np.concatenate([[edges[segment]], (own[:-1] + own[1:] + 1) // 2, [edges[segment + 1]]])
                winners = owner[viterbi(start, transitions, emissions[symbols[rows]])]
                for first, last in pairwise(np.flatnonzero(np.diff(winners, prepend=-1, append=-1))):
                    episodes.append(Span(int(borders[first]), int(borders[last]), self.models[winners[first]].name))
        return episodes


@dataclass(frozen=True, eq=False)
class Format1Interpreter:
    """Two passes over the beats, and HMMs over their classes."""

    beats: BeatClassifier
    rhythms: BeatHmms

    def interpret(self, observed: Sequence[Observations]) -> list[Interpretation]:
        """See `Interpreter`. The states are for each beat: organised atria, fibrillation and flutter."""
        joined = JoinedLeads(observed)
        own = self.beats.first_pass(joined.beats.first_pass_features)
        first = BeatProbabilities(fuse_beats(joined, own.classes), fuse_beats(joined, own.rhythms))
        features = second_pass_features(joined.beats, first.take(joined.beat_rows))
        by_lead = _smooth_paced_odds(self.beats.second_pass(features), joined.beats.clusters)
        classes = self.beats.calibration(fuse_beats(joined, by_lead))
        inferred = map(Probabilities, *map(joined.fused_beats.split, (classes, *first)))
        return [_decide(each, own, self.rhythms) for each, own in zip(observed, inferred, strict=True)]


def _decide(observations: Observations, inferred: Probabilities, hmms: BeatHmms) -> Interpretation:
    """Decide the rhythms, and correct the classes and the P waves by them."""
    fs = observations.fs
    peaks = observations.fiducials.qrs_peaks
    episodes = hmms.episodes(_symbols(inferred), observations.peaks, observations.unusable, observations.samples)

    # In a sustained ventricular run only a plainly conducted beat is not V.
    probabilities = merge_s_into_n(all_classes(observations, inferred.classes)[:, :ARTEFACT], peaks, episodes)
    runs = [span for span in spans_of(episodes, VENTRICULAR_RUN) if span.stop - span.start > _SUSTAINED_S * fs]
    probabilities[in_spans(peaks, runs), V] *= _VENTRICULAR_ODDS
    probabilities /= probabilities.sum(axis=1, keepdims=True)

    # The other rhythms follow from the beats, as they do for any model.
    underlying = [episode if episode.name in AF_RHYTHMS else episode._replace(name=SINUS) for episode in episodes]
    underlying = join_neighbours(underlying, SINUS)
    paced = np.nan_to_num(probabilities).argmax(axis=1) == Q
    fiducials = _drop_false_p_waves(observations.fiducials, paced, episodes, fs)
    unknown_quality = np.full(len(peaks), np.nan)
    rows = np.arange(len(peaks))
    unusable = observations.unusable
    return list_beats(
        observations, rows, fiducials, underlying, unusable, probabilities, inferred.classes, unknown_quality
    )


def _smooth_paced_odds(probabilities: np.ndarray, clusters: Clusters) -> np.ndarray:
    """Shrink each beat's log odds of Q towards its cluster's mean, as beats of one shape are all paced or none is."""
    unpaced = probabilities[:, :Q] + FLOOR
    unpaced_total = unpaced.sum(axis=1, keepdims=True)
    own = np.log((probabilities[:, [Q]] + FLOOR) / unpaced_total)
    cluster_mean = clusters.own_mean(own, _CLUSTER_WINDOW)
    shrunk = cluster_mean + _SHRINKAGE * (own - cluster_mean)
    return softmax(np.hstack([np.log(unpaced / unpaced_total), shrunk]))


def _symbols(inferred: Probabilities) -> np.ndarray:
    organised, fibrillation, flutter = inferred.states.T
    level = np.searchsorted(_LEVEL_EDGES, 1 - organised)
    level[(organised < 0.5) & (flutter > fibrillation)] = len(_LEVEL_EDGES) + 1
    return level * len(CLASSES) + inferred.classes.argmax(axis=1)


def _drop_false_p_waves(fiducials: Fiducials, paced: np.ndarray, episodes: list[Span], fs: float) -> Fiducials:
    """There is no P wave in fibrillation or flutter, and what runs straight into a paced QRS is its spike."""
    is_paced = np.zeros(len(fiducials.kinds), bool)
    is_paced[fiducials.kinds == QRS] = paced
    false = in_spans(fiducials.points[:, PEAK], spans_of(episodes, *AF_RHYTHMS))
    false[:-1] |= is_paced[1:] & (fiducials.points[1:, ONSET] - fiducials.points[:-1, OFFSET] < _SPIKE_DISTANCE_S * fs)
    return fiducials.take((fiducials.kinds != P) | ~false)
