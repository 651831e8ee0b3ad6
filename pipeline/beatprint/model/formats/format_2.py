"""What only models of formats 1 and 2 need: the rules that stood where later models have learnt parts.

Their leads are fused by a geometric mean, and a pause is told from a lost signal by its length and its slopes. Their
second pass judges each lead by itself, from features that are computed again.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from beatprint.core.rhythms import ATRIAL_FIBRILLATION, ATRIAL_FLUTTER, NOISE, VENTRICULAR_FIBRILLATION, VENTRICULAR_RUN
from beatprint.interpret.beats.classifier import BeatProbabilities, FirstPass
from beatprint.interpret.beats.features import BeatFeatures
from beatprint.interpret.beats.stacking import stacked_features
from beatprint.interpret.decisions import Probabilities, decide
from beatprint.interpret.interpretation import Interpretation
from beatprint.interpret.joined import JoinedLeads
from beatprint.interpret.rhythm.classifier import RhythmClassifier
from beatprint.interpret.rhythm.hmm import CompetingHmms
from beatprint.interpret.rhythm.model import RhythmModel
from beatprint.interpret.rhythm.states import POOR
from beatprint.learning.calibration import FLOOR, Calibration, softmax
from beatprint.learning.onnx_model import OnnxModel
from beatprint.observe.observations import Observations
from beatprint.observe.preprocessing.lead import PreprocessedLead
from beatprint.observe.preprocessing.windows import PAD
from beatprint.observe.waves.delineator import Delineator
from beatprint.observe.waves.no_ecg import AFTER_BEAT, BEFORE_BEAT
from beatprint.transforms.conditioning import FS
from beatprint.transforms.running import Ragged

_NEAR_MISSES = ((ATRIAL_FIBRILLATION, ATRIAL_FLUTTER), (VENTRICULAR_RUN, VENTRICULAR_FIBRILLATION), (POOR, NOISE))
_NEAR_MISS_SHARE = 0.5
_LONGEST_PAUSE_S = 20
_QUIET = 0.3  # the steepest slope in a pause, against that of the beats around it


class Format2Delineator(Delineator):
    """A delineator for which a segment without beats is unusable, unless it is a short and quiet pause."""

    def without_ecg(self, leads: Sequence[PreprocessedLead], beats: np.ndarray, beatless: np.ndarray) -> np.ndarray:
        """Return the `beatless` segments that are no pause."""
        bounds = beatless + np.array([-AFTER_BEAT, BEFORE_BEAT])
        is_pause = [np.isin(pair, beats).all() and _is_pause(leads, *pair) for pair in bounds]
        return beatless[~np.array(is_pause, bool)]


def _is_pause(leads: Sequence[PreprocessedLead], before: int, after: int) -> bool:
    """Whether some lead is quiet from one beat to the next, so that no beat can be hidden there."""
    if after - before > _LONGEST_PAUSE_S * FS:
        return False
    samples = np.arange(before, after + 1)
    for lead in leads:
        heights = np.interp(
            samples / FS, np.arange(len(lead.beat_amplitude)), np.nan_to_num(lead.beat_amplitude, posinf=0)
        )
        slopes = lead.slope_envelope[samples + PAD] * heights
        if lead.valid[samples].all() and slopes[AFTER_BEAT:-BEFORE_BEAT].max() < _QUIET * slopes[[0, -1]].min():
            return True
    return False


@dataclass(frozen=True, eq=False)
class _MixingHmms(CompetingHmms):
    """HMMs in which each of two states that are easily confused emits a share of the other."""

    def decode(self, probabilities: np.ndarray, allowed: np.ndarray) -> np.ndarray:
        mixing = np.eye(len(self.states))
        for pair in _NEAR_MISSES:
            if set(pair) <= set(self.states):
                first, second = map(self.states.index, pair)
                mixing[first, second] = mixing[second, first] = _NEAR_MISS_SHARE
        return super().decode(probabilities @ mixing, allowed)


@dataclass(frozen=True, eq=False)
class _MixingRhythmModel(RhythmModel):
    hmms: _MixingHmms


@dataclass(frozen=True, eq=False)
class BeatClassifier:
    """The two passes over the beats, and the calibration of the second."""

    first_pass: FirstPass
    second_pass: OnnxModel
    calibration: Calibration


@dataclass(frozen=True, eq=False)
class Format2Interpreter:
    """A first pass over the beats, the rhythm model over the frames, and a second pass over the beats."""

    beats: BeatClassifier
    rhythms: _MixingRhythmModel

    def interpret(self, observed: Sequence[Observations]) -> list[Interpretation]:
        """See `Interpreter`."""
        joined = JoinedLeads(observed)
        by_lead = self.beats.first_pass(joined.beats.first_pass_features)
        states = self._infer_states(joined, by_lead)
        first = BeatProbabilities(fuse_beats(joined, by_lead.classes), fuse_beats(joined, by_lead.rhythms))
        at_beats = joined.at_beats(np.concatenate(states))[joined.beat_rows]
        features = second_pass_features(joined.beats, first.take(joined.beat_rows)) | {"states": np.sqrt(at_beats)}
        classes = self.beats.calibration(fuse_beats(joined, self.beats.second_pass(features)))
        split = joined.fused_beats.split
        inferred = map(Probabilities, split(classes), split(first.classes), states)
        return [decide(each, own, self.rhythms) for each, own in zip(observed, inferred, strict=True)]

    def _infer_states(self, joined: JoinedLeads, first: BeatProbabilities) -> list[np.ndarray]:
        classifier = self.rhythms.classifier
        counts = [len(leads.columns) for leads in joined.leads]
        split = Ragged(joined.fused_frames.sizes * counts).split
        by_signal = zip(split(classifier(joined.frame_features(first))), split(joined.valid), counts, strict=True)
        return [
            _fuse_frames(classifier, states.reshape(count, -1, states.shape[1]), valid.reshape(count, -1))
            for states, valid, count in by_signal
        ]


def second_pass_features(beats: BeatFeatures, first: BeatProbabilities) -> dict[str, np.ndarray]:
    """Return each lead's features again, now that the first pass has said which beats are normal."""
    return {**beats.features(first.classes), "hearsay": stacked_features(beats, first.classes, first.rhythms)}


