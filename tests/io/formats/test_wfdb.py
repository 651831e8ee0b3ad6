"""WFDB records, against what the wfdb package writes and reads."""

import datetime
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import wfdb

from beatprint import BeatprintError, BeatprintWarning, read
from beatprint.io.discovery import find_recordings
from beatprint.io.reading import open_recording, source_files


def write(folder, name, signal, leads=("II", "V5"), units=("mV", "mV"), fmt="16"):
    wfdb.wrsamp(name, 250, list(units), list(leads), signal, fmt=[fmt] * len(leads), write_dir=str(folder))
    return folder / name


@pytest.fixture
def two_leads(ecg):
    return np.c_[ecg(250), -ecg(250) / 2][:2999]


@pytest.mark.parametrize("fmt", ["16", "24", "32", "80", "212", "516"])
def test_formats_that_wfdb_writes(fmt, two_leads, tmp_path):
    two_leads[100:120, 0] = np.nan
    path = write(tmp_path, "a", two_leads, fmt=fmt)
    expected = wfdb.rdrecord(str(path)).p_signal
    for spelt in (path, f"{path}.hea", f"{path}.dat"):
        np.testing.assert_allclose(read(spelt).signal, expected)


@pytest.mark.parametrize("fmt", [8, 61, 160, 212, 310, 311])
def test_any_stretch_of_any_packing(fmt, tmp_path):
    np.random.default_rng(0).integers(0, 1 << 30, 600).astype("<u4").tofile(
        tmp_path / "a.dat"
    )  # 311 leaves two bits unused
    (tmp_path / "a.hea").write_text("a 3 250 399\n" + "".join(f"a.dat {fmt} 100(7) 10 0 5 0 0 V{n}\n" for n in "123"))
    expected, lazy = wfdb.rdrecord(str(tmp_path / "a")).p_signal, open_recording(tmp_path / "a").signal
    with ThreadPoolExecutor(4) as pool:
        stretches = list(pool.map(lambda start: lazy[start : start + 7], range(0, 399, 7)))
    np.testing.assert_allclose(np.concatenate(stretches), expected)


def test_segments_with_a_gap_and_changing_signals(two_leads, tmp_path):
    write(tmp_path, "s1", two_leads[:1000])
    write(tmp_path, "s2", two_leads[1500:, 1:] * 1e3, ["V5"], ["uV"])
    (tmp_path / "layout.hea").write_text("layout 2 250 0\n~ 0 200/mV 16 0 0 0 0 II\n~ 0 200/mV 16 0 0 0 0 V5\n")
    (tmp_path / "all.hea").write_text("all/4 2 250 2999\nlayout 0\ns1 1000\n~ 500\ns2 1499\n")
    two_leads[1000:1500], two_leads[1500:, 0] = np.nan, np.nan
    np.testing.assert_allclose(read(tmp_path / "all").signal, two_leads, atol=1e-4)
    assert find_recordings(tmp_path) == [tmp_path / "all.hea"]
    assert {file.name for file in source_files(tmp_path / "all")} > {"s1.dat", "s2.hea"}


def test_a_faster_ecg_keeps_its_rate(ecg, tmp_path):
    counts = np.rint(ecg(500) * 1e3).astype("<i2")
    np.c_[np.zeros(1500, "<i2"), counts.reshape(-1, 4)].tofile(tmp_path / "a.dat")
    (tmp_path / "a.hea").write_text(
        "a 2 125 1500\na.dat 16 1/mmHg 16 0 0 0 0 ABP\na.dat 16x4 1/µV 16 0 0 0 0 II\n", "utf-8"
    )
    recording = read(tmp_path / "a")
    assert (recording.fs, recording.leads, recording.units) == (500, ("II",), ("mV",))
    np.testing.assert_allclose(recording.signal[:, 0], ecg(500))


@pytest.mark.parametrize("date", ["05-May-2020 14:50:55", "2014-05-08 05:05:15", "25:61:00 0/0/0"])
def test_a_matlab_signal_file_and_odd_dates(date, ecg, tmp_path):
    from scipy.io import savemat

    savemat(tmp_path / "a.mat", {"val": np.rint(ecg(500) * 1e3).astype("<i2")[None]}, format="4")
    (tmp_path / "a.hea").write_text(f"a 1 500 6000 {date}\r\na.mat 16+24 1000/mV 16 0 0 0 0 I\r\n#Age: 74\r\n")
    np.testing.assert_allclose(read(tmp_path / "a.mat").signal[:, 0], ecg(500))


@pytest.mark.parametrize(
    ("header", "cause"),
    [
        ("a 1 250 99999999999999\na.dat 16", "a.dat is cut short"),
        ("a 1 250 10\nb.dat 16", "b.dat is missing"),
        ("a 1 250 10\n../outer.dat 16", "outer.dat is missing"),
        ("a 1 250 10\n{outside}/outer.dat 16", "outer.dat is missing"),
        ("a 1 250 10\nlink.dat 16", "outside its folder"),
        ("a 1 250 10\nhttp://127.0.0.1:9/a.dat 16", "outside its folder"),
        ("a/1 1 250 10\n../outer 10", "outer.hea is missing"),
        ("a/1 1 250 10\na 10", "segments of its own"),
        ("a 999999999 250 10\na.dat 16", "promises 999999999"),
        ("a 1 250 10\na.dat 17", "format 17"),
        ("a 1 0 10\na.dat 16", "rate of 0 Hz"),
        ("a 1 1e300 10\na.dat 16", "rate of 1e\\+300 Hz"),
        ("a 0 250 10", "empty"),
    ],
)
def test_a_bad_header_is_refused(header, cause, tmp_path):
    folder = tmp_path / "record"
    folder.mkdir()
    for file in (tmp_path / "outer.dat", folder / "a.dat"):
        file.write_bytes(bytes(20))
    (tmp_path / "outer.hea").write_text("outer 1 250 10\nouter.dat 16\n")
    (folder / "link.dat").symlink_to(tmp_path / "outer.dat")
    (folder / "a.hea").write_text(header.format(outside=tmp_path))
    with pytest.raises(BeatprintError, match=cause):
        read(folder / "a")


