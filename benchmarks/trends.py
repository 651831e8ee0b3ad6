"""Time `Labels.trends` on a day of two leads in five-minute windows, and fail if it takes 3 s or more.

The day repeats a labelled half hour of a simulated recording, whose samples are read from a WFDB file.
"""

import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from inputs import PERIOD_S, write_repeated

import beatprint
from beatprint.io.reading import open_recording

HOURS = 24
WINDOW_S = 300
LIMIT_S = 3.0
TURNS = 3


def labelled_day(folder: Path) -> beatprint.Labels:
    recording, _ = beatprint.simulate(seconds=PERIOD_S, leads=("II", "V5"), ventricular_share=0.02, muscle_mv=0.02)
    breathing = 1 + 0.1 * np.sin(2 * np.pi * 0.25 * np.arange(len(recording.signal)) / recording.fs)
    recording = replace(recording, signal=recording.signal * breathing[:, None])
    labels = beatprint.label(recording)
    samples = len(recording.signal)

    def repeated(table: pd.DataFrame, **steps: float) -> pd.DataFrame:
        copies = [
            table.assign(**{column: table[column] + turn * step for column, step in steps.items()})
            for turn in range(HOURS * 3600 // PERIOD_S)
        ]
        return pd.concat(copies, ignore_index=True)

    return beatprint.Labels(
        beats=repeated(labels.beats, sample=samples, time_s=PERIOD_S),
        waves=repeated(labels.waves, beat=len(labels.beats), onset=samples, peak=samples, offset=samples),
        rhythms=repeated(labels.rhythms, start=samples, stop=samples),
        unusable=repeated(labels.unusable, start=samples, stop=samples),
        recording=open_recording(write_repeated(recording, HOURS, folder)),
    )


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        labels = labelled_day(Path(scratch))
        times_s = []
        for _ in range(TURNS):
            start = time.perf_counter()
            trends = labels.trends(WINDOW_S)
            times_s.append(time.perf_counter() - start)
    filled = trends[["lf_ms2", "qtc_ms", "st_level_II", "breaths_per_min"]].notna().all(axis=1).sum()
    print(f"{len(labels.beats):,} beats in {len(trends)} windows, {filled} with every figure: {min(times_s):.2f} s")
    if min(times_s) >= LIMIT_S or filled < len(trends):
        raise SystemExit(f"every window must have its figures within {LIMIT_S:g} s")


if __name__ == "__main__":
    main()