def fuse_beats(joined: JoinedLeads, by_lead: np.ndarray) -> np.ndarray:
    """Fuse the leads' probabilities for each beat."""
    by_signal = Ragged([leads.shown.sum() for leads in joined.leads]).split(by_lead)
    pairs = zip(by_signal, joined.leads, strict=True)
    return np.concatenate([_geometric_mean(own, leads.shown, leads.quality) for own, leads in pairs])


def _geometric_mean(probabilities: np.ndarray, shown: np.ndarray, quality: np.ndarray) -> np.ndarray:
    """Return the geometric mean of the leads' probabilities for each beat, weighted by their quality.

    `shown` and `quality` have the shape (leads, beats). `probabilities` has the shown beats, lead after lead.
    """
    if len(shown) == 1:
        return probabilities
    logs = np.zeros((*shown.shape, probabilities.shape[1]), np.float32)
    logs[shown] = np.log(probabilities + FLOOR)
    weights = (shown * (quality + np.float32(1e-9)))[..., None]
    return softmax((weights * logs).sum(axis=0) / weights.sum(axis=0))


def _fuse_frames(classifier: RhythmClassifier, stacked: np.ndarray, valid: np.ndarray) -> np.ndarray:
    """Fuse probabilities of shape (leads, frames, states), given the share of each frame that is valid.

    A frame is as readable as its best lead. Its rhythm is the leads' geometric mean, weighted by their quality.
    But flutter waves often show in a few leads only, so against all but fibrillation their root mean square counts.
    """
    if len(stacked) == 1:
        return stacked[0]
    weights = (classifier.quality(stacked) + FLOOR) * (valid + FLOOR)
    best = stacked[weights.argmax(axis=0), np.arange(stacked.shape[1])]
    shares = (weights / weights.sum(axis=0))[..., None]
    logs = (shares * np.log(stacked + FLOOR)).sum(axis=0)
    fibrillation, flutter = map(classifier.states.index, (ATRIAL_FIBRILLATION, ATRIAL_FLUTTER))
    in_some_leads = np.sqrt((shares * (stacked + FLOOR) ** 2).sum(axis=0)[:, flutter])
    either = np.log(np.exp(logs[:, fibrillation]) + in_some_leads)
    logs[:, [fibrillation, flutter]] += (either - np.logaddexp(logs[:, fibrillation], logs[:, flutter]))[:, None]
    unreadable = classifier.columns(POOR, NOISE)
    logs[:, unreadable] = -np.inf
    fused = softmax(logs) * classifier.quality(best)[:, None]
    fused[:, unreadable] = best[:, unreadable]
    return fused
