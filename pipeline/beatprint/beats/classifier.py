"""Give each beat a probability for each class, from all the leads that show it.

The classifier is a stack of two passes (Wolpert 1992, doi:10.1016/S0893-6080(05)80023-1). The rhythm model runs between
them. The second pass sees its answer, and the first pass's for the beat, its neighbours and its cluster.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from beatprint.beats.descriptors import COLUMN
from beatprint.beats.features import BeatFeatures
from beatprint.beats.stacking import stacked_features
from beatprint.learning.calibration import FLOOR, Calibration, softmax
from beatprint.learning.onnx_model import Features, OnnxModel


class BeatProbabilities(NamedTuple):
    """For each beat, the probabilities of `CLASSES` and of an artefact; and of the rhythms that it may be part of."""

    classes: np.ndarray
    rhythms: np.ndarray

    def take(self, rows: np.ndarray | slice) -> "BeatProbabilities":
        """Return the beats that an index, a mask or a slice picks."""
        return BeatProbabilities(self.classes[rows], self.rhythms[rows])


@dataclass(frozen=True, eq=False)
class BeatsByLead:
    """A sequence of beats in each lead that shows any of them. `shown` and `quality` have the shape (leads, beats)."""

    columns: np.ndarray
    shown: np.ndarray
    quality: np.ndarray
    features: list[BeatFeatures]

    @classmethod
    def of(cls, descriptors: np.ndarray, rr_s: np.ndarray) -> "BeatsByLead":
        """Make them from the descriptors of `describe_beats`, and the interval before each beat."""
        quality = descriptors[..., COLUMN["quality"]].astype(np.float32)
        is_best = quality.argmax(axis=0) == np.arange(len(descriptors))[:, None]
        shown = (quality > 0) | is_best  # every beat needs one lead
        live = np.flatnonzero(shown.any(axis=1))
        features = [BeatFeatures.of(descriptors[column][shown[column]], rr_s[shown[column]]) for column in live]
        return cls(live, shown[live], quality[live], features)

    def __iter__(self) -> Iterator[tuple[BeatFeatures, np.ndarray]]:
        """Yield each lead's features, and which beats they are of."""
        return zip(self.features, self.shown, strict=True)

    def fuse(self, by_lead: Sequence[np.ndarray]) -> np.ndarray:
        """Return the geometric mean of the leads' probabilities, weighted by their quality."""
        if len(by_lead) == 1:
            return by_lead[0]
        beats = self.quality.shape[1]
        total = np.zeros((beats, by_lead[0].shape[1]), np.float32)
        mass = np.zeros((beats, 1))
        for probabilities, rows, weights in zip(by_lead, self.shown, self.quality[..., None] + 1e-9, strict=True):
            total[rows] += weights[rows] * np.log(probabilities + FLOOR)
            mass[rows] += weights[rows]
        return softmax(total / mass)

    def fuse_first_pass(self, by_lead: Sequence[BeatProbabilities]) -> BeatProbabilities:
        """Fuse both answers of the first pass."""
        return BeatProbabilities(*map(self.fuse, zip(*by_lead, strict=True)))


@dataclass(frozen=True, eq=False)
class FirstPass:
    """Two small MLPs: one for each beat's class, and one for its rhythm."""

    classes: OnnxModel
    rhythms: OnnxModel

    @property
    def width(self) -> int:
        """The number of probabilities that it gives a beat."""
        return self.classes.outputs + self.rhythms.outputs

    def __call__(self, beats: BeatFeatures) -> BeatProbabilities:
        """Return the probabilities that one lead gives."""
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

    def __call__(self, leads: BeatsByLead, first: BeatProbabilities, states: np.ndarray) -> np.ndarray:
        """Return each beat's final probabilities, given the first pass's and the rhythm model's for it."""
        by_lead = [
            self.second_pass(second_pass_features(beats, first.take(rows), states[rows])) for beats, rows in leads
        ]
        return self.calibration(leads.fuse(by_lead))
