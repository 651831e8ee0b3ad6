"""A model's training records are known again, and others of the same name are not taken for them."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import beatprint
from beatprint.core.label_tables import annotations_of
from beatprint.evaluation.references import AnnotatedRecord, find_own_records
from beatprint.evaluation.seen import seen_by_content, seen_by_name
from beatprint.io.writing import write_beats, write_record


def written(folder, name="ecg", seed=0, change=lambda signal: signal, beats=slice(None)):
    """Half a minute of two leads, in the steps of a 12-bit converter."""
    recording, truth = beatprint.simulate(seconds=30, leads=("II", "V5"), seed=seed)
    signal = change(np.round(recording.signal * 200) / 200)
    leads = signal.shape[1]
    recording = replace(recording, name=name, signal=signal, leads=recording.leads[:leads], units=("mV",) * leads)
    path = write_record(recording, folder)
    marks = annotations_of(truth)
    write_beats(path, "atr", replace(marks, beats=marks.beats[beats], classes=marks.classes[beats]), recording.fs)
    return path


def is_seen(path, trained_on):
    records = find_own_records([path])
    ids = [record.id for record in find_own_records([trained_on])]
    return bool(seen_by_name(records, ids) + seen_by_content(records, ids))


@pytest.mark.parametrize(
    ("other", "seen"),
    [
        ({}, True),
        ({"name": "renamed", "change": lambda signal: 3 * signal[:, ::-1]}, True),
        ({"name": "longer", "change": lambda signal: np.vstack([signal[::-1][:777], signal])}, True),
        ({"change": lambda signal: signal[:, 1:], "beats": slice(5)}, True),  # a part cannot be told apart
        ({"change": lambda signal: signal + np.roll(signal, 1, axis=0)}, True),  # filtered
        ({"seed": 1}, False),
        ({"seed": 1, "name": "other", "change": lambda signal: signal[:, :1]}, False),
    ],
)
def test_a_users_record_is_known_by_its_content(other, seen, tmp_path):
    assert is_seen(written(tmp_path / "b", **other), trained_on=written(tmp_path / "a")) == seen


def test_a_flat_start_that_many_records_share_is_no_fingerprint(tmp_path):
    def with_a_test_pulse(signal):
        return np.vstack([np.zeros((500, 2)), np.ones((500, 2)), signal])

    first, second = (written(tmp_path, f"n{seed}", seed, with_a_test_pulse) for seed in (0, 1))
    assert not is_seen(second, trained_on=first)


def test_a_reviewed_result_and_its_record_are_one(tmp_path, call):
    record, namesake = written(tmp_path / "mitdb"), written(tmp_path / "b", seed=1)
    call("label", record, "--out", "out", "--no-report")
    results = tmp_path / "out/ecg"
    sample = beatprint.load_labels(results).beats["sample"][3]
    (results / "corrections.csv").write_text(f"sample,label\n{sample},V\n")
    assert is_seen(results, trained_on=results)
    assert is_seen(record, trained_on=results)
    assert is_seen(results, trained_on=record)
    assert not is_seen(namesake, trained_on=results)
    assert seen_by_name(find_own_records([results]), ["mitdb/ecg"]) == ["own/ecg"]


@pytest.mark.parametrize(
    ("record", "path", "seen"),
    [
        ("own/118", "copy/mitdb/118", True),
        ("qtdb/sel118", "qtdb/sel118", True),
        ("own/118e06", "nstdb/118e06", True),
        ("own/7", "ludb/data/7", True),
        ("own/7", "ward/7", False),
        ("qtdb/sel811", "qtdb/sel811", True),
        ("mitdb/100", "mitdb/100", False),
        ("own/ward", "ward", True),  # as a model without fingerprints has it
    ],
)
def test_a_training_record_is_known_under_another_path(record, path, seen):
    training_records = ["mitdb/118", "ludb/data/7", "svdb/811", "own/ward (2)"]
    assert seen_by_name([AnnotatedRecord(record, Path(path))], training_records) == [record] * seen