def test_a_gap_of_years_is_refused(two_leads, tmp_path):
    write(tmp_path, "s1", two_leads)
    (tmp_path / "a.hea").write_text("a/2 2 250\n~ 99999999999999\ns1 2999\n")
    with pytest.raises(BeatprintError, match="time jumps"):
        read(tmp_path / "a")


def test_the_users_rate_overrules_with_a_warning(two_leads, tmp_path):
    path = write(tmp_path, "a", two_leads)
    with pytest.warns(BeatprintWarning, match="says 250 Hz"):
        assert read(path, fs=500).fs == 500


@pytest.mark.parametrize("record", ["mitdb/100", "ludb/data/1", "qtdb/sele0104", "nstdb/em"])
def test_physionet_records_match_wfdb(record, real_data):
    np.testing.assert_allclose(read(real_data / record).signal, wfdb.rdrecord(str(real_data / record)).p_signal)


@pytest.mark.parametrize("folder", ["data/", "../", "/home/ada/ecg/", "C:\\ecg\\", "./"])
@pytest.mark.parametrize("name", ["a", "100"])
def test_a_folder_before_the_names_is_dropped(folder, name, two_leads, tmp_path):
    header = write(tmp_path, name, two_leads).with_suffix(".hea")
    header.write_text("".join(folder + line for line in header.read_text().splitlines(keepends=True)))
    np.testing.assert_allclose(read(header).signal, two_leads, atol=1e-4)


def test_a_failed_checksum_is_told_unless_it_is_zero(tmp_path):
    np.arange(1000, dtype="<i2").tofile(tmp_path / "a.dat")
    for checksum in (0, 499_500 % 65_536, 499_500 % 65_536 - 65_536):
        (tmp_path / "a.hea").write_text(f"a 1 250 1000\na.dat 16 200 16 0 0 {checksum} 0 II\n")
        read(tmp_path / "a")
    (tmp_path / "a.hea").write_text("a 1 250 1000\na.dat 16 200 16 0 0 7 0 II\n")
    with pytest.warns(BeatprintWarning, match=r"a\.dat fails the checksum"):
        read(tmp_path / "a")


def test_a_fixed_layout_is_matched_by_position(two_leads, tmp_path):
    write(tmp_path, "s1", two_leads[:1000])
    write(tmp_path, "s2", two_leads[1000:], ["V5", "ECG"])
    (tmp_path / "all.hea").write_text("all/2 2 250 2999\ns1 1000\ns2 1999\n")
    recording = read(tmp_path / "all")
    assert recording.leads == ("II", "V5")
    np.testing.assert_allclose(recording.signal, two_leads, atol=1e-4)
    (tmp_path / "s2.hea").write_text((tmp_path / "s2.hea").read_text().replace(" 250 ", " 500 "))
    with pytest.raises(BeatprintError, match=r"s2\.hea is at 500 Hz"):
        read(tmp_path / "all")


@pytest.mark.parametrize(("gains", "unit"), [((0, 200, 200), "mV"), ((200, 200, 0), "unscaled")])
def test_the_segments_gains_say_whether_a_signal_is_calibrated(gains, unit, tmp_path):
    (tmp_path / "a.dat").write_bytes(bytes(200))
    for name, gain in zip(("layout", "s1", "s2"), gains, strict=True):
        file = "~ 0" if name == "layout" else "a.dat 16"
        (tmp_path / f"{name}.hea").write_text(f"{name} 1 250\n{file} {gain}/mV 16 0 0 0 0 II\n")
    (tmp_path / "all.hea").write_text("all/3 1 250\nlayout 0\ns1 100\ns2 100\n")
    assert read(tmp_path / "all").units == (unit,)


@pytest.mark.parametrize(
    ("base", "expected"),
    [("22:30:05.5 01/03/2024", (22, 30, 5, 500_000)), ("05-May-2020 9:5:0", (9, 5)), ("0:0:0", None), ("", None)],
)
def test_the_start_time_is_kept_without_its_date(base, expected, tmp_path):
    (tmp_path / "a.dat").write_bytes(bytes(200))
    (tmp_path / "a.hea").write_text(f"a 1 250 100 {base}\na.dat 16\n")
    assert read(tmp_path / "a").start_time == (expected and datetime.time(*expected))


def test_differences_add_up_over_a_long_file_and_skews_may_differ(tmp_path):
    steps = np.random.default_rng(0).integers(-3, 4, (140_000, 3)).astype("i1")
    steps.tofile(tmp_path / "a.dat")
    (tmp_path / "a.hea").write_text("a 3 250\n" + "".join(f"a.dat 8:{n} 1 10 0 5 0 0 V{n + 1}\n" for n in range(3)))
    levels = 5 + np.cumsum(steps, axis=0)
    expected = np.column_stack([levels[135_000 + n : 135_100 + n, n] for n in range(3)])
    np.testing.assert_array_equal(open_recording(tmp_path / "a").signal[135_000:135_100], expected)


def test_a_marker_channel(ecg, tmp_path):
    switch = np.repeat([0.0, 1, 0], [500, 250, 2250])
    path = write(tmp_path, "a", np.c_[ecg(250), switch], ("II", "marker"), ("mV", "NU"))
    assert read(path).markers.to_numpy().tolist() == [[2, 3, "1"]]
