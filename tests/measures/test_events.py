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
    lone = labels.waves[labels.waves["beat"].isna() & (labels.waves["peak"] < 59.5 * 360)]
    assert len(lone) > 5
    assert labels.events.query("event == 'blocked_p'")["start"].tolist() == lone["onset"].tolist()

    cut_off = int(lone["offset"].iloc[0]) + 5
    labels = replace(labels, unusable=span_table("unusable", [(cut_off, cut_off + 20, "gap")]))
    assert labels.summary()["events"]["blocked_p"] == len(lone) - 1
