"""Rows that arrive out of order or twice, channels that take turns, and text in the first row."""

import datetime
import gzip
import json

import numpy as np
import pytest

from beatprint import BeatprintError, BeatprintWarning, read
from beatprint.io.formats.tables import ordering

FS = 250
# The heading, and the stamps of sample i in packet p.
CLOCKS = {
    "a stamp a row": ("time", lambda i, p: f"{i / FS:.3f}"),
    "coarse stamps": ("time", lambda i, p: f"{i // 5 / 50:.2f}"),
    "a stamp a packet": ("time_ms", lambda i, p: p * 100),
    "blank within packets": ("time_ms", lambda i, p: "" if i % 25 else p * 100),
    "a count of samples": ("index", lambda i, p: i),
    "a count of packets that overflows": ("packet", lambda i, p: (p + 245) % 256),
}
ARRIVALS = {
    "swapped": lambda p: [*p[:10], p[11], p[10], *p[12:50], p[51], p[50], *p[52:]],
    "late": lambda p: [*p[:10], *p[11:17], p[10], *p[17:]],
    "first two swapped": lambda p: [p[1], p[0], *p[2:]],
    "twice at once": lambda p: [*p[:11], *p[10:]],
    "twice later": lambda p: [*p[:15], p[10], p[11], *p[15:]],
    "all twice": lambda p: sorted(p + p),
    "late and twice": lambda p: [*p[:10], p[11], p[10], p[11], *p[12:]],
}


@pytest.mark.parametrize("arrival", ARRIVALS)
@pytest.mark.parametrize("clock", CLOCKS)
def test_packets_are_put_in_order_and_kept_once(clock, arrival, ecg, saved):
    heading, stamp = CLOCKS[clock]
    signal = ecg(FS)
    rows = [
        f"{stamp(i, p)},{signal[i]}" for p in ARRIVALS[arrival](list(range(120))) for i in range(25 * p, 25 * p + 25)
    ]
    with pytest.warns(BeatprintWarning, match="put in order|one copy"):
        recording = read(saved("\n".join([f"{heading},ecg", *rows])), fs=FS)
    np.testing.assert_array_equal(recording.signal[:, 0], signal)


def test_a_row_without_its_stamp_is_no_copy_of_the_row_before(ecg, saved):
    signal = ecg(FS)
    signal[100] = signal[99]
    rows = [f"{'' if i == 100 else i / FS},{v}" for i, v in enumerate(signal)]
    np.testing.assert_array_equal(read(saved("\n".join(["time,ecg", *rows]))).signal[:, 0], signal)


def test_a_sequence_number_overrules_the_time_of_arrival(ecg, saved, monkeypatch):
    monkeypatch.setattr(ordering, "_WINDOW_VALUES", 1)
    monkeypatch.setattr(ordering, "_MIN_WINDOW_ROWS", 270)  # so that a swap lies across two windows
    signal = ecg(FS)
    arrived = [i for p in ARRIVALS["swapped"](list(range(120))) for i in range(25 * p, 25 * p + 25)]
    rows = [f"{row},{row / FS},{i},{signal[i]}" for row, i in enumerate(arrived)]
    with pytest.warns(BeatprintWarning, match="out of order in 2 place"):
        recording = read(saved("\n".join([",time,seq,ecg", *rows])))
    np.testing.assert_array_equal(recording.signal[:, 0], signal)


@pytest.mark.parametrize("as_list", [True, False])
@pytest.mark.parametrize("arrival", ["swapped", "twice at once", "twice later"])
def test_rows_that_are_packets_are_put_in_order(arrival, as_list, ecg, saved):
    packets = ecg(FS).reshape(-1, 25).tolist()
    header = "time_ms,samples" if as_list else "time_ms," + ",".join(f"s{n}" for n in range(25))
    cells = [f'"{packet}"' if as_list else str(packet)[1:-1] for packet in packets]
    rows = [f"{p * 100},{cells[p]}" for p in ARRIVALS[arrival](list(range(120)))]
    with pytest.warns(BeatprintWarning):
        np.testing.assert_array_equal(read(saved("\n".join([header, *rows]))).signal[:, 0], ecg(FS))


@pytest.fixture
def leads(ecg):
    return np.c_[ecg(FS), np.round(0.3 - 0.5 * np.roll(ecg(FS), 2), 3)]


def in_turns(block, samples=3000):
    return [(i, lead) for start in range(0, samples, block) for lead in (0, 1) for i in range(start, start + block)]


