"""Observe a signal while it grows: its last seconds anew at each step, joined to the minutes before."""

from dataclasses import replace

import numpy as np

from beatprint.core.fiducials import quiet_sample
from beatprint.core.spans import shift_spans
from beatprint.observe.cells import CELLS_PER_FRAME
from beatprint.observe.frames import FRAME_S
from beatprint.observe.observations import Observations, join_observations
from beatprint.observe.observer import Leads, observe
from beatprint.observe.waves.delineator import Delineator

_GRID_S = 4  # a window starts where a block could, so that every step samples a beat at the same places
_REVISED_S = 6  # at least this much is observed anew
_WHOLE_INTERVAL_S = 20  # and an interval between beats up to this long is never cut, so that it is judged whole
_MARGIN_S = 12  # of context before that
_HISTORY_S = 300  # of observations
_KEPT_SILENCE_S = 20  # of a silence that outlasts them


class StreamObserver:
    """The `observed` last minutes of a signal, whose samples count from the signal's sample `origin`.

    In a longer silence the last beats stay, and the middle of the silence is forgotten instead: a stopped heart is
    told from a lost signal by what came before. Only the later part then lies right against `origin`.
    """

    def __init__(self, fs: float, delineator: Delineator) -> None:
        self._fs = fs
        self._delineator = delineator
        self._signal: np.ndarray | None = None
        self._origin_s = 0
        self.samples = 0
        self.observed: Observations | None = None

    @property
    def origin(self) -> int:
        """The sample of the signal that is sample 0 of the observations."""
        return self._sample(self._origin_s)

    def extend(self, samples: np.ndarray) -> Observations:
        """Take the next samples, of shape (samples, leads), and return the observations up to their end."""
        longest = self._sample(_REVISED_S + _WHOLE_INTERVAL_S + _GRID_S + _MARGIN_S)
        self._signal = samples if self._signal is None else np.concatenate([self._signal[-longest:], samples])
        self.samples += len(samples)

        seam_s = self._choose_seam()
        first_s = max(seam_s - _MARGIN_S, 0)
        window = self._signal[self._sample(first_s) - self.samples :]
        (fresh,) = observe([Leads(window, self._fs)], self._delineator)
        if self.observed is not None and first_s:
            fresh = _shifted(fresh, self._sample(first_s) - self.origin)
            cut = quiet_sample(self.observed.fiducials, fresh.fiducials, self._sample(seam_s) - self.origin, self._fs)
            earlier = _before(self.observed, cut, seam_s - self._origin_s)
            fresh = _join(earlier, _after(fresh, cut, seam_s - first_s))
        self.observed = self._forget(fresh)
        return self.observed

    def _sample(self, seconds: int) -> int:
        return int(seconds * self._fs)

    def _choose_seam(self) -> int:
        """Return the second of the signal from which the new observations take the place of the old."""
        seam_s = self.samples / self._fs - _REVISED_S
        if self.observed is not None:
            beats_s = (self.observed.fiducials.qrs_peaks + self.origin) / self._fs
            near_s = beats_s[(beats_s < seam_s) & (beats_s > seam_s - _WHOLE_INTERVAL_S)]
            seam_s = near_s[-1] if len(near_s) else seam_s
        return _on_grid(seam_s)

    def _forget(self, observed: Observations) -> Observations:
        """Take out the oldest seconds, or else those that follow the start of a long silence."""
        excess_s = _on_grid(observed.samples / self._fs - _HISTORY_S)
        if not excess_s:
            return observed
        beats_s = observed.fiducials.qrs_peaks / self._fs
        is_long_silence = len(beats_s) and beats_s[-1] < _HISTORY_S / 2
        kept_s = _on_grid(beats_s[-1] + _KEPT_SILENCE_S) if is_long_silence else 0
        shift = self._sample(self._origin_s + excess_s) - self.origin
        self._origin_s += excess_s
        cut = self._sample(kept_s)
        later = _shifted(_after(observed, cut + shift, kept_s + excess_s), -shift)
        return _join(_before(observed, cut, kept_s), later) if kept_s else later


def _on_grid(seconds: float) -> int:
    return max(int(seconds // _GRID_S) * _GRID_S, 0)


def _shifted(observed: Observations, samples: int) -> Observations:
    """Return the waves and segments that many samples later. The frames stay as they are."""
    return replace(
        observed,
        samples=observed.samples + samples,
        fiducials=observed.fiducials.shifted(samples),
        unusable=shift_spans(observed.unusable, samples),
        cycles=observed.cycles + samples,
        centres=observed.centres + samples,
    )


def _before(observed: Observations, cut: int, seconds: int) -> Observations:
    """Return the waves before a sample, and the frames of the first seconds."""
    frames = seconds // FRAME_S
    part = observed.between(0, cut)
    return replace(part, frames=part.frames[:, :frames], cells=part.cells[:, : frames * CELLS_PER_FRAME])


def _after(observed: Observations, cut: int, seconds: int) -> Observations:
    """Return the waves from a sample on, and all frames but those of the first seconds."""
    frames = seconds // FRAME_S
    part = observed.between(cut, observed.samples)
    return replace(part, frames=part.frames[:, frames:], cells=part.cells[:, frames * CELLS_PER_FRAME :])


def _join(earlier: Observations, later: Observations) -> Observations:
    return join_observations([replace(earlier, samples=later.samples), later])
