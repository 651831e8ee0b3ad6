"""What `adapt` adds to a model: trees that know some patients' beats, and revise the classifier's answers."""

from dataclasses import dataclass

import numpy as np

from beatprint.interpret.beats.classifier import check_columns
from beatprint.interpret.joined import JoinedLeads
from beatprint.learning.onnx_model import Features, OnnxModel
from beatprint.observe.profiles import WAVEFORM

_GROUPS = ("rhythm", "prematurity", "waves", "against_usual", "waveform.against_usual", "evidence")
_FLOOR = 1e-4  # under a probability


def adaptation_features(joined: JoinedLeads, classes: np.ndarray) -> Features:
    """Return a row for each beat in each lead, given the probabilities of each beat so far.

    Unlike the classifier's own features these hold the beat's shape as it is, by which a patient is known again.
    """
    relative = joined.beats.first_pass_features
    return {
        **{name: relative[name] for name in _GROUPS},
        "shape": joined.beats.profiles[:, WAVEFORM],
        "answer": np.log(classes + _FLOOR)[joined.beat_rows],
    }


@dataclass(frozen=True, eq=False)
class Adaptation:
    """The trees, the column of each class that they have met, and their share in the answer."""

    trees: OnnxModel
    columns: tuple[int, ...]
    share: float

    def __post_init__(self) -> None:
        check_columns(self.columns, self.trees)

    def __call__(self, joined: JoinedLeads, classes: np.ndarray) -> np.ndarray:
        """Return the revised probabilities. A class that the trees have not met keeps its own."""
        known = classes[:, self.columns]
        own = joined.beat_pool.mean(self.trees(adaptation_features(joined, classes)))
        revised = classes.copy()
        revised[:, self.columns] = self.share * own * known.sum(axis=1, keepdims=True) + (1 - self.share) * known
        return revised
