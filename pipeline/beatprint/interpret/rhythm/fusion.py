"""The features from which a frame's rhythm is learnt anew, given what each lead says of it.

Flutter waves, P waves and pacing pulses may show in a few leads only, and noise may spoil all but one.
"""

import numpy as np

from beatprint.core.rhythms import NOISE, UNDETERMINED, VENTRICULAR_FIBRILLATION, VENTRICULAR_RUN
from beatprint.interpret.pooling import Pool
from beatprint.interpret.rhythm.states import POOR, STATES
from beatprint.learning.onnx_model import Features
from beatprint.transforms.kernels import kernel
from beatprint.transforms.running import Ragged

_CONTEXT_FRAMES = (2, 8)  # half-windows
_MEMORY = 0.99  # from one frame to the next
_UNCLEAR = [STATES.index(state) for state in (POOR, NOISE, UNDETERMINED)]
_VENTRICULAR = [STATES.index(state) for state in (VENTRICULAR_RUN, VENTRICULAR_FIBRILLATION)]
_POOLED = ("beats", "blanked", "atrial_pace")


def fusion_features(features: Features, by_lead: np.ndarray, pool: Pool, frames: Ragged) -> Features:
    """Return a row for each fused frame, given each lead's features and probabilities."""
    mean = pool.mean(by_lead)
    context = [frames.running_mean(mean, half_window) for half_window in _CONTEXT_FRAMES]
    reversed_edges = len(mean) - frames.edges[::-1]
    return {
        "votes": pool.votes(by_lead),
        "context": np.sqrt(np.hstack([frames.shifted(mean, -1), frames.shifted(mean, 1), *context]).clip(0)),
        "last_seen": np.hstack([_last_seen(mean, frames.edges), _last_seen(mean[::-1], reversed_edges)[::-1]]),
        "rr": pool.mean(features["rr"]),
        **{f"mean.{name}": pool.mean(features[name]) for name in _POOLED},
        **{f"greatest.{name}": pool.greatest(features[name]) for name in _POOLED},
    }


def _last_seen(states: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """Return the probabilities that the latest clear frame was tachycardia, fibrillation, or a rhythm of the atria.

    Chest compressions hide ventricular fibrillation, and do not end it.
    """
    unclear = states[:, _UNCLEAR].sum(axis=1)
    ventricular = states[:, _VENTRICULAR]
    clear = np.column_stack([ventricular, 1 - unclear - ventricular.sum(axis=1)])
    return np.sqrt(_carry(clear, _MEMORY * unclear, edges).clip(0))


@kernel
def _carry(values: np.ndarray, kept: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """Add to each row a share of the sum so far, within each signal."""
    out = values.copy()
    for signal in range(len(edges) - 1):
        for row in range(edges[signal] + 1, edges[signal + 1]):
            for column in range(out.shape[1]):
                out[row, column] += kept[row] * out[row - 1, column]
    return out
