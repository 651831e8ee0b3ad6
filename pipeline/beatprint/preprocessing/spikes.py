"""Remove pacemaker and stimulator pulses at the signal's own rate, before a filter smears them into QRS shapes.

A pulse is told from a QRS by its edges, however tall it is. Pulses that the recorder has already
smeared stay in the signal; the QRS detector is trained on those.
"""

import numpy as np

from beatprint.transforms.kernels import kernel

MIN_FS = 200  # at lower rates an R wave can rise within one sample too
EDGE_S = 0.002
EDGE_SHARE = 0.7  # of a pulse's height is reached within `EDGE_S`, or within one sample
MAX_WIDTH_S = 0.012
END_SHARE = 0.25  # of its height, under which a pulse has ended
MAX_TAIL_S = 0.035  # the electrode's recharge, which follows a pulse with the opposite sign
QUIET_S = 0.012
QUIET_RATIO = 8.0  # of the edge to the steepest step in the `QUIET_S` before it
NOISE_RATIO = 8.0  # of the edge to the mean step of its second
MIN_SHARE = 0.3  # of the range of its second; a smaller pulse is harmless, and may be a notch of the QRS


def remove_spikes(signal: np.ndarray, fs: float) -> np.ndarray:
    """Return a gap-free float32 lead with a straight line in place of each pulse; the same array if it has none."""
    if fs < MIN_FS:
        return signal
    pulses = _find_pulses(signal, float(fs))
    if not len(pulses):
        return signal
    cleaned = signal.copy()
    _bridge(cleaned, pulses)
    return cleaned


@kernel
def _find_pulses(signal: np.ndarray, fs: float) -> np.ndarray:
    """Return rows of the last clean sample before each pulse, and the first one after it."""
    edge = max(round(EDGE_S * fs), 1)
    quiet = round(QUIET_S * fs)
    width = round(MAX_WIDTH_S * fs)
    second = round(fs)
    pulses = np.empty((len(signal) // quiet + 1, 2), np.int64)
    count = 0
    resume = quiet + edge
    for start in range(0, len(signal) - edge - width, second):
        stop = min(start + second, len(signal) - edge - width)
        here = signal[start:stop]
        later = signal[start + edge : stop + edge]
        total = np.float32(0)
        steepest = np.float32(0)
        for k in range(len(here)):
            total += abs(later[k] - here[k])
            steepest = max(steepest, abs(later[k] - here[k]))
        least_jump = NOISE_RATIO * total / len(here)
        if steepest <= least_jump:
            continue
        least_jump = max(least_jump, MIN_SHARE * (here.max() - here.min()))
        for k in range(len(here)):
            if abs(later[k] - here[k]) > least_jump and start + k >= resume:
                end = _pulse_end(signal, start + k, edge, quiet, width)
                if end > 0:
                    resume = _tail_end(signal, start + k, end, edge, round(MAX_TAIL_S * fs))
                    pulses[count, 0] = start + k - 1
                    pulses[count, 1] = resume
                    count += 1
                    resume = max(resume, start + k + quiet)
    return pulses[:count]


@kernel
def _pulse_end(signal: np.ndarray, onset: int, edge: int, quiet: int, width: int) -> int:
    """Return the first sample after the pulse that starts at `onset`, or −1 if none starts there."""
    jump = signal[onset + edge] - signal[onset]
    for k in range(onset - quiet - edge, onset - edge):
        if QUIET_RATIO * abs(signal[k + edge] - signal[k]) > abs(jump):
            return -1
    height = abs(jump)
    for k in range(onset + edge + 1, onset + edge + width + 1):
        level = np.sign(jump) * (signal[k] - signal[onset])
        height = max(height, level)
        if level < END_SHARE * height:
            return k if abs(jump) > EDGE_SHARE * height else -1
    return -1


@kernel
def _tail_end(signal: np.ndarray, onset: int, end: int, step: int, longest: int) -> int:
    """Follow the signal from a pulse's end for as long as it moves back towards the level before the pulse."""
    last = min(end + longest, len(signal) - 1 - step)
    at = min(end + step, len(signal) - 1)
    while at < last and abs(signal[at + step] - signal[onset]) < abs(signal[at] - signal[onset]):
        at += step
    return at


@kernel
def _bridge(signal: np.ndarray, pulses: np.ndarray) -> None:
    for n in range(len(pulses)):
        before = pulses[n, 0]
        after = pulses[n, 1]
        slope = (signal[after] - signal[before]) / (after - before)
        for k in range(1, after - before):
            signal[before + k] = signal[before] + slope * k
