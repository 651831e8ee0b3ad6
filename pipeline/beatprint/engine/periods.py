"""Cut a recording into periods, each of which is observed and interpreted by itself.

A period lasts an hour at most, so that memory does not grow with the recording. None crosses a join between two
parts of a recording, and none holds the padding at a part's ends.
"""

import math
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from beatprint.core.recording import LazySignal, Recording, Signal
from beatprint.core.spans import Span, shift_spans
from beatprint.core.tables import JOIN
from beatprint.interpret.interpretation import Interpretation
from beatprint.observe.observer import Leads
from beatprint.observe.preprocessing.bad_segments import find_bad_segments
from beatprint.observe.profiles import SHAPE_LENGTH
from beatprint.observe.waves.no_ecg import bad_in_all_leads

LONGEST_PERIOD_S = 3600  # whose beats are compared with each other
_MARGIN_S = 120  # more on each side, as context
_PADDING_SEARCH_S = 60  # at a time
_WHOLE_PROFILES_S = 26 * 3600  # of a longer recording, only the beats' shapes are kept


class Period(NamedTuple):
    """The `leads` from sample `origin` on, whose answers are kept from `start` up to `stop`.

    `unread` has the padding and the join that lie beside it.
    """

    leads: Leads
    origin: int
    start: int
    stop: int
    unread: list[Span]
    keeps_profiles: bool

    def place(self, found: Interpretation) -> Interpretation:
        """Return the interpretation of its leads in the samples of the recording."""
        if not self.keeps_profiles:
            found = replace(found, profiles=found.profiles[..., :SHAPE_LENGTH].copy())
        return found.shifted(self.origin) if self.origin else found


@dataclass(frozen=True, eq=False)
class _Excerpt(LazySignal):
    signal: LazySignal
    start: int
    stop: int

    @property
    def shape(self) -> tuple[int, int]:
        return self.stop - self.start, self.signal.shape[1]

    def read(self, start: int, stop: int) -> np.ndarray:
        return self.signal.read(self.start + start, self.start + stop)


def plan_periods(recording: Recording, given: np.ndarray | None) -> list[Period]:
    """Return the periods of a recording in order. `given` holds sorted beats, which take the place of detected ones."""
    samples = len(recording.signal)
    fs = recording.fs
    margin = round(_MARGIN_S * fs)
    periods = []
    for part in pairwise([0, *recording.joins, samples]):
        first, last, unread = _without_padding(recording.signal, fs, *part, given)
        if part[1] < samples:
            unread.append(Span(part[1] - 1, part[1], JOIN))
        count = math.ceil((last - first) / fs / LONGEST_PERIOD_S)
        for start, stop in pairwise(np.linspace(first, last, count + 1).astype(int).tolist()):
            origin = max(start - margin, first)
            end = min(stop + margin, last)
            own_beats = None if given is None else given[(given >= origin) & (given < end)] - origin
            leads = Leads(_excerpt(recording.signal, origin, end), fs, own_beats)
            periods.append(Period(leads, origin, start, stop, unread, samples <= _WHOLE_PROFILES_S * fs))
            unread = []
    return periods


def _excerpt(signal: Signal, start: int, stop: int) -> Signal:
    return _Excerpt(signal, start, stop) if isinstance(signal, LazySignal) else signal[start:stop]


def _without_padding(
    signal: Signal, fs: float, start: int, stop: int, given: np.ndarray | None
) -> tuple[int, int, list[Span]]:
    """Return where a part's signal starts and stops, and the padding before and after. A given beat is no padding."""
    part = start, stop
    search = round(_PADDING_SEARCH_S * fs)
    padding: list[Span] = []
    while start < stop and (found := _leading_padding(signal[start : min(start + search, stop)], fs)):
        padding += shift_spans([found], start)
        start += found.stop
    while start < stop and (found := _leading_padding(signal[max(stop - search, start) : stop][::-1], fs)):
        padding.append(Span(stop - found.stop, stop, found.name))
        stop -= found.stop
    if start == stop or (given is not None and any(((given >= a) & (given < b)).any() for a, b, *_ in padding)):
        return *part, []
    return start, stop, padding


def _leading_padding(samples: np.ndarray, fs: float) -> Span | None:
    """Return the segment at the start in which every lead is missing or constant."""
    opening = samples[: round(fs / 20)]
    if not ((opening == opening[0]) | ~np.isfinite(opening)).all():
        return None
    bad = bad_in_all_leads([find_bad_segments(lead, fs) for lead in samples.T], len(samples))
    return bad[0] if bad and bad[0].start == 0 else None
