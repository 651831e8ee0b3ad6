"""Place each beat of a recording among the others, so that beats which lie close together have the same class.

The weights were chosen on the training patients, by the scores after twenty answers a record.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from beatprint.interpret.beats.classes import Q
from beatprint.interpret.beats.morphology import common_gains
from beatprint.interpret.beats.rr_features import rr_features
from beatprint.observe.profiles import COLUMN, GROUP
from beatprint.transforms.running import Ragged

_MOST_LEADS = 3
_FITTED_BEATS = 5000  # from which the principal components are found; and as many are projected at a time
_TIMED_BEATS = 100_000  # at a time, as all the features of a week's intervals take 250 MB
_TIMING_MARGIN = 1000  # beats; further than any feature looks
_COMPONENTS = {"p": 4, "qrs": 6, "t": 3}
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


def embed_beats(profiles: np.ndarray, rr_s: np.ndarray, probabilities: np.ndarray) -> Embedding:
    """Embed profiles of shape (leads, beats, columns), in half precision, as they are stored."""
    if not len(rr_s):
        return Embedding(*np.zeros((2, 0, 1), np.float16))
    gains = _lead_gains(profiles)

    def shape() -> Iterator[np.ndarray]:
        for wave in ("qrs", "t"):
            yield _components(profiles, gains, wave, outline=False) * _WAVE_WEIGHTS[wave]
        yield _components(profiles, gains, "qrs", outline=True) * _OUTLINE_WEIGHTS["qrs"]

    def context() -> Iterator[np.ndarray]:
        p_waves = _components(profiles, gains, "p", outline=False)
        yield p_waves * (_WAVE_WEIGHTS["p"] + _RELATIVE_P_WEIGHT / np.median(_sizes(p_waves)))
        yield _components(profiles, gains, "p", outline=True) * _OUTLINE_WEIGHTS["p"]
        yield _timing(rr_s)
        yield np.sqrt(probabilities) * _ROOT_PROBABILITY_WEIGHT
        yield np.log(probabilities[:, :Q] + _PROBABILITY_FLOOR) * _LOG_PROBABILITY_WEIGHT

    return Embedding(_stored(shape()), _stored(context()))


def _timing(rr_s: np.ndarray) -> np.ndarray:
    parts = []
    for start in range(0, len(rr_s), _TIMED_BEATS):
        first = max(start - _TIMING_MARGIN, 0)
        features = rr_features(rr_s[first : start + _TIMED_BEATS + _TIMING_MARGIN]).columns
        timing = _stored(features[name] * weight for name, weight in _RR_WEIGHTS.items())
        parts.append(timing[start - first :][:_TIMED_BEATS])
    return np.concatenate(parts)


def _lead_gains(profiles: np.ndarray) -> dict[int, np.ndarray]:
    """Return each beat's gain in the best leads, at which the usual QRS of all of them together has a size of one."""
    quality = profiles[:, :, COLUMN["quality"]].mean(axis=1, dtype=np.float32) + _FLOOR
    best = np.argsort(-quality, kind="stable")[:_MOST_LEADS]
    fitted = _fitted(profiles)
    gains = {}
    for lead in best.tolist():
        own = common_gains(profiles[lead, :, COLUMN["log_amplitude"]], Ragged([profiles.shape[1]]))
        usual_size = np.median(_sizes(profiles[lead, fitted, GROUP["qrs"]] * own[fitted, None]))
        gains[lead] = own * np.sqrt(quality[lead] / quality[best].sum()) / usual_size
    return gains


def _components(profiles: np.ndarray, gains: dict[int, np.ndarray], wave: str, *, outline: bool) -> np.ndarray:
    """Return the principal components of one wave in all the leads, or of its `outline`, whatever its size."""

    def waveforms(part: slice) -> np.ndarray:
        by_lead = [profiles[lead, part, GROUP[wave]] * gain[part, None] for lead, gain in gains.items()]
        values = np.nan_to_num(np.hstack(by_lead), posinf=0, neginf=0)
        return values / _sizes(values)[:, None] if outline else values

    fitted = waveforms(_fitted(profiles))
    centre = np.median(fitted, axis=0)
    centred = (fitted - centre).astype(float)
    axes = np.linalg.eigh(centred.T @ centred).eigenvectors[:, -_COMPONENTS[wave] :].astype(np.float32)
    parts = [slice(start, start + _FITTED_BEATS) for start in range(0, profiles.shape[1], _FITTED_BEATS)]
    return np.concatenate([(waveforms(part) - centre) @ axes for part in parts])


def _fitted(profiles: np.ndarray) -> slice:
    return slice(None, None, profiles.shape[1] // _FITTED_BEATS + 1)


def _sizes(values: np.ndarray) -> np.ndarray:
    return np.sqrt(np.einsum("nk,nk->n", values, values)) + _FLOOR


def _stored(columns: Iterable[np.ndarray]) -> np.ndarray:
    """Each is halved as it comes, since a week has a million beats."""
    return np.column_stack([column.clip(-_LIMIT, _LIMIT).astype(np.float16) for column in columns])
