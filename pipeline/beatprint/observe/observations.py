"""Observations: all that the later steps need of a signal, so that it can be let go."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from beatprint.core.fiducials import PEAK, Fiducials
from beatprint.core.spans import Span, clip_spans
from beatprint.observe.cells import LOG_ODDS
from beatprint.observe.profiles import join_profiles
from beatprint.observe.waves.constraints import enforce_wave_order
from beatprint.observe.waves.no_ecg import merge_unusable


@dataclass(frozen=True, eq=False)
class Observations:
    """The waves and unusable segments of a signal that is `samples` long, and a row for each beat and frame.

    Attributes
    ----------
    beats_given : bool
        Whether the beats are a user's own, and not detected.
    cycles : array
        The samples of the peaks in the segments without beats.
    profiles, centres : arrays
        Of each beat, as `gather_profiles` gives them.
    frames : array of shape (leads, frames, columns)
        As `describe_frames` gives them; zero for a lead that is bad throughout.
    cells : array of shape (leads, cells, columns)
        As `describe_cells` gives them.
    log_units : array of shape (leads,)
        The logarithm of the unit of the profiles and the cells, in the signal's own; NaN for such a lead.
    left_out : frozenset of int
        The leads that do not beat with the others.
    """

    samples: int
    fs: float
    beats_given: bool
    fiducials: Fiducials
    unusable: list[Span]
    cycles: np.ndarray
    profiles: np.ndarray
    centres: np.ndarray
    frames: np.ndarray
    cells: np.ndarray
    log_units: np.ndarray
    left_out: frozenset[int]

    @property
    def readable(self) -> np.ndarray:
        """Which beats have profiles. A given beat has none in an unusable segment, or right after another."""
        return np.isfinite(self.centres)

    @property
    def peaks(self) -> np.ndarray:
        """The samples of the readable beats."""
        return self.fiducials.qrs_peaks[self.readable]

    def with_beats(self, samples: np.ndarray) -> "Observations":
        """Return it with beats at these sorted samples too, which have no boundaries and are not `readable`."""
        fiducials = Fiducials.join([self.fiducials, Fiducials.of_qrs_peaks(samples)])
        rows = np.searchsorted(self.fiducials.qrs_peaks, samples)
        return replace(
            self,
            fiducials=fiducials.take(np.argsort(fiducials.points[:, PEAK], kind="stable")),
            profiles=np.insert(self.profiles, rows, 0, axis=1),
            centres=np.insert(self.centres, rows, np.nan),
        )

    def of_leads(self, columns: list[int]) -> "Observations":
        """Return the same beats and waves, as only some of the leads show them."""
        by_lead = {name: getattr(self, name)[columns] for name in ("profiles", "frames", "cells", "log_units")}
        return replace(self, **by_lead)

    def between(self, start: int, stop: int) -> "Observations":
        """Return the waves that peak from `start` up to `stop`, and the part of each unusable segment there."""
        peaks = self.fiducials.points[:, PEAK]
        beats = slice(*np.searchsorted(self.fiducials.qrs_peaks, [start, stop]))
        return replace(
            self,
            fiducials=self.fiducials.take((peaks >= start) & (peaks < stop)),
            unusable=clip_spans(self.unusable, start, stop),
            cycles=self.cycles[(self.cycles >= start) & (self.cycles < stop)],
            profiles=self.profiles[:, beats],
            centres=self.centres[beats],
        )


def join_observations(parts: Sequence[Observations]) -> Observations:
    """Put consecutive parts of one signal together."""
    first = parts[0]
    unusable = merge_unusable([span for part in parts for span in part.unusable])
    fiducials = Fiducials.join([part.fiducials for part in parts])
    profiles, log_units = join_profiles([part.profiles for part in parts], [part.log_units for part in parts])
    return replace(
        first,
        fiducials=enforce_wave_order(fiducials, first.samples, first.fs, unusable),
        unusable=unusable,
        cycles=np.concatenate([part.cycles for part in parts]),
        profiles=profiles,
        centres=np.concatenate([part.centres for part in parts]),
        frames=np.concatenate([part.frames for part in parts], axis=1),
        cells=np.concatenate([_cells_in(part, log_units) for part in parts], axis=1),
        log_units=log_units,
        left_out=frozenset().union(*(part.left_out for part in parts)),
    )


def _cells_in(part: Observations, log_units: np.ndarray) -> np.ndarray:
    cells = part.cells.copy()
    cells[..., :LOG_ODDS] += (part.log_units - log_units)[:, None, None]
    return cells
