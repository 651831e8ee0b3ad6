"""Build the tables anew after answers have changed the beats."""

from dataclasses import replace

import numpy as np
import pandas as pd

from beatprint.core.annotations import CLASSES, WAVES
from beatprint.core.fiducials import OFFSET, ONSET, PEAK, QRS, Fiducials, P, T
from beatprint.core.label_tables import spans_in_table, wave_points
from beatprint.core.rhythms import AF_RHYTHMS, NOISE, UNDETERMINED
from beatprint.core.spans import Span, cut_out, find_breaks, in_spans, join_neighbours, merge_spans, overlay, spans_of
from beatprint.core.tables import JOIN
from beatprint.interpret.beats.classes import S, likeliest_classes
from beatprint.interpret.rhythm.patterns import rhythms_of_beats
from beatprint.measures.heart_rate import PAUSE_S
from beatprint.observe.waves.amplitudes import MEASURES
from beatprint.observe.waves.constraints import enforce_wave_order
from beatprint.results.result import Result
from beatprint.results.tables import BeatLabels, build_tables
from beatprint.review.placement import UNANSWERED, Placed

_INTERVALS = ("rr", "pr", "qrs", "st", "qt")
_BEAT_REACH_S = 0.2  # the signal on each side of a person's beat counts as readable
_NOT_AF_REACH_S = 3.0  # and on each side of an S beat it is not fibrillation or flutter


def retabulate(
    original: Result, underlying: list[Span], placed: Placed, probabilities: np.ndarray, listed: np.ndarray
) -> Result:
    """Return the tables with the `listed` beats of the original, their new probabilities, and the added beats."""
    recording = original.recording
    fs = recording.fs
    kept = original.beats[listed]
    added = np.array(list(placed.added), np.int64)
    order = np.argsort(np.append(kept["sample"].to_numpy(), added), kind="stable")

    def joined(of_kept: np.ndarray | pd.Series, of_added: np.ndarray) -> np.ndarray:
        return np.concatenate([np.asarray(of_kept, of_added.dtype), of_added])[order]

    missing = np.full(len(added), np.nan)
    samples = joined(kept["sample"], added)
    reviewed = joined((placed.classes != UNANSWERED)[listed] | kept["reviewed"], np.ones(len(added), bool))
    probabilities = joined(probabilities[listed], np.eye(len(CLASSES))[list(placed.added.values())])
    classes = likeliest_classes(probabilities)

    underlying, unusable = _mark_noise(underlying, list(spans_in_table(original.unusable, "reason")), placed.noise)
    underlying, unusable = _clear_around_beats(underlying, unusable, samples[reviewed], fs)
    underlying = _without_af_at(underlying, samples[classes == S], fs)
    breaks = find_breaks(unusable, underlying)
    rhythms = rhythms_of_beats(underlying, samples, probabilities, breaks, fs)

    fiducials = _listed_waves(original, listed)
    if len(added) or len(placed.noise):
        fiducials = _add_beats(fiducials, added, len(recording.signal), fs, breaks)
    beats = BeatLabels(
        classes=np.array(CLASSES, object)[classes],
        confidence=probabilities.max(axis=1),
        clusters=joined(kept["family"].to_numpy(float, na_value=np.nan), missing),
        quality=joined(kept["quality"], missing),
        reviewed=reviewed,
    )
    return build_tables(recording, fiducials, beats, rhythms, unusable)


def _mark_noise(underlying: list[Span], unusable: list[Span], noise: np.ndarray) -> tuple[list[Span], list[Span]]:
    """What was unusable already keeps its reason."""
    marked = [Span(start, stop, NOISE) for start, stop in noise.tolist()]
    together = join_neighbours(overlay(marked, unusable), NOISE)
    return cut_out(underlying, marked), together


def _clear_around_beats(
    underlying: list[Span], unusable: list[Span], answered: np.ndarray, fs: float
) -> tuple[list[Span], list[Span]]:
    """Where a person sees beats, the signal is neither unusable nor ventricular fibrillation. Joins stay."""
    beatless = find_breaks(unusable, underlying)
    inside = answered[in_spans(answered, beatless)]
    cleared = _parts_near(beatless, inside, _BEAT_REACH_S * fs, gap=(PAUSE_S - 2 * _BEAT_REACH_S) * fs)
    left = overlay(cut_out(unusable, cleared), spans_of(unusable, JOIN))
    return overlay(underlying, cleared), left


