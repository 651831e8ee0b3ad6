"""Place each beat of a recording among the others, so that beats which lie close together have the same class.

The weights were chosen on the training patients, by the scores after twenty answers a record.
"""

from typing import NamedTuple

import numpy as np

from beatprint.beats.classes import Q
from beatprint.beats.descriptors import BLOCK, COLUMN, WAVEFORM
from beatprint.beats.rr_features import rr_features

_MOST_LEADS = 3
_FITTED_BEATS = 5000  # from which the principal components are found
_COMPONENTS = {"p": 4, "qrs": 6, "t": 3}
_MAX_LOG_GAIN = 6
_FLOOR = 1e-6
_PROBABILITY_FLOOR = 1e-3
_LIMIT = 100  # of a coordinate

_WAVE_WEIGHTS = {"p": 1.8, "qrs": 1.5, "t": 1.4}  # on the scale of the usual QRS
_OUTLINE_WEIGHTS = {"p": 0.22, "qrs": 0.33}  # each beat on its own scale
_RELATIVE_P_WEIGHT = 0.05  # on the scale of the P waves' own spread
_RR_WEIGHTS = {"before": 1.3, "against_slow": 1.2, "against_wide": 1.3, "previous": 0.8, "next": 1.0}
_ROOT_PROBABILITY_WEIGHT = 0.85
_LOG_PROBABILITY_WEIGHT = 0.1


class Embedding(NamedTuple):
    """Coordinates for each beat: of its QRS and T `shape`, and of its `context`: P wave, timing and probabilities."""

    shape: np.ndarray
    context: np.ndarray

    def take(self, rows: np.ndarray | slice) -> "Embedding":
        """Return the coordinates of some beats."""
        return Embedding(self.shape[rows], self.context[rows])


def embed_beats(descriptors: np.ndarray, rows: np.ndarray, rr_s: np.ndarray, probabilities: np.ndarray) -> Embedding:
    """Embed some `rows` of descriptors of shape (leads, beats, columns), in half precision, as they are stored."""
    if not len(rows):
        return Embedding(*np.zeros((2, 0, 1), np.float16))
    leads = _weighted_waveforms(descriptors, rows)
    waves = {}
    outlines = {}
    for wave, count in _COMPONENTS.items():
        values = np.hstack([lead[:, BLOCK[wave]] for lead in leads])
        waves[wave] = _principal_components(values, count)
        if wave in _OUTLINE_WEIGHTS:
            outlines[wave] = _principal_components(values / _sizes(values)[:, None], count)
    timing = rr_features(rr_s).columns

    shape = [waves["qrs"] * _WAVE_WEIGHTS["qrs"], waves["t"] * _WAVE_WEIGHTS["t"]]
    shape.append(outlines["qrs"] * _OUTLINE_WEIGHTS["qrs"])
    context = [
        waves["p"] * (_WAVE_WEIGHTS["p"] + _RELATIVE_P_WEIGHT / np.median(_sizes(waves["p"]))),
        outlines["p"] * _OUTLINE_WEIGHTS["p"],
        *(timing[name] * weight for name, weight in _RR_WEIGHTS.items()),
        np.sqrt(probabilities) * _ROOT_PROBABILITY_WEIGHT,
        np.log(probabilities[:, :Q] + _PROBABILITY_FLOOR) * _LOG_PROBABILITY_WEIGHT,
    ]
    return Embedding(_stored(shape), _stored(context))


def _weighted_waveforms(descriptors: np.ndarray, rows: np.ndarray) -> list[np.ndarray]:
    """Return the best leads' waveforms, on a scale at which the usual QRS of all of them together has a size of one."""
    quality = descriptors[:, :, COLUMN["quality"]][:, rows].mean(axis=1, dtype=np.float32) + _FLOOR
    best = np.argsort(-quality, kind="stable")[:_MOST_LEADS]
    waveforms = []
    for lead in best:
        log_amplitudes = descriptors[lead, rows, COLUMN["log_amplitude"]].astype(np.float32)
        gains = np.exp(np.clip(log_amplitudes - np.median(log_amplitudes), -_MAX_LOG_GAIN, _MAX_LOG_GAIN))
        waveform = np.nan_to_num(descriptors[lead, rows, WAVEFORM] * gains[:, None], posinf=0, neginf=0)
        waveform *= np.sqrt(quality[lead] / quality[best].sum()) / np.median(_sizes(waveform[:, BLOCK["qrs"]]))
        waveforms.append(waveform)
    return waveforms


def _principal_components(values: np.ndarray, count: int) -> np.ndarray:
    fitted = values[:: len(values) // _FITTED_BEATS + 1].astype(float)
    centre = np.median(fitted, axis=0)
    _, vectors = np.linalg.eigh((fitted - centre).T @ (fitted - centre))
    axes = vectors[:, -count:].astype(np.float32)
    return values @ axes - centre.astype(np.float32) @ axes


def _sizes(values: np.ndarray) -> np.ndarray:
    return np.sqrt(np.einsum("nk,nk->n", values, values)) + _FLOOR


def _stored(columns: list[np.ndarray]) -> np.ndarray:
    return np.column_stack(columns).clip(-_LIMIT, _LIMIT).astype(np.float16)
