"""A stream must find what the simulator made, and hand out each row once, in order and in time."""

import io
import pickle
from dataclasses import fields, replace
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import beatprint
from beatprint.core.spans import Span
from beatprint.engine import stream_observer, stream_settling
from beatprint.engine.stream import Update

FS = 360
TABLES = [field.name for field in fields(Update)]
STORED_MODELS = sorted(Path(__file__).parents[1].glob("model/format_*"))


def joined(updates):
    return SimpleNamespace(**{name: pd.concat([getattr(each, name) for each in updates]) for name in TABLES})


def streamed(signal, fs=FS, **options):
    """Return all of a stream's rows, once they have been checked against what every result promises."""
    stream = beatprint.Stream(fs, **options)
    found = joined([stream.push(signal), stream.close()])
    samples = found.beats["sample"].to_numpy()
    assert found.beats.index.tolist() == list(range(len(samples)))
    assert (np.diff(samples) > 0).all()
    qrs = found.waves[found.waves["wave"] == "QRS"]
    assert (qrs["peak"].tolist(), qrs["beat"].tolist()) == (samples.tolist(), found.beats.index.tolist())
    points = found.waves[["onset", "peak", "offset"]].to_numpy(float, na_value=np.nan).ravel()
    assert (np.diff(points[np.isfinite(points)]) >= 0).all()
    spans = sorted(found.rhythms[["start", "stop"]].values.tolist() + found.unusable[["start", "stop"]].values.tolist())
    assert [0, *(stop for _, stop in spans)] == [*(start for start, _ in spans), len(signal)]
    for start, stop, _ in found.unusable.itertuples(index=False):
        assert not ((samples >= start) & (samples < stop)).any()
        assert found.beats["rr_ms"][samples >= stop][:1].isna().all()
    assert found.events["stop"].is_monotonic_increasing
    assert not found.events.duplicated(["event", "start"]).any()
    return found


def assert_same_beats(found, truth, fs=FS):
    np.testing.assert_allclose(found.beats["sample"], truth["sample"], atol=0.06 * fs)
    assert found.beats["label"].tolist() == truth["label"].tolist()


def with_silence(silence_s, after_s=20):
    """Return a heart at 60 a minute that stops for so long after 20 s."""
    signal = beatprint.simulate(seconds=20 + after_s, heart_rate=60, variability=0)[0].signal
    quiet = np.full((silence_s * FS, 1), signal[20 * FS])
    return np.vstack([signal[: 20 * FS], quiet, signal[20 * FS :]])


@pytest.fixture
def short_memory(monkeypatch):
    """Let a stream forget within a minute what it otherwise keeps for five."""
    monkeypatch.setattr(stream_observer, "_HISTORY_S", 60)
    monkeypatch.setattr(stream_settling, "_KEPT_S", 40)


@pytest.fixture
def trusting_model():
    """A model that takes even a flat line for a stopped heart, and nothing for a lost signal."""
    model = beatprint.load_model()

    def interpret(observed):
        (found,) = model.interpreter.interpret(observed)
        return [replace(found, unusable=[], underlying=[Span(0, observed[0].samples, "sinus", 1.0)])]

    return replace(model, interpreter=SimpleNamespace(interpret=interpret))


@pytest.mark.parametrize(("fs", "leads"), [(360, ("II",)), (130.3, ("II",)), (1000, ("I", "II", "V1", "V5"))])
def test_it_finds_the_simulators_beats(fs, leads):
    recording, truth = beatprint.simulate(seconds=50, fs=fs, leads=leads, ventricular_share=0.08, seed=1)
    found = streamed(recording.signal, fs, leads=leads)
    assert_same_beats(found, truth.beats, fs)
    assert found.rhythms["rhythm"].tolist() == ["sinus"]
    assert found.beats.groupby("family")["label"].nunique().max() == 1
    np.testing.assert_allclose(found.beats["rr_ms"], truth.beats["rr_ms"], atol=40)


@pytest.mark.parametrize("model", STORED_MODELS, ids=lambda folder: folder.name)
def test_it_works_with_every_stored_format(model):
    recording, truth = beatprint.simulate(seconds=30)
    np.testing.assert_allclose(streamed(recording.signal, model=model).beats["sample"], truth.beats["sample"], atol=10)


def test_an_update_has_the_columns_of_labels_also_when_it_is_empty():
    signal = beatprint.simulate(seconds=12)[0].signal
    labels = beatprint.label(signal, FS)
    stream = beatprint.Stream(FS)
    for update in (stream.push([]), stream.push(signal[:1]), stream.push(signal[1:]), stream.close(), stream.close()):
        for name in TABLES:
            pd.testing.assert_series_equal(getattr(update, name).dtypes, getattr(labels, name).dtypes)


def test_neither_the_chunks_nor_a_peek_change_anything():
    signal = beatprint.simulate(seconds=30, ventricular_share=0.1)[0].signal[:, 0]
    signal[5000:6000] = np.nan
    stream = beatprint.Stream(FS)
    buffer = np.empty(len(signal))  # which a driver fills again and again
    updates = []
    for number, chunk in enumerate(np.split(signal, [1, 2, 2, 719, 720, 721, 4000, 4001, 5500, 9000])):
        buffer[: len(chunk)] = chunk
        updates.append(stream.push(buffer[: len(chunk)]))
        if number > 5:
            peeked = stream.peek()
    whole = streamed(signal)
    for last in (peeked, stream.close()):
        found = joined([*updates, last])
        for name in TABLES:
            assert getattr(found, name).to_csv(index=False) == getattr(whole, name).to_csv(index=False)


