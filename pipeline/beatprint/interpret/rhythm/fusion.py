"""The features from which a frame's rhythm is learnt anew, given what each lead says of it.

Flutter waves, P waves and pacing pulses may show in a few leads only, and noise may spoil all but one.
"""

import numpy as np

from beatprint.interpret.pooling import Pool
from beatprint.learning.onnx_model import Features
from beatprint.transforms.running import Ragged

_CONTEXT_FRAMES = (2, 8)  # half-windows
_POOLED = ("beats", "blanked", "atrial_pace")


def fusion_features(features: Features, by_lead: np.ndarray, pool: Pool, frames: Ragged) -> Features:
    """Return a row for each fused frame, given each lead's features and probabilities."""
    mean = pool.mean(by_lead)
    context = [frames.running_mean(mean, half_window) for half_window in _CONTEXT_FRAMES]
    return {
        "votes": pool.votes(by_lead),
        "context": np.sqrt(np.hstack([frames.shifted(mean, -1), frames.shifted(mean, 1), *context]).clip(0)),
        "rr": pool.mean(features["rr"]),
        **{f"mean.{name}": pool.mean(features[name]) for name in _POOLED},
        **{f"greatest.{name}": pool.greatest(features[name]) for name in _POOLED},
    }
