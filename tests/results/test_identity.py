"""Answers go with their recording, in any of its leads, and with no other."""

import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import beatprint
from beatprint import BeatprintError, load_labels

FS = 360
SECOND_RELEASE = Path(__file__).with_name("results_0_2_0")  # of the first 20 s of the first lead of `heart(1)`


def heart(seed, **settings):
    return beatprint.simulate(seconds=22, seed=seed, leads=("II", "V1"), **settings)[0].signal


def save(signal, folder):
    return beatprint.label(signal, FS).save(folder, report=False)


@pytest.fixture(params=["digests", "0.2.0"])
def answered(request, tmp_path):
    if request.param == "digests":
        save(heart(1)[: 20 * FS, 0], tmp_path)
    else:
        shutil.copytree(SECOND_RELEASE, tmp_path, dirs_exist_ok=True)
    (tmp_path / "corrections.csv").write_text(f"sample,label\n{load_labels(tmp_path).beats['sample'][5]},F\n")
    return tmp_path


@pytest.mark.parametrize(
    "change", [lambda ecg: ecg[:, 0] * 1000 + 5, lambda ecg: ecg[:, 1], lambda ecg: ecg, lambda ecg: ecg[:, 0].round(2)]
)
def test_other_units_leads_or_digits_keep_the_answers(answered, change):
    with pytest.warns(beatprint.BeatprintWarning, match="1 more answer"):
        save(change(heart(1)[: 20 * FS]), answered)
    assert load_labels(answered).beats.query("reviewed")["label"].tolist() == ["F"]


@pytest.mark.parametrize(("seed", "start"), [(2, 0), (1, 2 * FS), (1, 300), (1, 60)])
def test_another_heart_or_a_later_start_is_refused(answered, seed, start):
    other = heart(seed)[start : start + 20 * FS, 0]
    before = {file: file.read_bytes() for file in answered.iterdir()}
    with pytest.raises(BeatprintError, match="answers about another recording"):
        save(other, answered)
    with pytest.raises(BeatprintError, match="is another recording"):
        load_labels(answered, source=other)
    assert {file: file.read_bytes() for file in answered.iterdir()} == before


def test_results_are_saved_again_without_their_signal_and_stay_tied_to_it(answered):
    for _ in range(2):
        load_labels(answered).save(answered, report=False)
    assert len(load_labels(answered, source=heart(1)[: 20 * FS, 0]).measurements()) == 1
    with pytest.raises(BeatprintError, match="is another recording"):
        load_labels(answered, source=heart(2)[: 20 * FS, 0])


def test_two_hearts_that_beat_at_the_same_times_are_told_apart(tmp_path):
    first, second = (beatprint.simulate(seconds=20, seed=seed, variability=0)[0] for seed in (1, 2))
    flat = np.zeros_like(first.signal)  # a lead that both have in common
    first, second = (
        replace(each, signal=np.hstack([each.signal, flat]), leads=("II", "V1"), units=("mV",) * 2)
        for each in (first, second)
    )
    beatprint.label(first).correct({1000: "F"}).save(tmp_path, report=False)
    with pytest.raises(BeatprintError, match="answers about another recording"):
        beatprint.label(second).save(tmp_path, report=False)
