"""Print the seconds that each stage of `label` takes on one core, as JSON: ``stage_times.py RECORD SECONDS``."""

import json
import os
import signal
import sys
import time
from collections.abc import Callable
from importlib import import_module
from types import FrameType

CALLS = 10
SAMPLE_S = 0.0005
REST = "Checks, blocks and tables"
# A moment belongs to the innermost of these modules that is running.
STAGES = {
    "Conditioning, and finding unusable segments": (
        "transforms.conditioning",
        "observe.preprocessing.bad_segments",
        "observe.preprocessing.outliers",
        "observe.preprocessing.lead",
        "observe.preprocessing.hum",
        "observe.preprocessing.spikes",
        "observe.preprocessing.tones",
    ),
    "NLT, CWT and fingerprints": ("transforms.nlt", "transforms.cwt", "transforms.fingerprints"),
    "EMD and Hilbert features": ("transforms.sifting",),
    "HMM: observations, emissions and decoding": (
        "observe.waves.segmenter",
        "observe.waves.template",
        "observe.waves.beat_list",
    ),
    "Wave boundaries and measures": (
        "observe.waves.boundaries",
        "observe.waves.per_lead",
        "observe.waves.constraints",
        "observe.waves.amplitudes",
    ),
    "Beat features and classes": ("interpret.beats", "observe.profiles"),
    "Rhythm and signal quality": ("interpret.rhythm", "interpret.gaps", "observe.frames", "observe.cells"),
}
HELPERS = {("beatprint.observe.preprocessing.lead", "edge_distances")}  # counted for their callers
_STAGE_OF = {f"beatprint.{module}": stage for stage, modules in STAGES.items() for module in modules}


def stage_of(frame: FrameType | None) -> str:
    """The stage that a stack is in."""
    while frame is not None:
        module = frame.f_globals.get("__name__", "")
        stage = _STAGE_OF.get(module) or _STAGE_OF.get(module.rpartition(".")[0])
        if stage and (module, frame.f_code.co_name) not in HELPERS:
            return stage
        frame = frame.f_back
    return REST


def profile(work: Callable[[], object]) -> dict[str, float]:
    """A timer's handler runs as compiled code returns, so the time since its last run belongs to the caller."""
    seconds, last = dict.fromkeys([*STAGES, REST], 0.0), time.perf_counter()

    def sample(_: int, frame: FrameType | None) -> None:
        nonlocal last
        now = time.perf_counter()
        seconds[stage_of(frame)] += (now - last) / CALLS
        last = now

    signal.signal(signal.SIGALRM, sample)
    signal.setitimer(signal.ITIMER_REAL, SAMPLE_S, SAMPLE_S)
    for _ in range(CALLS):
        work()
    signal.setitimer(signal.ITIMER_REAL, 0)
    return seconds


def main(record: str, length_s: str) -> None:
    os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])
    import beatprint

    for module in _STAGE_OF:  # one that was renamed would silently count as the rest
        import_module(module)
    recording = beatprint.read(record)
    lead = recording.signal[: round(float(length_s) * recording.fs), 0].copy()
    beatprint.label(lead, recording.fs)
    print(json.dumps(profile(lambda: beatprint.label(lead, recording.fs))))


if __name__ == "__main__":
    main(*sys.argv[1:])
