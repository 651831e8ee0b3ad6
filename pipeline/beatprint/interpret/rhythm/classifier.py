"""Give each frame a calibrated probability for each rhythm, for poor signal and for noise, from all the leads."""

from dataclasses import dataclass

import numpy as np

from beatprint.core.rhythms import ATRIAL_FIBRILLATION, ATRIAL_FLUTTER, NOISE
from beatprint.interpret.rhythm.states import POOR, STATES
from beatprint.learning.calibration import FLOOR, Calibration, softmax
from beatprint.learning.onnx_model import Features, OnnxModel


@dataclass(frozen=True, eq=False)
class RhythmClassifier:
    """An MLP over `frame_features`, the names of its outputs, and its calibration."""

    states: tuple[str, ...]
    network: OnnxModel
    calibration: Calibration

    def __post_init__(self) -> None:
        if len(self.states) != self.network.outputs:
            raise ValueError("the rhythm model's states do not match its outputs")
        if not {ATRIAL_FIBRILLATION, ATRIAL_FLUTTER} <= set(self.states) <= set(STATES):
            raise ValueError("the rhythm model has an unknown state, or lacks fibrillation or flutter")

    def __call__(self, features: Features) -> np.ndarray:
        """Return the probabilities that each lead gives by itself."""
        return self.calibration(self.network(features))

    def columns(self, *states: str) -> list[int]:
        """Return the columns of those of the states that this model knows."""
        return [self.states.index(state) for state in states if state in self.states]

    def quality(self, probabilities: np.ndarray) -> np.ndarray:
        """Return the probability that the signal is neither poor nor noise."""
        return (1 - probabilities[..., self.columns(POOR, NOISE)].sum(axis=-1)).clip(0, 1)

    def fuse_leads(self, stacked: np.ndarray, valid: np.ndarray) -> np.ndarray:
        """Fuse probabilities of shape (leads, frames, states), given the share of each frame that is valid.

        A frame is as readable as its best lead. Its rhythm is the leads' geometric mean, weighted by their quality.
        But flutter waves often show in a few leads only, so against all but fibrillation their root mean square counts.
        """
        if len(stacked) == 1:
            return stacked[0]
        weights = (self.quality(stacked) + FLOOR) * (valid + FLOOR)
        best = stacked[weights.argmax(axis=0), np.arange(stacked.shape[1])]
        shares = (weights / weights.sum(axis=0))[..., None]
        logs = (shares * np.log(stacked + FLOOR)).sum(axis=0)
        fibrillation, flutter = map(self.states.index, (ATRIAL_FIBRILLATION, ATRIAL_FLUTTER))
        in_some_leads = np.sqrt((shares * (stacked + FLOOR) ** 2).sum(axis=0)[:, flutter])
        either = np.log(np.exp(logs[:, fibrillation]) + in_some_leads)
        logs[:, [fibrillation, flutter]] += (either - np.logaddexp(logs[:, fibrillation], logs[:, flutter]))[:, None]
        unreadable = self.columns(POOR, NOISE)
        logs[:, unreadable] = -np.inf
        fused = softmax(logs) * self.quality(best)[:, None]
        fused[:, unreadable] = best[:, unreadable]
        return fused
