"""Give each beat a probability for each class, from all the leads that show it.

The classifier is a stack of two passes (Wolpert 1992, doi:10.1016/S0893-6080(05)80023-1). The rhythm model runs between
them. The second pass sees its answer, and the first pass's for the beat, its neighbours and its cluster.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from beatprint.interpret.beats.features import BeatFeatures
from beatprint.interpret.beats.stacking import stacked_features
from beatprint.learning.calibration import FLOOR, Calibration, softmax
from beatprint.learning.onnx_model import Features, OnnxModel


class BeatProbabilities(NamedTuple):
    """For each beat, the probabilities of `CLASSES` and of an artefact; and of the rhythms that it may be part of."""

    classes: np.ndarray
    rhythms: np.ndarray

    def take(self, rows: np.ndarray | slice) -> "BeatProbabilities":
        """Return the beats that an index, a mask or a slice picks."""
        return BeatProbabilities(self.classes[rows], self.rhythms[rows])


def fuse_leads(probabilities: np.ndarray, shown: np.ndarray, quality: np.ndarray) -> np.ndarray:
    """Return the geometric mean of the leads' probabilities for each beat, weighted by their quality.

    `shown` and `quality` have the shape (leads, beats). `probabilities` has the shown beats, lead after lead.
    """
    if len(shown) == 1:
        return probabilities
    logs = np.zeros((*shown.shape, probabilities.shape[1]), np.float32)
    logs[shown] = np.log(probabilities + FLOOR)
    weights = (shown * (quality + np.float32(1e-9)))[..., None]
    return softmax((weights * logs).sum(axis=0) / weights.sum(axis=0))


@dataclass(frozen=True, eq=False)
class FirstPass:
    """Two small MLPs: one for each beat's class, and one for its rhythm."""

    classes: OnnxModel
    rhythms: OnnxModel

    def __call__(self, beats: BeatFeatures) -> BeatProbabilities:
        """Return the probabilities that each lead gives by itself."""
        features = first_pass_features(beats)
        return BeatProbabilities(self.classes(features), self.rhythms(features))


def first_pass_features(beats: BeatFeatures) -> Features:
    """Return the first-pass features, for which a rule of thumb says which beats are normal."""
    return beats.features(beats.heuristic_prior())


def second_pass_features(beats: BeatFeatures, first: BeatProbabilities, states: np.ndarray) -> Features:
    """Return the second-pass features, which include the first pass's probabilities and the rhythm model's `states`."""
    return {
        **beats.features(first.classes),
        "hearsay": stacked_features(beats, first.classes, first.rhythms),  # the name is part of the model format
        "states": np.sqrt(states),
    }


@dataclass(frozen=True, eq=False)
class BeatClassifier:
    """The two passes, and the calibration of the second."""

    first_pass: FirstPass
    second_pass: OnnxModel
    calibration: Calibration
