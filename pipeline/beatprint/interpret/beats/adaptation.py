"""What `adapt` adds to a model: trees that know some patients' beats, and revise the classifier's answers."""

from dataclasses import dataclass

import numpy as np

from beatprint.interpret.beats.classifier import check_columns
from beatprint.interpret.beats.features import DominantBeats
from beatprint.interpret.joined import JoinedLeads
from beatprint.learning.arrays import Array
from beatprint.learning.onnx_model import Features, OnnxModel
from beatprint.observe.profiles import WAVEFORM

_FAMILIAR = (0.95, 0.98)  # correlations with a known patient's dominant beat
_FAMILIAR_SHARE = 0.99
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


def usual_shapes(joined: JoinedLeads, classes: np.ndarray) -> np.ndarray:
    """Return the dominant beat around each beat in each lead, as a vector of unit length."""
    shapes = DominantBeats.of(joined.beats.clusters, classes[joined.beat_rows]).mean(joined.beats.waveforms)
    return shapes / (np.linalg.norm(shapes, axis=1, keepdims=True) + 1e-9)


@dataclass(frozen=True, eq=False)
class Adaptation:
    """The trees, the column of each class that they give, and some `usual_shapes` of the patients who taught them.

    The trees decide those patients' beats. For others they have only the `strangers_share` of the answer.
    """

    trees: OnnxModel
    columns: tuple[int, ...]
    patients: Array
    strangers_share: float

    def __post_init__(self) -> None:
        check_columns(self.columns, self.trees)

    def __call__(self, joined: JoinedLeads, classes: np.ndarray) -> np.ndarray:
        """Return the revised probabilities."""
        revised = np.zeros_like(classes)
        revised[:, self.columns] = joined.beat_pool.mean(self.trees(adaptation_features(joined, classes)))
        likeness = np.einsum("bk,pk->bp", usual_shapes(joined, classes), self.patients.astype(np.float32)).max(axis=1)
        familiar = np.interp(joined.beat_pool.mean(likeness[:, None]), _FAMILIAR, (0, 1))
        # A stranger's beat keeps the probability of any class that the trees have not met.
        met = classes[:, self.columns].sum(axis=1, keepdims=True)
        shares = familiar * _FAMILIAR_SHARE + (1 - familiar) * self.strangers_share * met
        return (shares * revised + (1 - shares) * classes).astype(np.float32)
