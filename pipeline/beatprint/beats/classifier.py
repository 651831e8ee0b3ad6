"""Give each beat a probability for each class, from all the leads that show it.

The classifier is a stack of two passes (Wolpert 1992, doi:10.1016/S0893-6080(05)80023-1): the second sees the first's
probabilities for the beat, its neighbours and its cluster.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from beatprint.beats.classes import Q
from beatprint.beats.clusters import Clusters
from beatprint.beats.descriptors import COLUMN
from beatprint.beats.features import BeatFeatures
from beatprint.beats.stacking import stacked_features
from beatprint.core.rhythms import AF_RHYTHMS
from beatprint.learning.onnx_model import Features, OnnxModel

ATRIAL_STATES = ("organised", *AF_RHYTHMS)
_CLUSTER_WINDOW = 100  # members on each side
_SHRINKAGE = 0.3  # the share of its departure from its cluster's odds of pacing that a beat keeps
_FLOOR = 1e-4  # of one lead's probability, so that no lead has a veto


class BeatProbabilities(NamedTuple):
    """For each beat, the probabilities of `CLASSES` and of `ATRIAL_STATES`."""

    classes: np.ndarray
    atria: np.ndarray

    def take(self, rows: np.ndarray | slice) -> "BeatProbabilities":
        """Return the beats that an index, a mask or a slice picks."""
        return BeatProbabilities(self.classes[rows], self.atria[rows])


@dataclass(frozen=True, eq=False)
class FirstPass:
    """Two small MLPs: one for the beats' classes, and one for the state of the atria."""

    classes: OnnxModel
    atria: OnnxModel

    def __call__(self, beats: BeatFeatures) -> BeatProbabilities:
        """Return the probabilities that one lead gives."""
        features = first_pass_features(beats)
        return BeatProbabilities(self.classes(features), self.atria(features))


def first_pass_features(beats: BeatFeatures) -> Features:
    """Return the first-pass features, for which a rule of thumb says which beats are normal."""
    return beats.features(beats.heuristic_prior())


def second_pass_features(beats: BeatFeatures, first: BeatProbabilities) -> Features:
    """Return the second-pass features, which include the first pass's probabilities (stacking)."""
    return {**beats.features(first.classes), "hearsay": stacked_features(beats, first.classes, first.atria)}


def smooth_paced_odds(probabilities: np.ndarray, clusters: Clusters) -> np.ndarray:
    """Shrink each beat's log odds of Q towards its cluster's mean, as beats of one shape are all paced or none is."""
    unpaced = probabilities[:, :Q] + _FLOOR
    unpaced_total = unpaced.sum(axis=1, keepdims=True)
    own = np.log((probabilities[:, [Q]] + _FLOOR) / unpaced_total)
    cluster_mean = clusters.own_mean(own, _CLUSTER_WINDOW)
    shrunk = cluster_mean + _SHRINKAGE * (own - cluster_mean)
    return _softmax(np.hstack([np.log(unpaced / unpaced_total), shrunk]))


@dataclass(frozen=True, eq=False)
class Calibration:
    """Temperature scaling of the log probabilities, with a bias for each class."""

    inverse_temperature: float
    biases: np.ndarray

    def __call__(self, probabilities: np.ndarray) -> np.ndarray:
        """Return calibrated probabilities."""
        return _softmax(self.inverse_temperature * np.log(probabilities + _FLOOR) + self.biases)


@dataclass(frozen=True, eq=False)
class BeatClassifier:
    """The two passes, and the calibration of the second."""

    first_pass: FirstPass
    second_pass: OnnxModel
    calibration: Calibration

    def __call__(self, descriptors: np.ndarray, rr_s: np.ndarray) -> BeatProbabilities:
        """Classify a sequence of beats from the descriptors of `describe_beats`, and the interval before each."""
        quality = descriptors[..., COLUMN["quality"]].astype(np.float32)
        is_best = quality.argmax(axis=0) == np.arange(len(descriptors))[:, None]
        shown = (quality > 0) | is_best  # of shape (leads, beats); every beat needs one lead
        live = np.flatnonzero(shown.any(axis=1))
        quality = quality[live]
        shown = shown[live]
        leads = [BeatFeatures.of(descriptors[n][rows], rr_s[rows]) for n, rows in zip(live, shown, strict=True)]

        first_by_lead = [self.first_pass(beats) for beats in leads]
        first = BeatProbabilities(
            classes=_fuse_leads([each.classes for each in first_by_lead], shown, quality),
            atria=_fuse_leads([each.atria for each in first_by_lead], shown, quality),
        )

        second_by_lead = []
        for beats, rows in zip(leads, shown, strict=True):
            probabilities = self.second_pass(second_pass_features(beats, first.take(rows)))
            second_by_lead.append(smooth_paced_odds(probabilities, beats.clusters))
        second = _fuse_leads(second_by_lead, shown, quality)
        return BeatProbabilities(self.calibration(second), first.atria)


def _fuse_leads(by_lead: Sequence[np.ndarray], shown: np.ndarray, quality: np.ndarray) -> np.ndarray:
    """Return the geometric mean of the leads' probabilities, weighted by their quality."""
    if len(by_lead) == 1:
        return by_lead[0]
    beats = quality.shape[1]
    total = np.zeros((beats, by_lead[0].shape[1]), np.float32)
    mass = np.zeros((beats, 1))
    for probabilities, rows, weights in zip(by_lead, shown, quality[..., None] + 1e-9, strict=True):
        total[rows] += weights[rows] * np.log(probabilities + _FLOOR)
        mass[rows] += weights[rows]
    return _softmax(total / mass)


def _softmax(logits: np.ndarray) -> np.ndarray:
    odds = np.exp(logits - logits.max(axis=1, keepdims=True))
    return (odds / odds.sum(axis=1, keepdims=True)).astype(np.float32)
