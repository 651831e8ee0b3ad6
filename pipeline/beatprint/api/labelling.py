"""Label a recording: its waves, its beats' classes, its rhythms and what could not be read."""

from os import PathLike

import numpy as np
from numpy.typing import ArrayLike

from beatprint.api.labels import Labels
from beatprint.core.errors import BeatprintError
from beatprint.core.recording import Recording
from beatprint.engine.steps import label_recording
from beatprint.io.inputs import to_recording
from beatprint.model.model import Model, as_model


def label(
    signal: ArrayLike | Recording | str | PathLike[str],
    fs: float | None = None,
    *,
    beats: ArrayLike | None = None,
    model: Model | str | PathLike[str] | None = None,
    encoding: str | None = None,
) -> Labels:
    """Mark every P, QRS and T wave of an ECG, and classify every beat.

    Parameters
    ----------
    signal : path, Recording, DataFrame, MNE Raw, or array of shape (samples,) or (samples, leads)
        In any unit and polarity, with NaN for gaps. Several leads are read together. A path is opened with `read`.
        A DataFrame's columns name its leads, and a column or an index of times gives its rate. The result keeps the
        input's names, units and time of day.
    fs : float, optional
        Sampling rate in Hz. It is needed where the input does not state it, and may not contradict the input.
    beats : array of sample numbers, optional
        Your own beat positions. The result then has exactly these beats, in time order. One that lies in an unusable
        segment, or within 120 ms of the one before, is Q with no boundaries and no confidence. One that lies outside
        its QRS is classified, but has no QRS boundaries.
    model : Model or folder, optional
        By default the shipped model.
    encoding : str, optional
        Of a text file, as for `read`.

    Returns
    -------
    Labels

    Examples
    --------
    >>> import beatprint
    >>> recording, truth = beatprint.simulate(seconds=30)
    >>> labels = beatprint.label(recording)
    >>> len(labels.beats) == len(truth.beats)
    True
    >>> labels.recording.units
    ('mV',)
    """
    recording = to_recording(signal, fs, encoding)
    given = None if beats is None else _check_beats(beats, len(recording.signal))
    return Labels.of(label_recording(recording, as_model(model), given=given))


def _check_beats(beats: ArrayLike, samples: int) -> np.ndarray:
    try:
        positions = np.asarray(beats, float)
    except (TypeError, ValueError, OverflowError):
        raise BeatprintError("beats must be a list of sample numbers") from None
    if positions.ndim != 1 or np.asarray(beats).dtype == bool:
        raise BeatprintError("beats must be a flat list of sample numbers, one for each beat")
    outside = positions[~((positions >= 0) & (positions < samples))]
    if outside.size:
        raise BeatprintError(f"beats must lie within the signal, from sample 0 to {samples - 1}; got {outside[0]:g}")
    fractional = positions[positions % 1 != 0]
    if fractional.size:
        raise BeatprintError(
            f"beats must be whole sample numbers; got {fractional[0]:g}. Multiply seconds by fs, and round"
        )
    return np.sort(positions).astype(np.int64)