def _without_af_at(underlying: list[Span], s_beats: np.ndarray, fs: float) -> list[Span]:
    """No beat is premature in fibrillation or flutter, so around an S beat there the rhythm is undetermined."""
    inside = s_beats[in_spans(s_beats, spans_of(underlying, *AF_RHYTHMS))]
    episodes = [episode for episode in underlying if episode.name in AF_RHYTHMS]
    return overlay(underlying, _parts_near(episodes, inside, _NOT_AF_REACH_S * fs, gap=_NOT_AF_REACH_S * fs))


def _parts_near(episodes: list[Span], samples: np.ndarray, reach: float, gap: float) -> list[Span]:
    """Return, as undetermined, the parts of the episodes within reach of the samples, and gaps between such parts."""
    windows = merge_spans(samples[:, None] + np.array([-int(reach), int(reach)]), gap)
    far = cut_out(episodes, [Span(start, stop, "") for start, stop in windows.tolist()])
    return [Span(part.start, part.stop, UNDETERMINED) for part in cut_out(episodes, far)]


def _listed_waves(labels: Result, listed: np.ndarray) -> Fiducials:
    """Return the waves in the tables, without those of the beats that go."""
    waves = labels.waves
    kinds = pd.Index(WAVES).get_indexer(pd.Index(waves["wave"]))
    owners = waves["beat"].to_numpy(np.int64, na_value=-1)
    fiducials = Fiducials(
        kinds=kinds,
        points=wave_points(waves),
        leads=waves["lead"].to_numpy(),
        measures=waves[list(MEASURES)].to_numpy(float),
        log_odds=np.zeros(len(waves)),
        fractions=_fractions(labels, kinds, owners),
    )
    return fiducials.take(np.append(listed, True)[owners])


def _fractions(labels: Result, kinds: np.ndarray, owners: np.ndarray) -> np.ndarray:
    """Points are timed more finely than by whole samples, and the tables keep that only in the beats' intervals."""
    beats = labels.beats
    points = wave_points(labels.waves)
    rr, pr, qrs, st, qt = (beats[f"{name}_ms"].to_numpy() * labels.recording.fs / 1000 for name in _INTERVALS)
    is_qrs = kinds == QRS
    if not is_qrs.any():
        return np.zeros(points.shape)
    exact = points.copy()
    exact[is_qrs, PEAK] += np.nancumsum(rr - np.diff(beats["sample"], prepend=0))
    since_qrs_onset = {(P, ONSET): -pr, (QRS, OFFSET): qrs, (T, ONSET): qrs + st, (T, OFFSET): qt}
    for (kind, point), distance in since_qrs_onset.items():
        rows = (kinds == kind) & (owners >= 0)
        exact[rows, point] = (points[is_qrs, ONSET] + distance)[owners[rows]]
    return np.nan_to_num(exact - points)


def _add_beats(fiducials: Fiducials, added: np.ndarray, samples: int, fs: float, breaks: list[Span]) -> Fiducials:
    """Give each new beat a QRS without boundaries. Waves give way to it and to noise, and then lose their measures."""
    qrs = fiducials.take(fiducials.kinds == QRS)
    main_lead = np.bincount(qrs.leads.clip(0), minlength=1).argmax()
    new = Fiducials.of_qrs_peaks(added, int(main_lead))
    if len(qrs.kinds):
        new.fractions[:, PEAK] = np.interp(added, qrs.points[:, PEAK], qrs.fractions[:, PEAK])
    both = Fiducials.join([fiducials, new])
    both = both.take(np.argsort(both.points[:, PEAK], kind="stable"))

    ordered = enforce_wave_order(both, samples, fs, breaks)
    before = both.points[np.searchsorted(both.points[:, PEAK], ordered.points[:, PEAK])]
    trimmed = ~np.isclose(before, ordered.points, rtol=0, equal_nan=True).all(axis=1)
    return replace(ordered, measures=np.where(trimmed[:, None], np.nan, ordered.measures))
