"""Long recordings, padded strips, and parts that were read end to end."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import beatprint
from beatprint.engine import periods


@pytest.mark.parametrize(("fill", "reason"), [(0.0, "flat"), (np.nan, "gap")])
@pytest.mark.parametrize("rhythm", ["sinus", "atrial_fibrillation"])
def test_padding_changes_nothing_but_the_samples_numbers(fill, reason, rhythm):
    strip = beatprint.simulate(seconds=7.3, fs=400, leads=("II", "V1"), rhythm=rhythm, white_mv=0.02)[0].signal
    plain = beatprint.label(strip, 400)
    padded = beatprint.label(np.pad(strip, ((581, 1200), (0, 0)), constant_values=fill), 400)
    assert padded.unusable.to_numpy().tolist() == [[0, 581, reason], [581 + len(strip), 1781 + len(strip), reason]]
    assert (padded.beats["sample"] - 581).tolist() == plain.beats["sample"].tolist()
    same = ["label", "confidence", "rr_ms", "pr_ms", "qt_ms", "quality"]
    pd.testing.assert_frame_equal(padded.beats[same], plain.beats[same])
    assert padded.rhythms["rhythm"].tolist() == plain.rhythms["rhythm"].tolist()


def test_a_given_beat_in_the_padding_is_still_listed():
    recording, truth = beatprint.simulate(seconds=10)
    given = [100, *(truth.beats["sample"] + 1000)]
    labels = beatprint.label(np.pad(recording.signal, ((1000, 0), (0, 0))), 360, beats=given)
    assert labels.beats["sample"].tolist() == given


def test_no_interval_crosses_a_join_even_after_an_answer():
    parts = [beatprint.simulate(seconds=20.3, heart_rate=rate, variability=0, seed=rate) for rate in (60, 100, 75)]
    signal = np.vstack([recording.signal for recording, _ in parts])
    length = len(signal) // 3
    labels = beatprint.label(replace(parts[0][0], signal=signal, joins=(length, 2 * length)))
    assert labels.unusable.to_numpy().tolist() == [[length - 1, length, "join"], [2 * length - 1, 2 * length, "join"]]
    for each in (labels, labels.correct({labels.beats["sample"][5]: "V"})):
        assert each.beats["rr_ms"].isna().sum() == 3
        assert set(each.beats["rr_ms"].dropna().round(-1)) == {1000, 600, 800}


def test_periods_join_without_a_seam(monkeypatch):
    recording, _ = beatprint.simulate(seconds=900, ventricular_share=0.05, leads=("II", "V5"))
    whole = beatprint.label(recording)
    monkeypatch.setattr(periods, "LONGEST_PERIOD_S", 250)
    monkeypatch.setattr(periods, "_WHOLE_PROFILES_S", 600)
    cut = beatprint.label(recording)
    same = ["sample", "label", "family"]
    pd.testing.assert_frame_equal(cut.beats[same], whole.beats[same])
    assert cut.waves["wave"].tolist() == whole.waves["wave"].tolist()
    assert cut.rhythms["rhythm"].tolist() == whole.rhythms["rhythm"].tolist()
    assert cut.features().shape == whole.features().shape
    assert cut.correct({cut.beats["sample"][5]: "V"}).beats["label"][5] == "V"


def test_a_part_without_beats_leaves_the_others_as_they_are_alone():
    recording, _ = beatprint.simulate(seconds=20, leads=("II", "V5"), ventricular_share=0.1)
    length = len(recording.signal)
    flat = np.zeros_like(recording.signal)
    parts = replace(recording, signal=np.vstack([flat, recording.signal, flat]), joins=(length, 2 * length))
    alone = beatprint.label(recording)
    joined = beatprint.label(parts)
    assert (joined.waves["peak"] - length).tolist() == alone.waves["peak"].tolist()
    pd.testing.assert_frame_equal(joined.features(), alone.features())

    with pytest.warns(beatprint.BeatprintWarning, match="found no ECG"):
        assert beatprint.label(replace(parts, signal=np.zeros_like(parts.signal))).waves.empty
