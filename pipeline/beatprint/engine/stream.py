"""The steps of `label`, taken again and again on a signal that is still being recorded."""

from collections import Counter
from dataclasses import dataclass

import numpy as np
import pandas as pd

from beatprint.core.label_tables import PROBABILITY_DECIMALS
from beatprint.core.recording import Recording
from beatprint.core.spans import Span
from beatprint.core.tables import COLUMNS, span_table, typed_table
from beatprint.engine.stream_endings import Episodes, Event, Events
from beatprint.engine.stream_observer import StreamObserver
from beatprint.engine.stream_settling import LOOK_AHEAD_S, Settled
from beatprint.measures.events import EVENT_COLUMNS
from beatprint.measures.heart_rate import PAUSE_S
from beatprint.model.model import Model
from beatprint.results.result import Result
from beatprint.results.tables import tabulate

STEP_S = 2.0
_EPISODE_COLUMNS = ("start", "stop", "rhythm", "confidence")
_WARM_UP_S = 4  # the first beats wait as long as any other, for some to be compared with
_EPISODE_DELAY_S = 14
_EVENT_DELAY_BEATS = 5  # that show whether a run or a rate goes on


@dataclass(frozen=True, eq=False)
class Update:
    """The rows that have become final, in tables with the columns of `Labels`. They are often empty."""

    beats: pd.DataFrame
    waves: pd.DataFrame
    rhythms: pd.DataFrame
    events: pd.DataFrame
    unusable: pd.DataFrame


def _event_table(events: list[Event]) -> pd.DataFrame:
    return typed_table(EVENT_COLUMNS, {name: [getattr(event, name) for event in events] for name in EVENT_COLUMNS})


class StreamSteps:
    """All that a stream remembers between its steps.

    Attributes
    ----------
    empty : Update
        Building a table costs as much as a twentieth of a step, so every empty one is from here.
    rhythm : str or None
        At the end of what is settled.
    last_beat : int
        The sample of the last beat that was seen, settled or not.
    """

    def __init__(self, fs: float, model: Model) -> None:
        self._fs = fs
        self._model = model
        self._observer = StreamObserver(fs, model.delineator)
        self._settled = Settled(fs)
        self._episodes = Episodes(fs)
        self._events = Events()
        self._unusable_until = 0
        self._beats = 0
        self._families = np.empty(0)
        self._family_count = 0
        self.empty = Update(**{name: span_table(name, ()) for name in COLUMNS}, events=_event_table([]))
        self.rhythm: str | None = None
        self.last_beat = 0

    def take(self, chunk: np.ndarray, *, is_last: bool = False) -> Update:
        """Take a step over the next samples, of shape (samples, leads). The last one settles everything."""
        (found,) = self._model.interpreter.interpret([self._observer.extend(chunk)])
        found = found.shifted(self._observer.origin)
        samples = self._observer.samples
        recent = found.fiducials.qrs_peaks[found.fiducials.qrs_peaks >= self._settled.stop]
        if samples < _WARM_UP_S * self._fs and not is_last:
            self.last_beat = int(recent.max(initial=0))
            return self.empty

        new = self._settled.extend(found, samples, is_last=is_last)
        kept = self._settled.kept
        assert kept is not None
        result = tabulate(Recording(np.broadcast_to(np.nan, (samples, 1)), self._fs, (), ()), kept)
        peaks = kept.fiducials.qrs_peaks
        self.last_beat = int(np.append(peaks, recent).max(initial=0))
        beats, waves = self._new_rows(result, len(new.quality), len(new.fiducials.kinds))

        rhythms = list(map(Span, *(result.rhythms[column].tolist() for column in _EPISODE_COLUMNS)))
        self.rhythm = self._rhythm_under_way(rhythms, peaks)
        settled = self._settled.stop
        delayed = samples if is_last else min(samples - round(_EPISODE_DELAY_S * self._fs), settled)
        episodes = self._episodes.ended(rhythms, delayed, is_last=is_last)
        episodes = [each._replace(confidence=round(each.confidence, PROBABILITY_DECIMALS)) for each in episodes]
        followed = int(peaks[:-_EVENT_DELAY_BEATS].max(initial=-1)) + 1
        events = self._events.ended(result, self._beats - len(peaks), max(delayed, followed))
        unusable = [span for span in kept.unusable if self._unusable_until <= span.stop < settled + is_last]
        self._unusable_until = settled
        return Update(
            beats=beats,
            waves=waves,
            rhythms=span_table("rhythms", episodes) if episodes else self.empty.rhythms,
            events=_event_table(events) if events else self.empty.events,
            unusable=span_table("unusable", unusable) if unusable else self.empty.unusable,
        )

    def _rhythm_under_way(self, rhythms: list[Span], peaks: np.ndarray) -> str | None:
        """A pattern of beats reaches only to the last settled one, so that stands for the present unless it is old."""
        now = self._observer.samples - LOOK_AHEAD_S * self._fs
        latest = peaks[-1] if len(peaks) and now - peaks[-1] < PAUSE_S * self._fs else now
        return next((episode.name for episode in rhythms if episode.start <= latest < episode.stop), None)

    def _new_rows(self, result: Result, beat_count: int, wave_count: int) -> tuple[pd.DataFrame, pd.DataFrame]:
        """Return the last rows of the kept beats and waves, with the numbers that they have in the whole stream."""
        earlier = len(result.beats) - beat_count
        self._name_families(result.beats["family"].to_numpy(float, na_value=np.nan), earlier)
        beats = result.beats.iloc[earlier:].copy()
        beats.index = pd.RangeIndex(self._beats, self._beats + beat_count)
        beats["family"] = pd.array(self._families[earlier:].tolist(), "Int64")
        waves = result.waves.iloc[len(result.waves) - wave_count :].copy()
        waves.index = pd.RangeIndex(wave_count)
        waves["beat"] = waves["beat"].array + (self._beats - earlier)
        self._beats += beat_count
        return beats, waves

    def _name_families(self, clusters: np.ndarray, earlier: int) -> None:
        """Each step numbers its clusters anew. A new beat joins the family that most others in its cluster have."""
        families = np.full(len(clusters), np.nan)
        families[:earlier] = self._families[len(self._families) - earlier :]
        for row in earlier + np.flatnonzero(np.isfinite(clusters[earlier:])):
            votes = Counter(families[:row][clusters[:row] == clusters[row]].tolist())
            families[row] = votes.most_common(1)[0][0] if votes else self._family_count
            self._family_count += not votes
        self._families = families
