"""The files that the benchmarks label."""

import shutil
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from beatprint import Recording, read
from beatprint.io.writing import write_record

PERIOD_S = 1800
STRIP_S = 10


def write_strip(record: Path, path: Path) -> float:
    """Write the first ten seconds of the first lead as CSV, and return the rate."""
    recording = read(record)
    lead = recording.signal[: round(STRIP_S * recording.fs), 0]
    rows = np.column_stack([np.arange(len(lead)) / recording.fs, lead])
    np.savetxt(path, rows, fmt="%.5f", delimiter=",", header="time,ecg", comments="")
    return recording.fs


def with_noise(recording: Recording, noise: Recording, snr_db: float) -> Recording:
    """Add recorded noise of the same rate and shape, at a ratio of variances."""
    added = noise.signal - noise.signal.mean(axis=0)
    gain = recording.signal.std(axis=0) / added.std(axis=0) / 10 ** (snr_db / 20)
    return replace(recording, signal=recording.signal + gain * added)


def only_noise(recording: Recording) -> Recording:
    """White noise in place of the ECG."""
    return replace(recording, signal=np.random.default_rng(0).normal(0, 0.3, recording.signal.shape))


def write_repeated(recording: Recording, hours: float, folder: Path) -> Path:
    """Write a WFDB record that repeats the recording's first half hour."""
    period = recording.signal[: round(min(PERIOD_S, hours * 3600) * recording.fs)]
    record, repeats = write_record(replace(recording, signal=period), folder), max(1, round(hours * 3600 / PERIOD_S))
    header, samples = record.with_suffix(".hea"), record.with_suffix(".dat")
    content = samples.read_bytes()
    with samples.open("wb") as stream:
        for _ in range(repeats):
            stream.write(content)
    first, *leads = (line.split() for line in header.read_text().splitlines())
    first[3] = str(repeats * len(period))
    for lead in leads:
        lead[6] = str(np.int64(repeats * int(lead[6])).astype(np.int16))  # the checksum
    header.write_text("".join(" ".join(line) + "\n" for line in (first, *leads)))
    return record


def link_strips(records: Sequence[Path], count: int, folder: Path) -> Path:
    """Fill a folder with `count` records, as hard links to copies of these, each round in a subfolder."""
    first = folder / "0"
    first.mkdir(parents=True)
    for number in range(count):
        record = records[number % len(records)]
        own = folder / str(number // len(records))
        own.mkdir(exist_ok=True)
        for name in (f"{record.name}.hea", f"{record.name}.dat"):
            if own == first:
                shutil.copy(record.with_name(name), own)
            else:
                (own / name).hardlink_to(first / name)
    return folder
