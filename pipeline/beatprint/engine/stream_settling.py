"""Settle a stream's waves, and the breaks between them, from interpretations that may each revise the one before.

What is settled never changes, so a later opinion gives way: no break is laid over a listed beat, and a beat that is
found too late to be listed leaves a break, so that no false interval or pause takes its place.
"""

from dataclasses import replace

import numpy as np

from beatprint.core.fiducials import OFFSET, ONSET, PEAK, assign_waves_to_beats
from beatprint.core.rhythms import NOISE, UNDETERMINED, VENTRICULAR_FIBRILLATION
from beatprint.core.spans import Span, clip_spans, find_breaks, join_neighbours, overlay
from beatprint.interpret.interpretation import Interpretation, join_interpretations
from beatprint.observe.waves.constraints import enforce_wave_order

LOOK_AHEAD_S = 1.8  # the least that is seen of what follows a beat
_LATE_S = 0.1  # by which a beat may have moved into the time of the step before
_SAME_BEAT_S = 0.15  # two steps may put one beat this far apart
_OPEN_SILENCE_S = 24  # for so long, a stretch without beats may still prove a pause or a lost signal
BORDER_S = 1.0  # by which two steps may differ on where an episode or a break begins
_KEPT_S = 120


class Settled:
    """The last minutes of a stream. The waves and breaks before sample `stop` are final.

    Attributes
    ----------
    kept : Interpretation or None
        It has only the final waves. Its spans reach to the end of the signal.
    """

    def __init__(self, fs: float) -> None:
        self._fs = fs
        self._breaks: list[Span] = []
        self._until = 0
        self.stop = 0
        self.kept: Interpretation | None = None

    def extend(self, found: Interpretation, samples: int, *, is_last: bool) -> Interpretation:
        """Settle what is old enough, given the latest interpretation of so many samples. Return the new waves."""
        self._revise_breaks(found, self._until - round(_LATE_S * self._fs), samples)
        self._until = samples if is_last else samples - round(LOOK_AHEAD_S * self._fs)
        new = self._take_waves(found, self._until, samples)
        horizon = samples - round(_KEPT_S * self._fs)
        self.kept = replace(
            join_interpretations([*self._still_needed(horizon), new]),
            underlying=self._underlying(found, max(horizon, 0), samples),
            unusable=[span for span in self._breaks if span.name != VENTRICULAR_FIBRILLATION],
        )
        return new

    def _revise_breaks(self, found: Interpretation, oldest: int, samples: int) -> None:
        """Take the breaks after `stop` from the latest interpretation, and add one for the beats before `oldest`."""
        later = clip_spans(find_breaks(found.unusable, found.underlying), self.stop, samples)
        breaks = [*clip_spans(self._breaks, 0, self.stop), *later]
        peaks = found.fiducials.qrs_peaks.astype(int).tolist()
        if missed := [peak for peak in peaks if self.stop <= peak < oldest]:
            reach = round(_SAME_BEAT_S * self._fs)
            start = max(missed[0] - reach, self.stop)
            self.stop = min(missed[-1] + reach, samples)
            hiding = clip_spans(self._breaks, start, self.stop)
            name = hiding[0].name if hiding else NOISE
            breaks = overlay(overlay([Span(start, self.stop, name)], breaks), clip_spans(self._breaks, 0, self.stop))
        self._breaks = join_neighbours(breaks, *(span.name for span in breaks))

    def _take_waves(self, found: Interpretation, until: int, samples: int) -> Interpretation:
        """Return the beats from `stop` up to `until` with their waves, and the lone P waves that can wait no longer."""
        start = self.stop
        owners = assign_waves_to_beats(found.fiducials, self._fs, self._breaks)
        due = np.searchsorted(found.fiducials.qrs_peaks, until)
        peaks = found.fiducials.points[(owners >= 0) & (owners < due), PEAK]
        stop = samples if until == samples else samples - round(_OPEN_SILENCE_S * self._fs)
        stop = max(start, stop, int(peaks.max(initial=-1)) + 1)
        new = found.between(start, stop)

        points = new.fiducials.points.copy()
        if self.kept is not None:
            points[:, ONSET] = points[:, ONSET].clip(_last_point(self.kept), None)
        fiducials = enforce_wave_order(replace(new.fiducials, points=points), samples, self._fs, self._breaks)
        new = replace(new, fiducials=fiducials)
        after_beat = int(fiducials.qrs_peaks.max(initial=-samples)) + round(_SAME_BEAT_S * self._fs)
        self.stop = min(max(stop, _last_point(new) + 1, after_beat), samples)
        return new

    def _still_needed(self, horizon: int) -> list[Interpretation]:
        """Forget what lies before the horizon, but for the last beat and break: a pause may go on from them."""
        passed = sum(span.stop < horizon for span in self._breaks)
        del self._breaks[: max(passed - 1, 0)]
        if self.kept is None:
            return []
        peaks = self.kept.fiducials.qrs_peaks
        last_beat = [self.kept.between(peak, peak + 1) for peak in peaks[peaks < horizon][-1:]]
        return [*last_beat, self.kept.between(horizon, self.stop)]

    def _underlying(self, found: Interpretation, start: int, stop: int) -> list[Span]:
        """Return the latest rhythms, fitted between the settled breaks, with the fibrillation among those."""
        rhythms = [episode for episode in found.underlying if episode.name != VENTRICULAR_FIBRILLATION]
        reach = round(BORDER_S * self._fs)
        filler = [Span(start, stop, UNDETERMINED)]
        for episode in clip_spans(rhythms, start, stop):
            filler = overlay(filler, [episode._replace(start=episode.start - reach, stop=episode.stop + reach)])
        spans = overlay(overlay(filler, rhythms), self._breaks)
        unusable = {span for span in self._breaks if span.name != VENTRICULAR_FIBRILLATION}
        episodes = [span for span in spans if span not in unusable]
        return join_neighbours(clip_spans(episodes, 0, stop), *(episode.name for episode in episodes))


def _last_point(found: Interpretation) -> int:
    return int(np.nanmax(found.fiducials.points[:, [PEAK, OFFSET]], initial=0))