@pytest.mark.parametrize("block", [1, 25, 3000])
@pytest.mark.parametrize(
    ("heading", "names", "expected"),
    [
        ("lead", ("I", "II"), ("I", "II")),
        ("what", ("V1", "V5"), ("V1", "V5")),
        ("channel", (0, 1), ("channel 0", "channel 1")),
        ("channel", ("Ada Quill", "Bo Quill"), ("1", "2")),
    ],
)
def test_a_long_table_is_read_by_its_channel_column(heading, names, expected, block, leads, saved):
    rows = [f"{row},{i / FS},{names[lead]},{leads[i, lead]},mV" for row, (i, lead) in enumerate(in_turns(block))]
    recording = read(saved("\n".join([f",time,{heading},value,unit", *rows])))
    assert (recording.fs, recording.leads, recording.units) == (FS, expected, ("mV", "mV"))
    np.testing.assert_array_equal(recording.signal, leads)


@pytest.mark.parametrize("block", [1, 25])
@pytest.mark.parametrize("row", ["{lead},{value}", "s{lead}:{value}"])
def test_a_channel_column_without_a_heading_shows_in_the_signal(row, block, leads, saved):
    rows = [row.format(lead=lead, value=leads[i, lead]) for i, lead in in_turns(block)]
    np.testing.assert_array_equal(read(saved("\n".join(rows)), fs=FS).signal, leads)


def test_the_channels_of_a_long_table_keep_their_own_rates_and_starts(leads, saved):
    rows = [(i / FS, name, leads[i, lead]) for lead, name in enumerate(["I", "II"]) for i in range(500 * lead, 3000)]
    rows += [(i / 25, "Resp", np.sin(i / 16).round(3)) for i in range(300)]
    recording = read(saved("time,signal,value\n" + "\n".join(",".join(map(str, row)) for row in sorted(rows))))
    leads[:500, 1] = np.nan
    np.testing.assert_array_equal(recording.signal, leads)


@pytest.mark.parametrize("as_list", [True, False])
def test_packets_may_take_turns_between_channels(as_list, leads, saved):
    header = "time_ms,channel," + ("samples" if as_list else ",".join(f"s{n}" for n in range(25)))
    packets = [(p, lead, leads[25 * p : 25 * p + 25, lead].tolist()) for p in range(120) for lead in (0, 1)]
    rows = [f"{p * 100},{lead}," + (f'"{values}"' if as_list else str(values)[1:-1]) for p, lead, values in packets]
    recording = read(saved("\n".join([header, *rows])))
    assert recording.fs == FS
    np.testing.assert_array_equal(recording.signal, leads)


def test_a_channel_may_be_spelt_in_several_ways_and_a_stray_one_is_told(leads, saved):
    spelt = {(0, 0): "II.", (5, 0): "ii", (9, 1): "battery low"}
    rows = [f"{i / FS},{spelt.get((i, lead), ['II', 'chest'][lead])},{leads[i, lead]}" for i, lead in in_turns(1)]
    with pytest.warns(BeatprintWarning, match="1 row.* hardly occurs"):
        recording = read(saved("\n".join(["time,lead,value", *rows])))
    leads[9, 1] = np.nan
    np.testing.assert_array_equal(recording.signal, leads)


def test_episodes_and_positions_in_a_packet_are_not_channels(ecg, saved):
    rows = [f"{i / FS},{'ecg_rest' if i < 1500 else 'ecg_walk'},{i % 25},{v}" for i, v in enumerate(ecg(FS))]
    np.testing.assert_array_equal(read(saved("\n".join(["time,phase,k,ecg", *rows]))).signal[:, 0], ecg(FS))


@pytest.mark.parametrize("block", [1, 4, 25])
@pytest.mark.parametrize("separator", ["\n", " "])
def test_channels_in_turn_with_nothing_to_tell_them_apart_raise_a_question(separator, block, leads, saved):
    path = saved(separator.join(str(leads[at]) for at in in_turns(block)))
    with pytest.raises(BeatprintError, match=r"2 channels that take turns.*--lead 1-a,1-b"):
        read(path, fs=FS)
    np.testing.assert_array_equal(read(path, fs=FS, lead="1-a,1-b").signal, leads)
    assert read(path, fs=FS, lead=1).signal.shape == (6000, 1)


@pytest.mark.parametrize("differ_only_in_level", [False, True])
def test_a_stamp_for_each_round_settles_the_question(differ_only_in_level, leads, saved):
    if differ_only_in_level:
        leads[:, 1] = (leads[:, 0] + 0.1).round(3)
    recording = read(saved("time,ecg\n" + "\n".join(f"{i / FS},{leads[i, lead]}" for i, lead in in_turns(1))))
    assert (recording.fs, recording.leads) == (FS, ("ecg-a", "ecg-b"))
    np.testing.assert_array_equal(recording.signal, leads)


