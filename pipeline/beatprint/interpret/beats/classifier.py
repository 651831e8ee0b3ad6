"""Give each beat a probability for each class, from all the leads that show it.

The classifier is a stack of two passes (Wolpert 1992, doi:10.1016/S0893-6080(05)80023-1). The rhythm model runs between
them. The first pass judges each lead by itself. The second sees all the leads' answers for the beat, its neighbours and
its cluster, and the rhythm model's.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from beatprint.interpret.beats.classes import ARTEFACT
from beatprint.learning.calibration import Calibration
from beatprint.learning.onnx_model import Features, OnnxModel


class BeatProbabilities(NamedTuple):
    """For each beat, the probabilities of `CLASSES` and of an artefact; and of the rhythms that it may be part of."""

    classes: np.ndarray
    rhythms: np.ndarray

    def take(self, rows: np.ndarray | slice) -> "BeatProbabilities":
        """Return the beats that an index, a mask or a slice picks."""
        return BeatProbabilities(self.classes[rows], self.rhythms[rows])


@dataclass(frozen=True, eq=False)
class FirstPass:
    """Two small MLPs: one for each beat's class, and one for its rhythm."""

    classes: OnnxModel
    rhythms: OnnxModel

    def __call__(self, features: Features) -> BeatProbabilities:
        """Return the probabilities that each lead gives by itself."""
        return BeatProbabilities(self.classes(features), self.rhythms(features))


@dataclass(frozen=True, eq=False)
class SecondPass:
    """The classifier proper, its calibration, and the column of each class that it met in training."""

    network: OnnxModel
    calibration: Calibration
    columns: tuple[int, ...]

    def __post_init__(self) -> None:
        check_columns(self.columns, self.network)

    def __call__(self, features: Features) -> np.ndarray:
        """Return each beat's probabilities of `CLASSES` and of an artefact."""
        known = self.calibration(self.network(features))
        probabilities = np.zeros((len(known), ARTEFACT + 1), np.float32)
        probabilities[:, self.columns] = known
        return probabilities


def check_columns(columns: tuple[int, ...], classifier: OnnxModel) -> None:
    """Raise ValueError unless there is a class for each output of a classifier."""
    if len(columns) != classifier.outputs or not set(columns) <= set(range(ARTEFACT + 1)):
        raise ValueError("the beat classifier's classes do not match its outputs")
