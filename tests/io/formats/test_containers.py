"""MATLAB, JSON, Parquet and workbooks: formats that have no fixed place for an ECG."""

import contextlib
import datetime
import io
import json
import tracemalloc

import h5py
import numpy as np
import openpyxl
import pandas as pd
import pytest
import scipy.io

from beatprint import BeatprintError, BeatprintWarning, read
from beatprint.io.formats.trees import json_file

FS = 250
TIMES = np.arange(12 * FS) / FS
BREATH = np.sin(1.5 * TIMES).round(3)
PACKETS = range(0, len(TIMES), 25)

# From an ECG to a tree; the leads that it should give; and their unit.
TREES = {
    "a row and its rate": (lambda x: {"ecg": x, "Fs": FS}, ("ecg",), "unscaled"),
    "a patient's name": (lambda x: {"ada_quill": x, "samplingRate": FS, "unit": "mV"}, ("1",), "mV"),
    "a name beside ECG": (lambda x: {"ECG_Quill": x, "fs": "250 Hz", "name": "Quill"}, ("ECG",), "unscaled"),
    "a struct with times": (lambda x: {"rec": {"t": TIMES, "resp": BREATH, "ECG_uV": x * 1e3}}, ("ECG",), "mV"),
    "a header": (lambda x: {"hdr": {"fs": FS, "filter": {"freq": 150}}, "signal": {"data": x}}, ("data",), "unscaled"),
    "an abbreviated unit": (lambda x: {"ecg": x, "fs": FS, "unit": "mV."}, ("ecg",), "mV"),
    "freq": (lambda x: {"ecg": x, "freq": FS}, ("ecg",), "unscaled"),
    "freq in a header": (lambda x: {"ecg": x, "header": {"freq": FS}, "lowpass": {"freq": 150}}, ("ecg",), "unscaled"),
    "a rate for each": (lambda x: {"ppg": BREATH[:700], "ppg_fs": 64, "ecg": x, "ecg_fs": FS}, ("ecg",), "unscaled"),
    "peaks beside": (lambda x: {"x": x, "idx": np.arange(60) * 50, "beat": x[:200], "dt": 1 / FS}, ("x",), "unscaled"),
    "times in a matrix": (lambda x: {"ecg": np.c_[TIMES, x]}, ("1",), "unscaled"),
    "a gain to apply": (lambda x: {"ecg": x, "fs": FS, "units": "mV", "gain": 200}, ("ecg",), "unscaled"),
    "Biopac's export": (
        lambda x: {
            "data": np.c_[BREATH, x],
            "isi": 4,
            "isi_units": "ms",
            "labels": ["RSP", "ECG"],
            "units": ["V", "mV"],
        },
        ("ECG",),
        "mV",
    ),
    "EEGLAB": (
        lambda x: {
            "EEG": {"data": np.array([BREATH, x]), "srate": FS, "chanlocs": [{"labels": "Cz"}, {"labels": "EKG"}]}
        },
        ("EKG",),
        "unscaled",
    ),
    "a struct a lead": (
        lambda x: {"fs": FS, "leads": [{"name": name, "unit": "mV", "samples": x} for name in ("I", "II")]},
        ("I", "II"),
        "mV",
    ),
    "a key a lead": (lambda x: {"fs": FS, "I": {"values": x}, "II": {"values": x}}, ("I", "II"), "unscaled"),
}


def as_json(tree):
    return json.dumps(tree, default=lambda array: array.tolist()).encode()


def as_matlab(tree, **options):
    stream = io.BytesIO()
    scipy.io.savemat(stream, tree, **options)
    return stream.getvalue()


def as_matlab_73(tree):
    def store(group, name, value):
        if isinstance(value, dict):
            node = group.create_group(name)
            for key, field in value.items():
                store(node, key, field)
        elif isinstance(value, list):
            cells = group.file.require_group("#refs#")
            references = [store(cells, f"{id(value)}-{number}", cell).ref for number, cell in enumerate(value)]
            node = group.create_dataset(name, data=[references], dtype=h5py.ref_dtype)
            node.attrs["MATLAB_class"] = np.bytes_("cell")
        else:
            is_text = isinstance(value, str)
            node = group.create_dataset(
                name, data=np.atleast_2d(np.uint16(list(map(ord, value))) if is_text else value).T
            )
            node.attrs["MATLAB_class"] = np.bytes_("char" if is_text else "double")
        return node

    stream = io.BytesIO()
    with h5py.File(stream, "w", userblock_size=512) as file:
        for name, value in tree.items():
            store(file, name, value)
    return b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM" + stream.getvalue()[128:]


