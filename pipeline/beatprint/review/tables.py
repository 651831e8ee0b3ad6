"""Build the tables anew after answers have changed the beats, the waves or the rhythms."""

from dataclasses import replace

import numpy as np
import pandas as pd

from beatprint.core.annotations import CLASSES, WAVES
from beatprint.core.answers import WAVE_POINTS
from beatprint.core.fiducials import OFFSET, ONSET, PEAK, QRS, Fiducials, P, T
from beatprint.core.label_tables import wave_points
from beatprint.core.rhythms import AF_RHYTHMS, NOISE, UNDETERMINED, VENTRICULAR_FIBRILLATION
from beatprint.core.spans import Span, cut_out, find_breaks, in_spans, join_neighbours, merge_spans, overlay, spans_of
from beatprint.core.tables import JOIN
from beatprint.interpret.beats.classes import S, likeliest_classes
from beatprint.interpret.decisions import merge_s_into_n
from beatprint.interpret.rhythm.patterns import rhythms_of_beats
from beatprint.measures.heart_rate import PAUSE_S
from beatprint.observe.waves.amplitudes import MEASURES
from beatprint.observe.waves.constraints import enforce_wave_order
from beatprint.results.result import Result
from beatprint.results.tables import BeatLabels, build_tables
from beatprint.review.moving import Beats, Move, Moved, copy_measures, move_waves, wave_rows
from beatprint.review.placement import UNANSWERED, Placed
from beatprint.review.stretches import Stretches, follow_rhythms, with_named

_INTERVALS = ("rr", "pr", "qrs", "st", "qt")
_BEAT_REACH_S = 0.2  # the signal on each side of a person's beat counts as readable
_NOT_AF_REACH_S = 3.0  # and on each side of an S beat it is not fibrillation or flutter


def retabulate(
    original: Result,
    underlying: list[Span],
    stretches: Stretches,
    found: Fiducials,
    placed: Placed,
    probabilities: np.ndarray,
    listed: np.ndarray,
) -> Result:
    """Return the tables with the `listed` beats of the original, their new probabilities, and all that was added.

    `found` has the waves that renamed stretches brought out.
    """
    recording = original.recording
    fs = recording.fs
    named = stretches.named
    # A beat with an answer of its own outlasts ventricular fibrillation.
    hidden = in_spans(original.beats["sample"].to_numpy(), spans_of(named, VENTRICULAR_FIBRILLATION))
    listed = listed & ~(hidden & (placed.own == UNANSWERED))
    kept = original.beats[listed]
    added = np.array(list(placed.added), np.int64)
    added_classes = np.array(list(placed.added.values()), np.int64)
    order = np.argsort(np.append(kept["sample"].to_numpy(), added), kind="stable")

    def joined(of_kept: np.ndarray | pd.Series, of_added: np.ndarray) -> np.ndarray:
        return np.concatenate([np.asarray(of_kept, of_added.dtype), of_added])[order]

    missing = np.full(len(added), np.nan)
    samples = joined(kept["sample"], added)
    families = joined(kept["family"].to_numpy(float, na_value=np.nan), missing)
    reviewed = joined((placed.classes != UNANSWERED)[listed] | kept["reviewed"], added_classes != UNANSWERED)
    of_added = np.where((added_classes == UNANSWERED)[:, None], np.nan, np.eye(len(CLASSES))[added_classes])
    probabilities = joined(probabilities[listed], of_added)

    underlying, unusable = _mark_noise(underlying, stretches.unusable, placed.noise)
    underlying, unusable = _clear_around_beats(underlying, unusable, samples[reviewed], fs)
    breaks = find_breaks(unusable, overlay(underlying, named))
    if named:
        patterns = rhythms_of_beats([Span(0, len(recording.signal), UNDETERMINED)], samples, probabilities, breaks, fs)
        followed = follow_rhythms(probabilities, samples, patterns, named)
        probabilities = np.where(reviewed[:, None], probabilities, merge_s_into_n(followed, samples, named))
    classes = likeliest_classes(probabilities)
    underlying = overlay(_without_af_at(underlying, samples[classes == S], fs), named)
    # No pattern of beats reaches into or out of a named stretch.
    doubts_short = bool(original.evidence and original.evidence.doubts_short)
    rhythms = rhythms_of_beats(
        underlying, samples, probabilities, overlay(breaks, named), fs, doubts_short=doubts_short
    )
    rhythms, is_named = with_named(rhythms, named)

    beats = Beats(samples, families, breaks, spans_of(named, *AF_RHYTHMS))
    waves = _corrected_waves(original, listed, found.take(found.kinds == P), placed, beats, has_names=bool(named))
    labels = BeatLabels(
        classes=np.array(CLASSES, object)[classes],
        confidence=probabilities.max(axis=1),
        clusters=families,
        quality=joined(kept["quality"], missing),
    )
    result = build_tables(recording, waves.fiducials, labels, rhythms, unusable)
    result.beats["reviewed"] = reviewed
    result.waves["reviewed"] = waves.reviewed
    result.rhythms["reviewed"] = is_named
    return replace(result, unfit=waves.unfit)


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


