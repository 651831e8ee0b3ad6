"""Put the interpretations of a recording's periods together as they arrive, so that a week's is never held twice."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from beatprint.core.fiducials import QRS, Fiducials, quiet_sample
from beatprint.core.recording import Recording
from beatprint.core.spans import cut_out, find_breaks
from beatprint.engine.periods import Period
from beatprint.interpret.interpretation import Interpretation, join_interpretations
from beatprint.observe.profiles import COLUMN
from beatprint.observe.waves.constraints import enforce_wave_order
from beatprint.observe.waves.no_ecg import merge_unusable


def join_periods(recording: Recording, periods: Sequence[Period], found: Iterator[Interpretation]) -> Interpretation:
    """Take a placed interpretation for each period from `found`, and return that of the whole recording."""
    joined = next(found) if len(periods) == 1 else _join(recording, _cut_at_seams(periods, found, recording.fs))
    unread = merge_unusable([span for period in periods for span in period.unread])
    return replace(
        joined, underlying=cut_out(joined.underlying, unread), unusable=merge_unusable([*joined.unusable, *unread])
    )


def _cut_at_seams(periods: Sequence[Period], found: Iterator[Interpretation], fs: float) -> Iterator[Interpretation]:
    """Neighbours that overlap are cut where neither has a peak."""
    current = next(found)
    start = periods[0].start
    for period, next_period in pairwise(periods):
        following = next(found)
        stop = period.stop
        next_start = next_period.start
        if next_period.origin < next_start:
            stop = next_start = quiet_sample(current.fiducials, following.fiducials, next_start, fs)
        yield current.between(start, stop)
        current = following
        start = next_start
    yield current.between(start, periods[-1].stop)


class _GrowingTable:
    """Named arrays that gain rows. A bytearray grows in place, where concatenating would take twice the memory."""

    def __init__(self) -> None:
        self._content: dict[str, bytearray] = defaultdict(bytearray)
        self._empty: dict[str, np.ndarray] = {}

    def add(self, **arrays: np.ndarray) -> None:
        for name, rows in arrays.items():
            if not self._content[name]:
                self._empty[name] = rows[:0].copy()
            self._content[name] += rows.astype(self._empty[name].dtype, copy=False).tobytes()

    def arrays(self) -> dict[str, np.ndarray]:
        return {
            name: np.frombuffer(self._content[name], empty.dtype).reshape(-1, *empty.shape[1:])
            for name, empty in self._empty.items()
        }


def _join(recording: Recording, parts: Iterator[Interpretation]) -> Interpretation:
    outlines: list[Interpretation] = []  # the spans of the parts so far, as one interpretation without beats
    waves = _GrowingTable()
    beats = _GrowingTable()
    last_waves = Fiducials.of_qrs_peaks(np.empty(0))  # from the last QRS on; the next part may still trim them
    log_units = []
    counts = []
    for part in parts:
        spans = replace(part.between(0, 0), underlying=part.underlying, unusable=part.unusable)
        outline = join_interpretations([*outlines, spans])
        outlines = [outline]

        breaks = find_breaks(outline.unusable, outline.underlying)
        own = Fiducials.join([last_waves, part.fiducials])
        own = enforce_wave_order(own, len(recording.signal), recording.fs, breaks)
        is_settled = np.arange(len(own.kinds)) < np.flatnonzero(own.kinds == QRS).max(initial=0)
        waves.add(**vars(own.take(is_settled)))
        last_waves = own.take(~is_settled)

        beats.add(probabilities=part.probabilities, evidence=part.evidence, quality=part.quality)
        beats.add(readable=part.readable, profiles=part.profiles.swapaxes(0, 1))
        log_units.append(part.log_units)
        counts.append(len(part.quality))
    waves.add(**vars(last_waves))

    by_beat: dict[str, Any] = beats.arrays()
    shifts = np.nan_to_num(log_units - outline.log_units)  # each part has a unit of its own for each lead
    by_beat["profiles"][..., COLUMN["log_amplitude"]] += shifts.repeat(counts, axis=0)
    by_beat["profiles"] = by_beat["profiles"].swapaxes(0, 1)
    return replace(outline, fiducials=Fiducials(**waves.arrays()), **by_beat)
