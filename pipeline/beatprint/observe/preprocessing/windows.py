"""Cut windows out of padded traces, and turn them into feature columns."""

from collections.abc import Mapping

import numpy as np

from beatprint.transforms.conditioning import FS
from beatprint.transforms.kernels import kernel

PAD = 640  # samples around each trace, so that no window needs a test for the edges
_LINEAR_BELOW = 0.01  # of a beat's amplitude; see `signed_sqrt`

LOG_ODDS_SCALE = 4.0  # by which log odds are divided to make a feature of about unit size
QRS_LOG_ODDS_RANGE = (-6, 10)  # to which a feature clips the detector's log odds
Columns = dict[str, np.ndarray]  # one-dimensional features by name, in the order in which a model reads them


def stack_features(columns: Mapping[str, np.ndarray]) -> np.ndarray:
    """Put one-dimensional features side by side, as float32 of shape (rows, features)."""
    return np.array(list(columns.values()), np.float32).T


def signed_sqrt(values: np.ndarray) -> np.ndarray:
    """Return roughly the signed square root, so that a faint wave and a tall one both count; linear near zero."""
    return values / np.sqrt(np.abs(values) + np.float32(_LINEAR_BELOW))


def offsets_ms(*ranges: tuple[int, int, int]) -> np.ndarray:
    """Return sample offsets at `FS` for ranges of (first, last, step) in milliseconds."""
    return np.concatenate([np.arange(first, last + 1, step) for first, last, step in ranges]) * FS // 1000


def sample_windows(
    trace: np.ndarray,
    samples: np.ndarray,
    offsets: np.ndarray,
    gains: np.ndarray | None = None,
    levels: np.ndarray | None = None,
) -> np.ndarray:
    """Return the `signed_sqrt` of ``gain * (trace - level)`` at each offset from each sample of a padded trace.

    The result has shape (samples, offsets). `gains` and `levels` have a value for each sample.
    """
    gains = np.ones(len(samples), np.float32) if gains is None else gains.astype(np.float32, copy=False)
    levels = np.zeros(len(samples), np.float32) if levels is None else levels.astype(np.float32, copy=False)
    flat = np.empty(len(samples) * len(offsets), np.float32)
    _sample_windows(trace, samples, (offsets + PAD).astype(np.uint64), gains, levels, flat)
    return flat.reshape(len(samples), len(offsets))


@kernel
def _sample_windows(
    trace: np.ndarray, samples: np.ndarray, offsets: np.ndarray, gains: np.ndarray, levels: np.ndarray, flat: np.ndarray
) -> None:
    for n in range(len(samples)):
        start = np.uint64(samples[n])
        gain = gains[n]
        level = levels[n]
        row = flat[n * len(offsets) :]
        for k in range(len(offsets)):
            row[k] = gain * (trace[start + offsets[k]] - level)
    for i in range(len(flat)):  # one long loop is vectorised, where many short ones are not
        flat[i] /= np.sqrt(abs(flat[i]) + np.float32(_LINEAR_BELOW))


@kernel
def time_between(marks: np.ndarray, samples: np.ndarray, most_s: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the number of the sorted mark after each sample, and the seconds since the one before and until it.

    The seconds are capped at `most_s`. This is quick if the samples are nearly in order.
    """
    following = np.empty(len(samples), np.int64)
    since_s = np.empty(len(samples), np.float32)
    until_s = np.empty(len(samples), np.float32)
    after = 0
    for n in range(len(samples)):
        while after < len(marks) and marks[after] <= samples[n]:
            after += 1
        while after and marks[after - 1] > samples[n]:
            after -= 1
        following[n] = after
        since_s[n] = min((samples[n] - marks[after - 1]) / FS, most_s) if after else most_s
        until_s[n] = min((marks[after] - samples[n]) / FS, most_s) if after < len(marks) else most_s
    return following, since_s, until_s


def non_max_suppression(samples: np.ndarray, strengths: np.ndarray, distance: int) -> np.ndarray:
    """Return the indices of the sorted samples that have no stronger (or equal and earlier) one within `distance`."""
    kept = np.ones(len(samples), bool)
    _suppress(samples.astype(float), strengths.astype(float), distance, kept)
    return np.flatnonzero(kept)


@kernel
def _suppress(samples: np.ndarray, strengths: np.ndarray, distance: int, kept: np.ndarray) -> None:
    for i in range(len(samples)):
        j = i + 1
        while j < len(samples) and samples[j] - samples[i] <= distance:
            weaker = j if strengths[j] <= strengths[i] else i
            kept[weaker] = False
            j += 1
