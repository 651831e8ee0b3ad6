"""What the two comparison segmenters share: the parts of a beat, mixture emissions, and the way to QRS candidates."""

from typing import Protocol

import numpy as np

from beatprint.core.fiducials import QRS, P, T
from beatprint.observe.preprocessing.lead import PreprocessedLead
from beatprint.observe.waves.alignment import centre_beats, nearest
from beatprint.observe.waves.qrs_features import QrsCandidates
from beatprint.transforms.conditioning import FS

AFTER_P, AFTER_QRS, AFTER_T, NO_ECG = range(3, 7)  # with P, QRS and T: what an observation may be part of
PARTS = NO_ECG + 1
WAVE_TRANSITIONS = ((P, QRS), (P, P), (QRS, T), (QRS, P), (QRS, QRS), (T, P), (T, QRS))

_OFF_LIMITS = -60.0  # the log weight of a state that the beats rule out; finite, so that a path remains
_BEAT_LOG_ODDS = (4.0, 9.0)
_QRS_CORE = 0.02 * FS  # this near a beat, an observation is part of its QRS
_QRS_HALF_WINDOW = 0.12 * FS  # and further from every beat than this, it is not
_BATCH = 4096  # observations at a time


class Mixtures(Protocol):
    """For each state, a mixture of distributions whose logarithms are linear in some terms of the observation."""

    def terms(self, observations: np.ndarray) -> np.ndarray:
        """Shape (observations, terms)."""

    def coefficients(self) -> np.ndarray:
        """Shape (clusters, states, terms), with the clusters' log weights."""


def log_emissions(mixtures: Mixtures, observations: np.ndarray) -> np.ndarray:
    """The log likelihood of each observation in each state."""
    coefficients = mixtures.coefficients()
    out = np.empty((len(observations), coefficients.shape[1]))
    for start in range(0, len(out), _BATCH):
        joint = coefficients @ mixtures.terms(observations[start : start + _BATCH]).T
        top = joint.max(axis=0)
        out[start : start + _BATCH] = (top + np.log(np.exp(joint - top).sum(axis=0))).T
    return out


def check_array(name: str, values: np.ndarray, shape: tuple[int, ...], *, positive: bool = False) -> None:
    """Raise ValueError unless the array has this shape and is finite."""
    if values.shape != shape or not values.size:
        raise ValueError(f"{name} has the shape {values.shape}, not {shape}")
    if not np.isfinite(values).all() or (positive and values.min() <= 0):
        raise ValueError(f"{name} must be finite{' and positive' * positive}")


def candidates_at(lead: PreprocessedLead, samples: np.ndarray, log_ratios: np.ndarray) -> QrsCandidates:
    """The beats of a best path. All are confident, and more so the better they fit a QRS than anything else."""
    beats = QrsCandidates(centre_beats(lead, samples.astype(np.int64)), log_ratios).strongest()
    return beats._replace(log_odds=np.clip(beats.log_odds, *_BEAT_LOG_ODDS))


def constrain_to_beats(emissions: np.ndarray, is_qrs: np.ndarray, samples: np.ndarray, beats: np.ndarray) -> np.ndarray:
    """Emissions by which a QRS state (a mask of columns) is at each beat and nowhere else."""
    _, distance = nearest(samples, beats)
    core = distance <= _QRS_CORE
    closest, apart = nearest(beats, samples)
    core[closest[apart <= _QRS_HALF_WINDOW]] = True  # every beat gets an observation
    ruled_out = np.where(is_qrs, distance[:, None] > _QRS_HALF_WINDOW, core[:, None])
    return emissions + _OFF_LIMITS * ruled_out
