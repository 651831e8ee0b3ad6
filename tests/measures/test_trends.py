"""Figures for windows: `Labels.trends`, and `Labels.summary` of a part."""

from dataclasses import replace
from datetime import time

import numpy as np
import pandas as pd
import pytest

import beatprint
from beatprint import BeatprintError, BeatprintWarning
from beatprint.core.recording import marker_table
from beatprint.core.tables import span_table
from beatprint.engine.doubts import find_doubts
from beatprint.results.markers import numbered_markers, trends_to_write

FS = 250
MARKERS = marker_table([(10, 70, "rest, Ms Zzyzx"), (130, 130, "task"), (190, 190, "end")])


def ecg(size=lambda seconds: 1, st_mv=lambda seconds: 0):
    def signal(seconds, beats_s):
        since_s = seconds - beats_s[(np.searchsorted(beats_s, seconds + 0.1) - 1).clip(0)]
        qrs = np.interp(since_s, [-0.03, 0, 0.03], [0, 1, 0])
        return qrs * size(seconds) + np.interp(since_s, [0.04, 0.06, 0.2, 0.3], [0, 1, 1, 0]) * st_mv(seconds)

    return signal


def breathing(per_min):
    return lambda seconds: 1 + 0.08 * np.sin(2 * np.pi * seconds * per_min(seconds) / 60)


@pytest.fixture(scope="module")
def labels(heart):
    """Two minutes at 60 a minute with 12 breaths, then two at 100 with 24 breaths, a shorter QT and a lower ST."""
    signal = ecg(breathing(lambda t: np.where(t < 120, 12, 24)), lambda t: np.where(t < 120, 0.05, -0.15))
    rr_ms = [500, *[980, 1020] * 59, 1000, *[600] * 200]
    classes = "N" * 150 + "V" + "N" * 169
    made = heart(rr_ms, classes, qt_ms=[400] * 120 + [340] * 200, signal=signal, fs=FS)
    return replace(made, recording=replace(made.recording, markers=MARKERS, start_time=time(23, 59)))


def test_each_window_has_its_own_figures(labels):
    trends = labels.trends(120)
    assert trends[["start_s", "stop_s"]].to_numpy().tolist() == [[0, 120], [120, 240], [240, 240.5]]
    wanted = {"beats": [120, 200], "v_beats": [0, 1], "qt_ms": [400, 340], "rmssd_ms": [40, 0], "mean_bpm": [60, 100]}
    wanted |= {"st_level_II": [0.05, -0.15], "breaths_per_min": [12, 24]}
    for column, values in wanted.items():
        assert trends[column][:2].tolist() == pytest.approx(values, rel=0.01), column
    assert trends.loc[2].drop(["start_s", "stop_s"]).filter(regex="_ms|bpm|st_level|breaths").isna().all()


@pytest.mark.parametrize("window", [(0, 300), (30, 170)])
def test_a_row_has_the_figures_of_its_windows_summary(labels, window):
    row = labels.trends(windows=[window]).iloc[0]
    summary = labels.summary(*window)
    figures = summary["hrv"] | summary["median_intervals"] | {"beats": summary["beats"]}
    assert row[list(figures)].tolist() == pytest.approx(np.array(list(figures.values()), float), nan_ok=True, abs=2e-6)


def test_the_whole_is_a_window_like_any_other(labels):
    assert labels.summary(start_s=0) == labels.summary()
    assert labels.trends(1000)["st_level_II"].item() == labels.measurements()["st_level"].item()


def test_episodes_count_as_far_as_they_reach_into_a_window(heart, labels):
    rhythms = [(0, 20, "sinus"), (20, 45, "atrial_fibrillation"), (45, 100, "undetermined")]
    summary = heart([500] * 120, rhythms=rhythms).summary(start_s=30, stop_s=50)
    assert summary["rhythms"]["atrial_fibrillation"] == {"count": 1, "total_s": 15, "longest_s": 15}
    assert (summary["fibrillation_or_flutter_share"], summary["undetermined_share"]) == (0.75, 0.25)
    assert summary["rate_episodes"]["tachycardia"]["total_s"] == pytest.approx(20, abs=0.01)
    assert (summary["duration_s"], labels.summary(start_s=90)["start_time"]) == (20, "00:00:30")


def test_where_no_rhythm_is_known_no_share_of_fibrillation_is(heart):
    unknown = heart([800] * 10, rhythms=[(0, 100, "undetermined")])
    summary = unknown.summary()
    assert (summary["fibrillation_or_flutter_share"], summary["undetermined_share"]) == (None, 1)
    assert "undetermined throughout" in find_doubts(unknown, (), detected=True)[0]
    known = heart([800] * 10)
    assert known.summary()["fibrillation_or_flutter_share"] == 0 and not find_doubts(known, (), detected=True)


