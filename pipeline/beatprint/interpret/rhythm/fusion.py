"""The features from which a frame's rhythm is learnt anew, given what each lead says of it.

Flutter waves, P waves and pacing pulses may show in a few leads only, and noise may spoil all but one.
"""

import numpy as np

from beatprint.core.rhythms import NOISE, UNDETERMINED, VENTRICULAR_FIBRILLATION, VENTRICULAR_RUN
from beatprint.interpret.pooling import Pool
from beatprint.interpret.rhythm.classifier import RhythmClassifier
from beatprint.interpret.rhythm.states import POOR
from beatprint.learning.onnx_model import Features
from beatprint.transforms.kernels import kernel
from beatprint.transforms.running import Ragged

_CONTEXT_FRAMES = (2, 8)  # half-windows
_MEMORY = 0.99  # from one frame to the next
_LEAST_CLEAR = 0.25
_POOLED = ("beats", "blanked", "atrial_pace")


def fusion_features(
    features: Features, by_lead: np.ndarray, classifier: RhythmClassifier, pool: Pool, frames: Ragged
) -> Features:
    """Return a row for each fused frame, given each lead's features and the classifier's probabilities for them."""
    mean = pool.mean(by_lead)
    context = [frames.running_mean(mean, half_window) for half_window in _CONTEXT_FRAMES]
    earlier = _last_seen(mean, classifier, frames.edges)
    later = _last_seen(mean[::-1], classifier, len(mean) - frames.edges[::-1])[::-1]
    return {
        "votes": pool.votes(by_lead),
        "context": np.sqrt(np.hstack([frames.shifted(mean, -1), frames.shifted(mean, 1), *context]).clip(0)),
        "last_seen": np.hstack([earlier, later]),
        "rr": pool.mean(features["rr"]),
        **{f"mean.{name}": pool.mean(features[name]) for name in _POOLED},
        **{f"greatest.{name}": pool.greatest(features[name]) for name in _POOLED},
    }


def _last_seen(states: np.ndarray, classifier: RhythmClassifier, edges: np.ndarray) -> np.ndarray:
    """Return the probabilities that the latest clear frame was tachycardia, fibrillation, or a rhythm of the atria.

    Chest compressions hide ventricular fibrillation, and do not end it.
    """
    unclear = states[:, classifier.columns(POOR, NOISE, UNDETERMINED)].sum(axis=1)
    ventricular = states[:, classifier.columns(VENTRICULAR_RUN, VENTRICULAR_FIBRILLATION)]
    clear = np.column_stack([ventricular, 1 - unclear - ventricular.sum(axis=1)])
    sure = (clear - _LEAST_CLEAR).clip(0) / (1 - _LEAST_CLEAR)  # lest slight doubts add up over a long noise
    return np.sqrt(_carry(sure, _MEMORY * (1 - sure.sum(axis=1)), edges))


@kernel
def _carry(values: np.ndarray, kept: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """Add to each row a share of the sum so far, within each signal."""
    out = values.copy()
    for signal in range(len(edges) - 1):
        for row in range(edges[signal] + 1, edges[signal + 1]):
            for column in range(out.shape[1]):
                out[row, column] += kept[row] * out[row - 1, column]
    return out
