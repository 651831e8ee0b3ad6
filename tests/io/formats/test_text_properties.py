"""Whatever a file holds, the reader returns a recording or raises BeatprintError."""

import os
import warnings

import numpy as np
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from beatprint import BeatprintError, BeatprintWarning, read

SEEDED = settings(
    max_examples=int(os.environ.get("BEATPRINT_EXAMPLES", 150)),
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
WORDS = (
    *("", " ", "time", "t [ms]", "ECG (µV)", "II", "mV", "s", "index", "Lead", "Unit", "fs", "frequency", "CH1"),
    *("Sample Rate", "0 Hz", "1e99 hertz", "250 Hz", "Interval=", "0 s", "0 channels", "2 channels", "ChannelTitle="),
    *("0", "1", "-0", "1e308", "-1e308", "1e-320", "9" * 400, "nan", "inf", "1,5", "1.000,5", "(1)", "1-", "١٢", "²"),
    *('"', '""', "'", "#", "[1 2 3]", '"[1,2,3]"', "[]", "{}", '{"a":{"column":1}}', "\x1b[2J", "\0", "=1+1", "A:1"),
    *("0:00", "23:59:59.999", "99:99:99 PM", "2024-02-30 00:00:00+99", "1/1/1 1:1:1:1", "12:00:00.000 -> 5"),
)
cells = st.sampled_from(WORDS) | st.text(max_size=4)
separators = st.sampled_from([",", ";", "\t", " ", "|"])
numbers = st.floats() | st.sampled_from([0, 1, -1, 0.004, 4, 4000, 1.7e9, 1e18])


@st.composite
def damaged_tables(draw):
    """A table of clocks and signals under some headings, with cells, stamps and rows spoilt."""
    count, rng = draw(st.sampled_from([0, 1, 3, 6, 40, 320])), np.random.default_rng(draw(st.integers(0, 99)))
    columns = []
    for _ in range(draw(st.integers(1, 4))):
        start, step, size = draw(numbers), draw(numbers), draw(st.sampled_from([1, 1, 2, 50]))
        jitter, jump = draw(st.sampled_from([0, 0, 0.5, 100])), draw(numbers)
        with np.errstate(all="ignore"):
            rows = np.arange(count) // size * size + jitter * rng.normal(size=count)
            columns.append(start + step * rows + np.where(np.arange(count) > count // 2, jump, 0))
    rows = [[f"{value:.12g}" for value in row] for row in zip(*columns, strict=True)]
    if draw(st.integers(0, 9)) == 0:
        rows = [list(column) for column in zip(*rows, strict=True)]
    rows[:0] = draw(st.lists(st.lists(cells, min_size=1, max_size=4), max_size=4))
    for _ in range(draw(st.integers(0, 4)) if rows else 0):
        row = rows[rng.integers(len(rows))]
        row[rng.integers(len(row))] = draw(cells)
    return "\n".join(map(draw(separators).join, rows))


def check(path, fs):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", BeatprintWarning)
        try:
            recording = read(path, fs=fs)
        except BeatprintError as error:
            assert str(error).startswith(str(path)) and not {"\x1b", "\n"} & set(str(error))
            return
    assert recording.signal.shape[1] == len(recording.leads) == len(recording.units) >= 1
    assert len(recording.signal) and 50 <= recording.fs <= 50_000 and not np.isinf(recording.signal).any()


@SEEDED
@given(damaged_tables(), st.sampled_from(["utf-8", "utf-8", "utf-16", "cp1252"]), st.sampled_from([None, 250]))
def test_damaged_tables(saved, text, encoding, fs):
    check(saved(text.encode(encoding, "replace")), fs)


@SEEDED
@given(st.lists(st.lists(cells, max_size=4), max_size=8), separators, st.integers(1, 12), st.sampled_from([None, 250]))
def test_any_cells(saved, rows, separator, repeats, fs):
    lines = [separator.join(row) for row in rows]
    check(saved("\n".join(lines + lines[-2:] * repeats).encode("utf-8", "replace")), fs)


@SEEDED
@given(st.sampled_from([b"", b"\xff\xfe", b"\x1f\x8b", b"\x93NUMPY", b"\xffBIOSEMI"]), st.binary(max_size=300))
def test_any_bytes(saved, start, content):
    check(saved(start + content), 250)