@pytest.mark.parametrize("heart_rate", [35, 150])
def test_a_beat_comes_within_four_seconds(heart_rate):
    recording, truth = beatprint.simulate(seconds=30, heart_rate=heart_rate)
    stream = beatprint.Stream(FS)
    listed = 0
    for stop in range(FS // 10, 30 * FS, FS // 10):
        listed += len(stream.push(recording.signal[stop - FS // 10 : stop]).beats)
        assert listed >= (truth.beats["sample"] < stop - 4 * FS).sum()


def test_an_episode_is_named_while_it_lasts_and_comes_after_it_ends():
    before = beatprint.simulate(seconds=40)[0].signal
    during = beatprint.simulate(seconds=60, rhythm="atrial_fibrillation", heart_rate=90)[0].signal
    stream = beatprint.Stream(FS)
    assert stream.rhythm is None
    assert (stream.push(before).rhythms.empty, stream.rhythm) == (True, "sinus")
    start, stop, name, *_ = stream.push(during).rhythms.iloc[0]
    assert (start, stop / FS, name) == (0, pytest.approx(40, abs=4), "sinus")
    assert stream.rhythm == "atrial_fibrillation"
    ((start, stop, name, *_),) = stream.close().rhythms.itertuples(index=False)
    # Its first few beats are final before the rhythm is known, and may stand as a run of S beats.
    assert (start / FS, stop / FS, name) == (pytest.approx(40, abs=8), 100, "atrial_fibrillation")


def test_lost_samples_are_unusable_and_no_pause():
    recording, truth = beatprint.simulate(seconds=60, heart_rate=60, variability=0)
    signal = recording.signal.copy()
    lost = [(0, 3 * FS), (20 * FS, 35 * FS), (55 * FS, 60 * FS)]
    for start, stop in lost:
        signal[start:stop] = np.nan
    found = streamed(signal)
    assert found.unusable.values.tolist() == [[*span, "gap"] for span in lost]
    assert_same_beats(found, truth.beats[np.isfinite(signal[truth.beats["sample"], 0])])
    assert found.events.empty


def test_one_lost_lead_loses_no_beat():
    recording, truth = beatprint.simulate(seconds=70, leads=("II", "V5"))
    signal = recording.signal.copy()
    signal[15 * FS : 60 * FS, 0] = np.nan
    assert_same_beats(streamed(signal), truth.beats)


@pytest.mark.parametrize("silence_s", [4, 12, 100])
def test_a_pause_comes_once_when_it_ends(silence_s, short_memory, trusting_model):
    found = streamed(with_silence(silence_s), model=trusting_model)
    assert len(found.beats) == 40
    ((start, stop, *_),) = found.events[found.events["event"] == "pause"].itertuples(index=False)
    assert (stop - start) / FS == pytest.approx(silence_s + 1, abs=0.05)


def test_a_silence_is_counted_while_it_lasts(trusting_model):
    signal = with_silence(15, after_s=1)
    stream = beatprint.Stream(FS, model=trusting_model)
    last_beat = stream.push(signal[: 35 * FS]).beats["sample"].iloc[-1]
    assert last_beat / FS == pytest.approx(19.5, abs=0.5)
    assert stream.silent_s == 35 - last_beat / FS
    assert stream.close().events.iloc[-1].tolist()[:4] == [last_beat, 35 * FS, "pause", 1]


def test_it_keeps_no_more_as_time_goes_on_and_a_long_event_stays_whole(short_memory):
    recording, truth = beatprint.simulate(seconds=240, heart_rate=130, variability=0.01)
    stream = beatprint.Stream(FS)
    updates, sizes = [], []
    for chunk in np.split(recording.signal, 3):
        updates.append(stream.push(chunk))
        sizes.append(kept_bytes(stream))
    assert sizes[2] < 1.01 * sizes[1]
    found = joined([*updates, stream.close()])
    assert found.events[["event", "beats"]].values.tolist() == [["tachycardia", len(truth.beats)]]
    assert found.events["rate_bpm"].item() == pytest.approx(130, abs=1)
    assert found.rhythms[["start", "stop"]].values.tolist() == [[0, 240 * FS]]


def kept_bytes(stream):
    model = beatprint.load_model()

    class WithoutModel(pickle.Pickler):
        def persistent_id(self, part):
            return "model" if part is model or part is model.delineator else None

    WithoutModel(file := io.BytesIO()).dump(stream)
    return file.tell()


@pytest.mark.parametrize("samples", [1, 100, 2 * FS, 14 * FS])
@pytest.mark.parametrize("value", [0.0, np.nan, np.inf])
def test_a_signal_without_a_heart_has_no_beats(samples, value):
    assert streamed(np.full(samples, value)).beats.empty


@pytest.mark.parametrize(
    ("options", "message"),
    [({"fs": 0}, "fs must be"), ({"leads": 0}, "leads must be"), ({"model": "no"}, "model.json")],
)
def test_a_wrong_setting_is_named(options, message):
    with pytest.raises(beatprint.BeatprintError, match=message):
        beatprint.Stream(**{"fs": FS} | options)


@pytest.mark.parametrize(
    "wrong", [np.zeros(5), np.zeros((2, 5)), np.zeros((5, 2, 1)), [[1, 2], [3]], [["a", "b"]], 1.0]
)
def test_a_wrong_chunk_is_refused_and_the_stream_goes_on(wrong):
    stream = beatprint.Stream(FS)
    stream.push(np.zeros((FS, 2)))
    with pytest.raises(beatprint.BeatprintError, match="must"):
        stream.push(wrong)
    stream.push([[None, 0.0]] * FS)
    assert stream.close().unusable["stop"].max() == 2 * FS
    with pytest.raises(beatprint.BeatprintError, match="closed"):
        stream.push(np.zeros((1, 2)))
