"""Repeat a record through a stream for some hours, and print its share of a core, longest wait and peak memory."""

import json
import re
import sys
import time
from itertools import cycle, islice
from pathlib import Path

import numpy as np

import beatprint

CHUNK_S = 0.1

if __name__ == "__main__":
    recording = beatprint.read(sys.argv[1])
    seconds = float(sys.argv[2]) * 3600
    fs = recording.fs
    size = round(CHUNK_S * fs)
    chunks = np.split(recording.signal[:], range(size, len(recording.signal), size))
    beatprint.Stream(fs).push(recording.signal[: round(30 * fs)])  # which loads the model and the kernels

    stream = beatprint.Stream(fs)
    pushed = wait = 0
    start = time.process_time()
    for chunk in islice(cycle(chunks), round(seconds / CHUNK_S)):
        pushed += len(chunk)
        if len(beats := stream.push(chunk).beats):
            wait = max(wait, pushed - beats["sample"].iloc[0])
    core_share = (time.process_time() - start) / (pushed / fs)
    # Unlike `getrusage`, this leaves out the memory of the parent.
    peak_kb = int(re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0])
    print(json.dumps({"core_share": core_share, "wait_s": wait / fs, "peak_mb": peak_kb * 1024e-6}))
