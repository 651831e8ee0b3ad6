from dataclasses import replace

import numpy as np
import pytest

from beatprint import Labels, Recording, simulate
from beatprint.core.annotations import Annotations
from beatprint.core.tables import span_table
from beatprint.results.tables import labels_from_annotations

FS = 100


def labelled(classes, rr_s=0.8):
    beats = FS + np.round(np.cumsum(np.broadcast_to(rr_s, len(classes))) * FS).astype(int)
    recording = Recording(np.zeros((beats[-1] + FS, 1)), FS, ("II",), ("mV",))
    return Labels.of(labels_from_annotations(recording, Annotations(beats, np.array(list(classes)))))


@pytest.mark.parametrize(
    ("classes", "expected"),
    [
        ("NVNSN", []),
        ("VVNVFN", [("ventricular_couplet", 2)] * 2),
        ("NVFVNVVVVV", [("ventricular_run", 3), ("ventricular_run", 5)]),
        ("NSSNSSSN", [("supraventricular_couplet", 2), ("supraventricular_run", 3)]),
        ("NSSSVVSSN", [("supraventricular_run", 7), ("ventricular_couplet", 2)]),
    ],
)
def test_couplets_and_runs_are_counted_from_the_beats(classes, expected):
    events = labelled(classes).events
    assert list(zip(events["event"], events["beats"], strict=True)) == expected
    assert (events["rate_bpm"] == 75).all()


def test_an_event_reaches_from_its_first_beat_to_its_last():
    events = labelled("NNVVVNN", [0.8, 0.8, 0.5, 0.4, 0.4, 2.5, 0.8]).events
    assert events.to_numpy().tolist() == [[310, 391, "ventricular_run", 3, 150], [390, 641, "pause", 2, 24]]


def test_no_run_crosses_an_unusable_segment():
    labels = replace(labelled("NVVVVN"), unusable=span_table("unusable", [(350, 400, "gap")]))
    assert labels.events["event"].tolist() == ["ventricular_couplet"] * 2


def test_each_p_wave_without_a_qrs_is_blocked_unless_the_signal_ends():
    _, labels = simulate(seconds=60, av_block="mobitz_2")
    lone = labels.waves[labels.waves["beat"].isna() & (labels.waves["peak"] < 59.35 * 360)]
    assert len(lone) > 5
    assert labels.events.query("event == 'blocked_p'")["start"].tolist() == lone["onset"].tolist()

    cut_off = int(lone["offset"].iloc[0]) + 5
    labels = replace(labels, unusable=span_table("unusable", [(cut_off, cut_off + 20, "gap")]))
    assert labels.summary()["events"]["blocked_p"] == len(lone) - 1


def test_a_p_wave_that_is_conducted_slowly_is_not_blocked_but_the_first_of_two_is():
    beats = np.arange(1, 6) * FS

    def blocked(*seconds_before):
        peaks = np.sort(np.concatenate([beats - seconds * FS for seconds in seconds_before]))
        marks = Annotations(
            beats, np.full(5, "N"), {"P": peaks[:, None] + [-4.0, 0, 4], "QRS": [], "T": np.empty((0, 3))}
        )
        labels = labels_from_annotations(Recording(np.zeros((6 * FS, 1)), FS, ("II",), ("mV",)), marks)
        return Labels.of(labels).summary()["events"]["blocked_p"]

    assert [blocked(0.6), blocked(0.7), blocked(0.6, 0.15)] == [0, 5, 5]


def with_beats_at(seconds, duration_s, lost_s=()):
    beats = np.round(np.array(seconds, float) * FS).astype(int)
    recording = Recording(np.zeros((duration_s * FS, 1)), FS, ("II",), ("mV",))
    labels = Labels.of(labels_from_annotations(recording, Annotations(beats, np.full(len(beats), "N"))))
    return replace(labels, unusable=span_table("unusable", [(a * FS, b * FS, "gap") for a, b in lost_s]))


def pauses(labels):
    events = labels.events.query("event == 'pause'")
    assert events["rate_bpm"].isna().all()
    return events[["start", "stop", "beats"]].to_numpy().tolist()


def test_a_pause_may_reach_an_end_of_the_signal_or_a_lost_signal():
    labels = with_beats_at([5, 6, 7], 60, lost_s=[(12, 20), (30, 58)])
    assert pauses(labels) == [[0, 501, 1], [700, 1200, 1], [2000, 3000, 0]]
    summary = labels.summary()
    assert summary["events"]["pause"] == 3
    assert summary["rate_episodes"]["pause"] == pytest.approx({"count": 3, "total_s": 20, "longest_s": 10}, abs=0.03)
    assert pauses(with_beats_at([1, 2], 30)) == [[200, 3000, 1]]


def test_three_unmarked_seconds_poor_signal_and_fibrillation_are_no_pause():
    assert not pauses(with_beats_at([3, 4, 5], 20, lost_s=[(8, 17)]))
    poor = with_beats_at([5, 6, 7], 20)
    poor.beats["quality"] = 0.2
    assert not pauses(poor)
    fibrillating = span_table("rhythms", [(4 * FS, 30 * FS, "ventricular_fibrillation", 0.9)])
    assert not pauses(replace(with_beats_at([1, 2, 3], 30), rhythms=fibrillating))
