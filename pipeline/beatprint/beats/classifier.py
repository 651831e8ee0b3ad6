"""Give each beat a probability for each class, from all the leads that read it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from beatprint.beats.clusters import Clusters
from beatprint.beats.descriptors import AT
from beatprint.beats.features import BeatFeatures, Q
from beatprint.core.rhythms import AF_RHYTHMS
from beatprint.learning.onnx_model import Features, OnnxModel

ATRIAL_STATES = ("organised", *AF_RHYTHMS)
_KIN_BEATS, _OWN_SAY = 100, 0.3
_FLOOR = 1e-4  # of one lead's probability, so that no lead has a veto


class BeatProbabilities(NamedTuple):
    """For each beat, the probabilities of `CLASSES` and of `ATRIAL_STATES`."""

    classes: np.ndarray
    atria: np.ndarray


@dataclass(frozen=True, eq=False)
class FirstPass:
    """The two small perceptrons that look first: one at the beats' classes, one at the state of the atria."""

    classes: OnnxModel
    atria: OnnxModel

    def __call__(self, beats: BeatFeatures) -> BeatProbabilities:
        """What one lead suggests."""
        features = beats.features(beats.heuristic_prior())
        return BeatProbabilities(self.classes(features), self.atria(features))


def second_pass_features(beats: BeatFeatures, first: BeatProbabilities) -> Features:
    """What the classifier sees, once the scouts have spoken."""
    return {**beats.features(first.classes), "hearsay": beats.hearsay(first.classes, first.atria)}


def smooth_paced_odds(probabilities: np.ndarray, families: Clusters) -> np.ndarray:
    """Beats of one shape are all paced or none is, so each beat's odds of Q are drawn towards its family's."""
    others = probabilities[:, :Q] + _FLOOR
    own = np.log((probabilities[:, [Q]] + _FLOOR) / others.sum(axis=1, keepdims=True))
    kin = families.mean(own, np.ones(len(own)), families.numbers, _KIN_BEATS)
    return _normalised(np.hstack([np.log(others / others.sum(axis=1, keepdims=True)), kin + _OWN_SAY * (own - kin)]))


@dataclass(frozen=True, eq=False)
class Calibration:
    """Log probabilities are multiplied by `sharpness`, and each class's is moved by its bias."""

    sharpness: float
    biases: np.ndarray

    def __call__(self, probabilities: np.ndarray) -> np.ndarray:
        """Calibrated probabilities."""
        return _normalised(self.sharpness * np.log(probabilities + _FLOOR) + self.biases)


@dataclass(frozen=True, eq=False)
class BeatClassifier:
    """The scouts, the classifier proper, and its calibration."""

    scouts: FirstPass
    classifier: OnnxModel
    calibration: Calibration

    def __call__(self, views: np.ndarray, rr_s: np.ndarray) -> BeatProbabilities:
        """Judge a run of beats from each lead's view of them, as `views_of` gives it."""
        weights = views[..., AT["weight"]].astype(np.float32)
        reads = (weights > 0) | (weights.argmax(axis=0) == np.arange(len(views))[:, None])
        live = np.flatnonzero(reads.any(axis=1))
        weights, reads = weights[live], reads[live]
        leads = [(BeatFeatures.of(views[n][rows], rr_s[rows]), rows) for n, rows in zip(live, reads, strict=True)]
        looks = [self.scouts(beats) for beats, _ in leads]
        first = BeatProbabilities(*(_pooled(part, reads, weights) for part in zip(*looks, strict=True)))
        answers = []
        for beats, rows in leads:
            features = second_pass_features(beats, BeatProbabilities(first.classes[rows], first.atria[rows]))
            answers.append(smooth_paced_odds(self.classifier(features), beats.families))
        return BeatProbabilities(self.calibration(_pooled(answers, reads, weights)), first.atria)


def _pooled(answers: Sequence[np.ndarray], reads: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The leads' weighted geometric mean."""
    if len(answers) == 1:
        return answers[0]
    total, mass = np.zeros((weights.shape[1], answers[0].shape[1]), np.float32), np.zeros((weights.shape[1], 1))
    for answer, rows, weight in zip(answers, reads, weights[..., None] + 1e-9, strict=True):
        total[rows] += weight[rows] * np.log(answer + _FLOOR)
        mass[rows] += weight[rows]
    return _normalised(total / mass)


def _normalised(logs: np.ndarray) -> np.ndarray:
    odds = np.exp(logs - logs.max(axis=1, keepdims=True))
    return (odds / odds.sum(axis=1, keepdims=True)).astype(np.float32)
