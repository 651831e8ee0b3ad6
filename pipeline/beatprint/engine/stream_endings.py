"""Hand out a stream's episodes and events as they end. Either may have begun before the minutes that are kept."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from beatprint.core.spans import Span, clip_spans
from beatprint.engine.stream_settling import BORDER_S
from beatprint.measures.events import BRADYCARDIA, RUNS, TACHYCARDIA, find_events
from beatprint.results.result import Result

_LASTING = (TACHYCARDIA, BRADYCARDIA, *RUNS)


class Episodes:
    """Joins the rhythms that each step settles into whole episodes."""

    def __init__(self, fs: float) -> None:
        self._reach = round(BORDER_S * fs)
        self._stop = 0
        self._open: Span | None = None

    def ended(self, rhythms: Sequence[Span], until: int, *, is_last: bool) -> list[Span]:
        """Settle the rhythms up to a sample, and return the episodes that have ended."""
        if not is_last:
            # A border that is near may yet move across, and would leave a sliver.
            until = min(
                [until, *(each.start - self._reach for each in rhythms if abs(each.start - until) < self._reach)]
            )
            if until <= self._stop:
                return []
        episodes = clip_spans(rhythms, self._stop, until)
        if self._open and episodes and self._open[1:3] == (episodes[0].start, episodes[0].name):
            episodes[0] = _continued(self._open, episodes[0])
        elif self._open:
            episodes.insert(0, self._open)
        self._stop = until
        self._open = episodes.pop() if episodes and episodes[-1].stop == until and not is_last else None
        return episodes


def _continued(earlier: Span, later: Span) -> Span:
    share = (later.stop - later.start) / (later.stop - earlier.start)
    confidence = earlier.confidence + share * (later.confidence - earlier.confidence)
    return Span(earlier.start, later.stop, earlier.name, confidence)


class Event(NamedTuple):
    """A row of the table of events, and the number of its first beat in the stream."""

    start: int
    stop: int
    event: str
    beats: int
    rate_bpm: float
    first_beat: int


class Events:
    """Finds the events among the kept beats, and remembers where those that are under way began."""

    def __init__(self) -> None:
        self._stop = 0
        self._latest: dict[str, Event] = {}

    def ended(self, kept: Result, first_beat: int, until: int) -> list[Event]:
        """Return the events that ended up to a sample, in the order of their ends. Beats count from `first_beat`."""
        samples = kept.beats["sample"].to_numpy()
        table = find_events(kept)
        numbers = first_beat + np.searchsorted(samples, table["start"])
        found = map(Event, *(table[column].tolist() for column in table), numbers.tolist())
        events = {(event.event, event.start): event for event in self._latest.values()}
        for event in found:
            if event.stop <= self._stop or event.start >= until:
                continue
            if event.event in _LASTING:
                event = self._from_its_start(event, kept.recording.fs, samples, first_beat)
            events[event.event, event.start] = event
        ended = [event for event in events.values() if self._stop < event.stop <= until]
        self._stop = max(self._stop, until)
        return sorted(ended, key=lambda event: (event.stop, event.start))

    def _from_its_start(self, event: Event, fs: float, samples: np.ndarray, first_beat: int) -> Event:
        """Return it as the rest of the last one of its kind if that is under way, or else as beginning after that."""
        last = self._latest.get(event.event)
        if last and event.start < last.stop - 1:
            if last.stop > self._stop:
                start, first = last.start, last.first_beat
            else:
                row = np.searchsorted(samples, last.stop - 1)
                start, first = int(samples[row]), first_beat + int(row)
            beats = event.first_beat + event.beats - first
            event = Event(
                start, event.stop, event.event, beats, 60 * fs * (beats - 1) / (event.stop - 1 - start), first
            )
        self._latest[event.event] = event
        return event
