"""Time one system in a warm process, and print its best time: ``warm_times.py SYSTEM CORES SECONDS RECORD...``.

Of one record the first lead is labelled. Of several, every lead is, and the time is for each record.
"""

import os
import sys
import time
import warnings
from contextlib import suppress
from typing import Any

TURNS = 7
ENOUGH_S = 4.0  # a slow system gets fewer turns
WARM_UP_S = 60


def label_all(system: str, signals: list[Any], fs: int) -> None:
    import peers

    import beatprint

    if system == "label_many":
        list(beatprint.label_many(signals, fs))
        return
    for signal in signals:
        if system == "beatprint":
            beatprint.label(signal, fs)
            continue
        for lead in signal.T:
            with suppress(IndexError, ValueError):  # some peers fail on some strips
                peers.DELINEATORS[system](lead, fs)


def best_time(system: str, seconds: float, records: list[str]) -> float:
    """After a first call, which may compile or load."""
    import numpy as np

    import beatprint

    recordings = [beatprint.read(record) for record in records]
    fs = round(recordings[0].fs)
    signals = [each.signal[: round(seconds * fs), : 1 if len(records) == 1 else None] for each in recordings]
    label_all(system, [signals[0][: WARM_UP_S * fs]], fs)
    times: list[float] = []
    while len(times) < TURNS and sum(times) < ENOUGH_S:
        shifted = [np.array(signal[len(times) :]) for signal in signals]  # so that nothing can be remembered
        start = time.perf_counter()
        label_all(system, shifted, fs)
        times.append(time.perf_counter() - start)
    return min(times) / len(records)


if __name__ == "__main__":
    name, cores, length_s, *paths = sys.argv[1:]
    os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[: int(cores)])  # before any library counts them
    warnings.simplefilter("ignore")
    print(best_time(name, float(length_s), paths))