@pytest.mark.parametrize("write", [as_json, as_matlab, as_matlab_73])
@pytest.mark.parametrize("name", TREES)
def test_the_ecg_is_found_in_a_tree(name, write, ecg, saved):
    build, leads, unit = TREES[name]
    recording = read(saved(write(build(ecg(FS))), "a.bin"))
    assert (recording.fs, recording.leads, recording.units[0]) == (FS, leads, unit)
    np.testing.assert_allclose(recording.signal[:, 0], ecg(FS))


def test_matlab_4_and_a_missing_rate(ecg, saved):
    path = saved(as_matlab({"val": ecg(FS), "heart_rate": 120}, format="4"), "a.mat")
    with pytest.raises(BeatprintError, match="--fs"):
        read(path)
    np.testing.assert_array_equal(read(path, fs=FS, lead="val").signal[:, 0], ecg(FS))


def test_a_wrong_type_in_a_mat_file_is_refused_and_does_not_crash(ecg, saved):
    doubles = b"\x09\0\0\0" + (8 * 3000).to_bytes(4, "little")
    with pytest.raises(BeatprintError, match="damaged"):
        read(saved(as_matlab({"ecg": ecg(FS), "fs": FS}).replace(doubles, b"\x63" + doubles[1:]), "a.mat"))


def test_labchart_channels_are_cut_out_of_their_one_vector(ecg, saved):
    places = {"datastart": [[1], [1501]], "dataend": [[1500], [4500]], "samplerate": [[125], [FS]]}
    names = {"titles": ["Breath", "ECG"], "unittext": ["V"], "unittextmap": [[1], [1]]}
    recording = read(saved(as_matlab({"data": np.r_[BREATH[::2], ecg(FS) / 1e3]} | places | names), "a.mat"))
    assert (recording.fs, recording.leads) == (FS, ("ECG",))
    np.testing.assert_allclose(recording.signal[:, 0], ecg(FS))


def test_two_recordings_are_not_taken_for_two_leads(ecg, saved):
    path = saved(as_matlab({"fs": FS, "rest": {"ecg": ecg(FS)}, "walk": {"ecg": -ecg(FS)}}), "a.mat")
    with pytest.warns(BeatprintWarning, match="recorded apart"):
        assert read(path).leads == ("ecg",)
    np.testing.assert_array_equal(read(path, lead=2).signal[:, 0], -ecg(FS))


def test_matlab_73_reads_no_other_file(ecg, tmp_path):
    ecg(FS).tofile(tmp_path / "other")
    with h5py.File(tmp_path / "linked.h5", "w") as file:
        file["ecg"] = ecg(FS)
    (tmp_path / "a.mat").write_bytes(as_matlab_73({"fs": FS}))
    with h5py.File(tmp_path / "a.mat", "r+") as file:
        file["ecg"] = h5py.ExternalLink(tmp_path / "linked.h5", "ecg")
        file.create_dataset("ekg", (3000,), float, external=[(tmp_path / "other", 0, 24_000)])
    with pytest.raises(BeatprintError, match="no rows of numbers"):
        read(tmp_path / "a.mat")


def frame(x):
    return pd.DataFrame({"time": TIMES, "resp": BREATH, "ecg": x})


JSON_FILES = {
    **{orient: lambda x, o=orient: frame(x).to_json(orient=o) for orient in ("columns", "records", "split", "table")},
    "lines": lambda x: frame(x).to_json(orient="records", lines=True),
    "pairs": lambda x: as_json(np.c_[TIMES, x]),
    "stamps as text": lambda x: as_json(
        [{"at": f"2024-03-01T22:30:{t:06.3f}Z", "v": str(v)} for t, v in zip(TIMES, x, strict=True)]
    ),
    "long": lambda x: as_json(
        [
            {"t": t, "channel": name, "value": v}
            for t, *row in zip(TIMES, x, BREATH, strict=True)
            for name, v in zip(("II", "Resp"), row, strict=True)
        ]
    ),
    "packets of two kinds": lambda x: as_json(
        {
            "data": [
                {kind: {"Samples": values[i : i + 25], "Timestamp": 4 * i}}
                for i in PACKETS
                for kind, values in (("ecg", x), ("acc", BREATH))
            ],
            "fs": FS,
        }
    ),
    "packets of rows": lambda x: as_json(
        [{"samples": [{"time": TIMES[i], "voltage": x[i]} for i in range(start, start + 25)]} for start in PACKETS]
    ),
    "FHIR": lambda x: as_json(
        {
            "resourceType": "Observation",
            "component": [
                {
                    "valueSampledData": {
                        "origin": {"value": 1},
                        "period": 4,
                        "factor": 0.5,
                        "data": " ".join(map(str, 2 * (x - 1))),
                    }
                }
            ],
        }
    ),
}