@pytest.mark.parametrize("fs", [100, 128, 150, 200, 250, 360, 500])
@pytest.mark.parametrize("mains_hz", [50, 50.2, 59.9])
def test_hum_is_not_taken_for_channels(mains_hz, fs, ecg, saved):
    phase = 2 * np.pi * mains_hz * np.arange(12 * fs) / fs + 1
    hummed = ecg(fs) + 3 * np.sin(phase) + 0.3 * np.sin(3 * phase)
    assert read(saved("\n".join(map(str, hummed.round(3)))), fs=fs).signal.shape == (12 * fs, 1)


@pytest.mark.parametrize(
    ("heading", "row", "first"),
    [
        ("time,ecg\n", "{t},{v}", "0.0,lead off"),
        ("x_axis,probe\n", "{t},{v}", "0.0,ERR"),
        ("", "{t},{v}", "0.0,ERR"),
        ("time,ecg\ns,mV\n", "{t},{v}", "0.0,ERR"),
        ("time,ecg\n", "09:30:{t:06.3f},{v}", "09:30:00.000,ERR"),
        ("", "{v},{v}", "ERR,-0.05"),
        ("ecg\n", "{v}", "-0.0x5"),
        ("", "{v}", "-0.0x5"),
    ],
)
def test_text_in_the_first_row_is_a_missing_sample(heading, row, first, ecg, saved):
    rows = [row.format(t=i / FS, v=v) for i, v in enumerate(ecg(FS))]
    with pytest.warns(BeatprintWarning, match=f"line {heading.count(chr(10)) + 1};"):
        recording = read(saved(heading + "\n".join([first, *rows[1:]])), fs=FS)
    np.testing.assert_array_equal(recording.signal[:, 0], np.r_[np.nan, ecg(FS)[1:]])


@pytest.mark.parametrize("first", ["ERR", "lead off"])
def test_a_message_under_the_heading_is_reported(first, ecg, saved):
    with pytest.warns(BeatprintWarning, match="line 2"):
        assert read(saved("\n".join(["ecg", first, *map(str, ecg(FS))])), fs=FS).leads == ("ecg",)


@pytest.mark.parametrize(
    ("above", "stamp", "expected"),
    [
        ("time,ecg", "2024-03-01T22:30:{t:06.3f}+01:00", (22, 30)),
        ("time,ecg", "10:30:{t:06.3f} PM", (22, 30)),
        ("time,ecg", "0:20:{t:06.3f}", None),
        ("Recorded Date,2024-03-01 09:30:05 +0100\nExported,2024-03-02 11:00:00\ntime,ecg", "{t}", (9, 30, 5)),
        ("Duration,00:00:12\ntime,ecg", "{t}", None),
    ],
)
def test_the_start_time_comes_from_the_stamps_or_the_metadata(above, stamp, expected, ecg, saved):
    rows = [f"{stamp.format(t=i / FS)},{v}" for i, v in enumerate(ecg(FS))]
    assert read(saved("\n".join([above, *rows]))).start_time == (expected and datetime.time(*expected))


@pytest.mark.parametrize("sidecar", ["sub-01/func/sub-01_task-rest_physio.json", "task-rest_physio.json"])
def test_a_bids_table_takes_its_rate_and_names_from_its_sidecar(sidecar, ecg, tmp_path):
    table = tmp_path / "sub-01/func/sub-01_task-rest_physio.tsv.gz"
    table.parent.mkdir(parents=True)
    table.write_bytes(
        gzip.compress("".join(f"{np.sin(i / 99):.3f}\t{v * 1e3:.0f}\n" for i, v in enumerate(ecg(FS))).encode())
    )
    (tmp_path / "task-other_physio.json").write_text('{"SamplingFrequency": 50}')
    about = {"SamplingFrequency": FS, "Columns": ["respiratory", "cardiac"], "cardiac": {"Units": "uV"}}
    (tmp_path / sidecar).write_text(json.dumps(about))
    recording = read(table)
    assert (recording.fs, recording.leads, recording.units) == (FS, ("cardiac",), ("mV",))
    np.testing.assert_allclose(recording.signal[:, 0], ecg(FS))
    (tmp_path / sidecar).write_text(json.dumps(about | {"Columns": ["cardiac", "respiratory"]}))
    with pytest.warns(BeatprintWarning, match="pulse wave"):
        read(table)
    for content, cause in ((json.dumps(about | {"Columns": ["cardiac"]}), "names 1"), ("{", "not a JSON object")):
        (tmp_path / sidecar).write_text(content)
        with pytest.raises(BeatprintError, match=cause):
            read(table)