def test_a_join_takes_nothing_from_the_usable_time(heart):
    joined = heart([800] * 10, rhythms=[(0, 3.999, "sinus"), (4, 100, "sinus")])
    joined = replace(joined, unusable=span_table("unusable", [(3999, 4000, "join")]))
    assert (joined.summary()["usable_share"], joined.summary()["undetermined_share"]) == (1, 0)
    assert "2, read end to end" in repr(joined) and "unusable" not in repr(joined)


def test_a_marker_of_an_instant_lasts_until_the_next(labels):
    trends = labels.trends(windows=MARKERS)
    assert trends[["start_s", "stop_s"]].to_numpy().tolist() == [[10, 70], [130, 190], [190, 240.5]]
    assert labels.trends(windows=MARKERS[1:]).index.tolist() == [1, 2]
    assert labels.trends(windows=MARKERS[:0]).dtypes.equals(trends.dtypes)


def test_a_markers_text_is_in_no_table_unless_it_is_asked_for(labels):
    shown = [labels.trends(windows=MARKERS), trends_to_write(labels, "markers"), numbered_markers(labels.recording)]
    assert "Zzyzx" not in "".join(table.to_csv() for table in shown) + str(labels.summary()) + labels._repr_html_()
    asked = trends_to_write(labels, "markers", marker_text=True)
    assert asked.loc[0, ["marker", "text", "beats"]].tolist() == [1, "rest, Ms Zzyzx", 60]


def test_a_window_beyond_the_recording_is_an_empty_row(labels):
    row = labels.trends(windows=[(500, 600)]).iloc[0]
    assert row["beats"] == 0 and row[["usable_share", "mean_bpm", "st_level_II"]].isna().all()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda labels: labels.trends(), "give either"),
        (lambda labels: labels.trends(60, windows=[(0, 1)]), "give either"),
        (lambda labels: labels.trends(0), "from 1 up; got 0"),
        (lambda labels: labels.trends(MARKERS), "got DataFrame. Or give windows="),
        (lambda labels: labels.trends(windows=(320, 500)), "a start and a stop"),
        (lambda labels: labels.trends(windows=[(50, 20)]), "must stop after it starts"),
        (lambda labels: labels.trends(windows=labels.rhythms), "start_s and stop_s"),
        (lambda labels: labels.summary(start_s=300), "lasts from 0 to 240.5 s"),
        (lambda labels: labels.summary(stop_s=np.nan), "must stop after it starts"),
    ],
)
def test_a_wrong_window_is_refused(labels, call, message):
    with pytest.raises(BeatprintError, match=message):
        call(labels)


def test_saved_results_give_the_same_trends_and_say_what_needs_the_signal(labels, tmp_path):
    folder = labels.save(tmp_path, report=False)
    trends = labels.trends(120)
    pd.testing.assert_frame_equal(beatprint.load_labels(folder, source=labels.recording).trends(120), trends, atol=0.01)
    with pytest.warns(BeatprintWarning, match="left empty.* source="):
        without = beatprint.load_labels(folder).trends(120)
    pd.testing.assert_frame_equal(without, trends.assign(st_level_II=np.nan, breaths_per_min=np.nan), atol=0.01)


def test_trends_follow_corrections():
    labels = beatprint.label(beatprint.simulate(seconds=40)[0])
    corrected = labels.correct({labels.beats["sample"].iloc[-5]: "V"})
    assert (corrected.trends(20)["v_beats"] - labels.trends(20)["v_beats"]).tolist() == [0, 1]


@pytest.mark.parametrize(("per_min", "rr_ms"), [(8, 1100), (15, 850), (22, 1000), (36, 500)])
def test_the_breathing_rate_is_that_of_the_swing_in_the_qrs(heart, per_min, rr_ms):
    intervals = np.random.default_rng(0).normal(rr_ms, 20, 61_000 // rr_ms)
    labels = heart(intervals, signal=ecg(breathing(lambda t: per_min)), fs=FS)
    assert labels.trends(60)["breaths_per_min"][0] == pytest.approx(per_min, abs=0.5)


def test_beats_that_show_no_breathing_give_no_rate(heart):
    def rates(size, classes="N"):
        return heart([833] * 300, classes, signal=ecg(size), fs=FS).trends(60)["breaths_per_min"]

    assert rates(lambda t: 1).isna().all()
    assert rates(lambda t: np.random.default_rng(0).normal(1, 0.1, len(t))).isna().all()
    assert rates(breathing(lambda t: 24), "NNV").isna().all()  # the beat after each V beat is taller
