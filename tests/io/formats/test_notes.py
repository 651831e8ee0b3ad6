"""Columns that mark a table's rows, or tell which recording each belongs to."""

import io

import numpy as np
import pandas as pd
import pytest

from beatprint import BeatprintError, BeatprintWarning, read
from beatprint.io.formats import triggers
from beatprint.io.reading import open_recording

FS = 250
ROWS = np.arange(12 * FS)


def as_workbook(table):
    stream = io.BytesIO()
    table.to_excel(stream, index=False)
    return stream.getvalue()


WRITERS = {
    "a.csv": lambda table: table.to_csv(index=False),
    "a.json": lambda table: table.to_json(orient="records"),
    "a.parquet": lambda table: table.to_parquet(),
    "a.xlsx": as_workbook,
}


@pytest.fixture
def table(ecg):
    return pd.DataFrame({"time": ROWS / FS, "ecg": ecg(FS)})


def markers_of(recording):
    return recording.markers.to_numpy().tolist()


@pytest.mark.parametrize("name", WRITERS)
@pytest.mark.parametrize(
    ("heading", "names"), [("subject", ["Quill", "Zzyzx", "Quill"]), ("record", [7, 3, 9]), ("ecg_id", [1, 2, 3])]
)
def test_each_recording_in_a_table_starts_at_a_join(heading, names, name, table, saved):
    table[heading] = np.repeat(names, [1000, 1200, 800])
    with pytest.warns(BeatprintWarning, match="holds 3 recordings") as caught:
        recording = read(saved(WRITERS[name](table), name))
    assert (recording.joins, recording.leads) == ((1000, 2200), ("ecg",))
    assert "Quill" not in str(caught[0].message)
    np.testing.assert_array_equal(recording.signal[:, 0], table["ecg"])


def test_a_join_after_a_gap_is_at_the_first_sample_of_the_new_part(table, saved):
    table["time"] %= 6
    table["Patient ID"] = pd.Series({0: "a", 1500: "b"})
    with pytest.warns(BeatprintWarning):
        recording = read(saved(table.to_csv(index=False)))
    assert (recording.joins, len(recording.signal)) == ((1750,), 3250)


def test_a_table_may_hold_more_recordings_than_channels(ecg, saved):
    table = pd.DataFrame({"file": [f"{row // 100}.dat" for row in range(40_000)], "ecg": ecg(FS, 160)})
    with pytest.warns(BeatprintWarning, match="400 recordings"):
        assert read(saved(table.to_csv(index=False)), fs=FS).joins == tuple(range(100, 40_000, 100))


@pytest.mark.parametrize(("heading", "values"), [("subject", "Quill"), ("record", ROWS), ("id", ROWS // 125)])
def test_one_subject_and_counts_of_rows_or_packets_make_no_joins(heading, values, table, saved):
    assert read(saved(table.assign(**{heading: values}).to_csv(index=False))).joins == ()


def test_a_long_table_keeps_its_joins_and_markers(table, saved):
    table = table.assign(subject=ROWS // 2000, event=pd.Series({500: "stand"}), II=table["ecg"])
    rows = (
        table.rename(columns={"ecg": "I"})
        .melt(["time", "subject", "event"], var_name="lead")
        .sort_values(["time", "lead"])
    )
    with pytest.warns(BeatprintWarning, match="2 recordings"):
        recording = read(saved(rows.to_csv(index=False)))
    assert (recording.leads, recording.joins, markers_of(recording)) == (("I", "II"), (2000,), [[2, 2, "stand"]])


@pytest.mark.parametrize("as_list", [True, False])
def test_rows_that_are_packets_keep_their_joins_and_markers(as_list, ecg, saved):
    packets = pd.DataFrame(ecg(FS).reshape(-1, 25)).add_prefix("s")
    if as_list:
        packets = pd.DataFrame({"samples": packets.to_numpy().tolist()})
    packets = packets.assign(subject=np.repeat(["a", "b"], 60), phase=pd.Series({10: "rest", 11: "rest"}))
    with pytest.warns(BeatprintWarning, match="2 recordings"):
        recording = read(saved(packets.to_csv(index=False)), fs=FS)
    assert (recording.joins, markers_of(recording)) == ((1500,), [[1, 1.2, "rest"]])


@pytest.mark.parametrize("name", WRITERS)
def test_a_column_of_markers_gives_instants_and_stretches(name, table, saved):
    table["Event"] = pd.Series({2500: "Ms Quill coughs.", 2750: "a", 2751: "A"})
    table["condition"] = np.repeat([1, 0, 2], 1000)
    recording = read(saved(WRITERS[name](table), name))
    stretches = [[0, 4, "1"], [8, 12, "2"]]
    assert markers_of(recording) == [*stretches, [10, 10, "Ms Quill coughs."], [11, 11, "a"], [11.004, 11.004, "A"]]
    assert recording.leads == ("ecg",)


@pytest.mark.parametrize("rest", ["", "0", "n/a"])
def test_a_first_marker_far_down_the_file_is_kept(rest, ecg, saved):
    cells = np.full(100 * FS, rest, object)
    cells[90 * FS] = "stand up"
    recording = read(saved(pd.DataFrame({"ecg": ecg(FS, 100), "marker": cells}).to_csv(index=False)), fs=FS)
    assert markers_of(recording) == [[90, 90, "stand up"]]


def test_markers_keep_their_times_across_a_gap(table, saved):
    table["stage"] = np.repeat(["rest", "walk"], 1500)
    recording = read(saved(table.drop(range(1400, 1600)).to_csv(index=False)))
    assert markers_of(recording) == [[0, 5.6, "rest"], [6.4, 12, "walk"]]


PULSES = ((ROWS >= 500) & (ROWS < 525)) | ((ROWS >= 2000) & (ROWS < 2050))
NOISE = np.random.default_rng(0).normal(0, 0.02, len(ROWS))


@pytest.mark.parametrize(
    ("line", "text"), [(5 * PULSES, "5"), (5 * PULSES + NOISE, "1"), (5 * ~PULSES, "0"), (3.3 * ~PULSES + NOISE, "0")]
)
def test_a_trigger_line_may_be_noisy_and_may_idle_high(line, text, table, saved, monkeypatch):
    monkeypatch.setattr(triggers, "_BLOCK_SAMPLES", 510)
    recording = read(saved(table.assign(TTL=line).to_csv(index=False)))
    assert markers_of(recording) == [[2, 2.1, text], [8, 8.2, text]]


@pytest.mark.parametrize("line", [NOISE, np.sin(ROWS / 50), 5, np.nan])
def test_a_line_without_pulses_marks_nothing(line, table, saved):
    assert read(saved(table.assign(trigger=line).to_csv(index=False))).markers.empty


def test_no_message_or_repr_shows_the_text_of_a_marker(table, saved):
    path = saved(table.assign(note=pd.Series({900: "Zzyzx"})).to_csv(index=False))
    recording = open_recording(path)
    with pytest.raises(BeatprintError) as refusal:
        read(path, lead="V9")
    assert recording.markers["text"].tolist() == ["Zzyzx"]
    assert "Zzyzx" not in f"{recording!r} {recording.signal!r} {refusal.value}"