def _corrected_waves(
    original: Result, listed: np.ndarray, p_waves: Fiducials, placed: Placed, beats: Beats, *, has_names: bool
) -> Moved:
    """Return the waves of the listed and the added beats, with these P waves too. Any that changed is unmeasured."""
    recording = original.recording
    before, owners = _waves_in_table(original)
    fiducials = before.take(np.append(listed, True)[owners])
    if not (has_names or placed.added or placed.moves or len(placed.noise)):
        return Moved(fiducials, np.zeros(len(fiducials.kinds), bool), {})

    added = _bare_beats(fiducials, np.array(list(placed.added), np.int64))
    fiducials = Fiducials.join([fiducials, p_waves, added])
    fiducials = enforce_wave_order(fiducials, len(recording.signal), recording.fs, beats.breaks)
    moved = Moved(fiducials, np.zeros(len(fiducials.kinds), bool), {})
    if placed.moves or beats.without_p:
        moved = move_waves(fiducials, _moves(original, Fiducials.join([before, p_waves]), placed), beats, recording)
    measures = np.full(moved.fiducials.points.shape, np.nan)
    copy_measures(measures, moved.fiducials.points, before.points, before.measures)
    return moved._replace(fiducials=replace(moved.fiducials, measures=measures))


def _moves(original: Result, waves: Fiducials, placed: Placed) -> list[Move]:
    """A family's move goes by the model's `waves`, so it holds whatever becomes of the beat that it was given for."""
    samples = original.beats["sample"].to_numpy()
    families = original.beats["family"].to_numpy(float, na_value=np.nan)
    waves = waves.take(np.argsort(waves.points[:, PEAK], kind="stable"))
    rows = wave_rows(waves, original.recording.fs)
    moves = []
    for answer, sample in placed.moves:
        beat = np.searchsorted(samples, sample)
        if answer.whole_family and sample in samples[beat : beat + 1]:
            kind, point = WAVE_POINTS[answer.label]
            row = rows[kind, beat]
            moves.append(Move(answer, sample, families[beat], waves.points[row, point] if row >= 0 else np.nan))
        else:
            moves.append(Move(answer, sample))
    return moves


def _waves_in_table(labels: Result) -> tuple[Fiducials, np.ndarray]:
    """Return the waves, and the row of each one's beat, or −1."""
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
    return fiducials, owners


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


def _bare_beats(fiducials: Fiducials, added: np.ndarray) -> Fiducials:
    """Return a QRS without boundaries for each new beat, on the lead that most of the others have."""
    qrs = fiducials.take(fiducials.kinds == QRS)
    main_lead = np.bincount(qrs.leads.clip(0), minlength=1).argmax()
    new = Fiducials.of_qrs_peaks(added, int(main_lead))
    if len(qrs.kinds):
        new.fractions[:, PEAK] = np.interp(added, qrs.points[:, PEAK], qrs.fractions[:, PEAK])
    return new