@pytest.mark.parametrize("name", JSON_FILES)
def test_json_as_tools_and_devices_write_it(name, ecg, saved):
    recording = read(saved(JSON_FILES[name](ecg(FS)), "a.json"))
    assert (recording.fs, len(recording.leads)) == (FS, 1)
    np.testing.assert_allclose(recording.signal[:, 0], ecg(FS), atol=1e-9)


LONG_LISTS = {
    "flat": lambda x: {"note": 'a "[1, 2]" \\', "fs": FS, "ecg": x},
    "pairs": lambda x: np.c_[np.arange(len(x)) / FS, x],
    "a lead a row": lambda x: {"fs": FS, "ecg": [x, x]},
    "beside a list in a string": lambda x: {"copy": f"a {x.tolist()}", "fs": FS, "ecg": x},
}


@pytest.mark.parametrize("name", LONG_LISTS)
def test_long_json_lists_are_parsed_piece_by_piece(name, ecg, saved, monkeypatch):
    monkeypatch.setattr(json_file, "_PIECE_LENGTH", 1000)
    signal = ecg(FS, 20)
    signal[[5, 4000]] = np.nan
    content = as_json(LONG_LISTS[name](signal)).replace(b"NaN", b"null", 1)
    np.testing.assert_array_equal(read(saved(content, "a.json")).signal[:, 0], signal)


def test_a_long_json_list_never_becomes_python_numbers(ecg, saved, monkeypatch):
    monkeypatch.setattr(json_file, "_PIECE_LENGTH", 10_000)
    monkeypatch.setattr(json_file, "open_tree", lambda root, fs: root)
    signal = ecg(FS, 800)
    path = saved(as_json({"ecg": signal}), "a.json")
    tracemalloc.start()
    root = json_file.open_json(path, None, None)
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    np.testing.assert_array_equal(root["ecg"], signal)
    assert peak_bytes < 30 * len(signal)  # a list of floats alone takes 32


@pytest.mark.parametrize("limit", ["MAX_OBJECTS", "MAX_LOOSE_VALUES"])
def test_json_of_too_many_rows_is_refused(limit, ecg, saved, monkeypatch):
    monkeypatch.setattr(json_file, limit, 1000)
    with pytest.raises(BeatprintError, match="outside long lists of numbers; save"):
        read(saved(JSON_FILES["records"](ecg(FS)), "a.json"))


def test_a_fault_in_json_is_told_by_its_line(ecg, saved):
    content = json.dumps({"ecg": ecg(FS).tolist(), "fs": FS}, indent=1).replace("250\n}", "250 Hz\n}")
    with pytest.raises(BeatprintError, match="faulty at line 3,004"):
        read(saved(content, "a.json"))


def with_rate(table):
    table.attrs["fs"] = FS
    return table


STAMPS = pd.Timestamp("2024-03-01 22:30:05", tz="Europe/Berlin") + pd.to_timedelta(np.arange(3000) * 4, "ms")
FRAMES = {
    "seconds": frame,
    "an index of stamps": lambda x: pd.DataFrame({"ecg": x, "subject": "Quill"}, index=STAMPS),
    "durations": lambda x: pd.DataFrame({"since": STAMPS - STAMPS[0], "ecg": x}),
    "stamps as text": lambda x: pd.DataFrame({"time": STAMPS.astype(str), "ecg": x}),
    "a rate among its attributes": lambda x: with_rate(pd.DataFrame({"ecg": x})),
    "long": lambda x: frame(x).melt("time", var_name="signal").astype({"signal": "category"}),
    "packets": lambda x: pd.DataFrame({"time": TIMES[::25], "ecg": list(x.reshape(-1, 25))}),
    "a list in one row": lambda x: pd.DataFrame({"fs": [FS], "ecg": [x]}),
}


@pytest.mark.parametrize("name", FRAMES)
def test_parquet(name, ecg, saved):
    recording = read(saved(FRAMES[name](ecg(FS)).to_parquet(), "a.parquet"))
    assert (recording.fs, recording.leads) == (FS, ("ecg",))
    assert recording.start_time == (datetime.time(22, 30, 5) if "stamps" in name else None)
    np.testing.assert_array_equal(recording.signal[:, 0], ecg(FS))


def workbook(*sheets):
    book = openpyxl.Workbook()
    for rows in sheets:
        sheet = book.create_sheet("Quill")
        for row in rows:
            sheet.append(row)
    stream = io.BytesIO()
    book.save(stream)
    return stream.getvalue()


