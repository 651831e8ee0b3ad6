"""Give each frame a calibrated probability for each rhythm, for poor signal and for noise."""

from dataclasses import dataclass

import numpy as np

from beatprint.core.rhythms import ATRIAL_FIBRILLATION, ATRIAL_FLUTTER, NOISE
from beatprint.interpret.rhythm.states import POOR, STATES
from beatprint.learning.calibration import Calibration
from beatprint.learning.onnx_model import Features, OnnxModel


@dataclass(frozen=True, eq=False)
class RhythmClassifier:
    """An MLP over the features of frames, the names of its outputs, and its calibration."""

    states: tuple[str, ...]
    network: OnnxModel
    calibration: Calibration

    def __post_init__(self) -> None:
        if len(self.states) != self.network.outputs:
            raise ValueError("the rhythm model's states do not match its outputs")
        if not {ATRIAL_FIBRILLATION, ATRIAL_FLUTTER} <= set(self.states) <= set(STATES):
            raise ValueError("the rhythm model has an unknown state, or lacks fibrillation or flutter")

    def __call__(self, features: Features) -> np.ndarray:
        """Return the probabilities of each frame."""
        return self.calibration(self.network(features))

    def columns(self, *states: str) -> list[int]:
        """Return the columns of those of the states that this model knows."""
        return [self.states.index(state) for state in states if state in self.states]

    def quality(self, probabilities: np.ndarray) -> np.ndarray:
        """Return the probability that the signal is neither poor nor noise."""
        return (1 - probabilities[..., self.columns(POOR, NOISE)].sum(axis=-1)).clip(0, 1)