CELLS = {
    "seconds": lambda t: t,
    "dates": lambda t: datetime.datetime(2024, 3, 1, 22, 30) + datetime.timedelta(seconds=t),
    "times of day": lambda t: (datetime.datetime(2024, 3, 1, 22, 30) + datetime.timedelta(seconds=t)).time(),
    "durations": lambda t: datetime.timedelta(seconds=t),
}


@pytest.mark.parametrize("stamp", CELLS)
def test_a_workbook_gives_the_sheet_with_the_ecg(stamp, ecg, saved):
    notes = [["Age", 54], ["Weight", 71.5], ["Height", 180]]
    rows = [
        ["Ada Quill"],
        [],
        ["Time", "ECG (mV)"],
        *([CELLS[stamp](t), v] for t, v in zip(TIMES, ecg(FS), strict=True)),
    ]
    recording = read(saved(workbook(notes, rows), "a.xlsx"))
    assert (recording.fs, recording.leads, recording.units) == (FS, ("ECG",), ("mV",))
    np.testing.assert_array_equal(recording.signal[:, 0], ecg(FS))


@pytest.mark.parametrize("far", ["AW1000000", "XFD1", "XFD1048576"])
def test_a_cell_far_from_the_table_is_left_out(far, ecg, saved):
    book = openpyxl.load_workbook(io.BytesIO(workbook([["time", "ecg"], *zip(TIMES, ecg(FS), strict=True)])))
    book["Quill"][far] = 7
    book.save(path := saved(b"", "a.xlsx"))
    with pytest.warns(BeatprintWarning, match="1 cell.* far from the table"):
        np.testing.assert_array_equal(read(path).signal[:, 0], ecg(FS))


def test_a_large_sheet_that_is_nearly_empty_is_refused_before_any_allocation(saved):
    book = openpyxl.Workbook()
    for step in range(1, 300):
        book.active.cell(step * 3000, step * 50, 1)
    book.save(path := saved(b"", "a.xlsx"))
    with pytest.raises(BeatprintError, match="spans over"):
        read(path)


FILES = {
    "a.json": lambda x: as_json(TREES["a struct a lead"][0](x) | {"rows": [{"t": t, "v": [t, 1]} for t in TIMES[:60]]}),
    "a.mat": lambda x: as_matlab({"rec": {"ecg": x, "fs": FS}}, do_compression=True),
    "plain.mat": lambda x: as_matlab({"rec": {"ecg": x, "fs": FS, "cells": np.array([1, "a"], object)}}),
    "a.parquet": lambda x: pd.DataFrame({"time": TIMES[: len(x)], "ecg": x}).to_parquet(),
    "a.xlsx": lambda x: workbook([["time", "ecg"], *zip(TIMES, x, strict=False)]),
}


@pytest.mark.parametrize("name", [*FILES, "73.mat"])
def test_a_cut_file_is_refused(name, ecg, saved):
    content = FILES[name](ecg(FS, 2)) if name in FILES else as_matlab_73({"ecg": ecg(FS)})
    with pytest.raises(BeatprintError, match="cut short"):
        read(saved(content[: len(content) * 2 // 3], name))


@pytest.mark.parametrize("name", FILES)
def test_a_spoilt_file_is_read_or_refused(name, ecg, fuzz):
    fuzz(FILES[name](ecg(FS, 1)), name)


@pytest.mark.parametrize("seed", range(4))
def test_any_tree_is_read_or_refused(seed, ecg, saved, recwarn):
    random = np.random.default_rng(seed)
    keys = [
        "ecg",
        "t",
        "fs",
        "dt",
        "unit",
        "name",
        "labels",
        "channel",
        "data",
        "0",
        "",
        "isi_units",
        "valueSampledData",
    ]
    leaves = [
        ecg(FS, 1),
        TIMES[:250],
        [],
        [[]],
        [1, 2],
        ["a"] * 250,
        [None] * 60,
        0,
        FS,
        -1,
        1e308,
        10**400,
        "",
        "mV",
        "1 2",
        None,
        True,
    ]

    def tree(depth):
        kind = random.integers(4) if depth else 0
        if kind == 0:
            return leaves[random.integers(len(leaves))]
        if kind == 1:
            return [tree(depth - 1)] * (random.choice([1, 2, 60]) if depth < 3 else 1) + [
                tree(depth - 1)
            ] * random.integers(2)
        return {str(key): tree(depth - 1) for key in random.choice(keys, 3)}

    for _ in range(25):
        with contextlib.suppress(BeatprintError):
            read(saved(as_json({"a": tree(3), "ecg": tree(1)}), "a.json"))
    assert all(warning.category is BeatprintWarning for warning in recwarn)
