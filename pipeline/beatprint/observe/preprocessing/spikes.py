"""Remove pacemaker and stimulator pulses at the signal's own rate, before a filter smears them into QRS shapes.

A pulse is told from a QRS by its edges, however tall it is. Pulses that the recorder has already
smeared stay in the signal; the QRS detector is trained on those.
"""

import numpy as np

from beatprint.transforms.kernels import as_rows, inlined, kernel
from beatprint.transforms.running import segment_extrema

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
    """Return gap-free float32 leads with a straight line in place of each pulse; the same array if they have none.

    The shape is (samples,) or (leads, samples).
    """
    edge = max(round(EDGE_S * fs), 1)
    quiet = round(QUIET_S * fs)
    width = round(MAX_WIDTH_S * fs)
    if fs < MIN_FS or signal.shape[-1] <= width + edge:
        return signal
    leads = as_rows(signal)
    is_steep = _find_steep_edges(leads[:, :-width], edge, round(fs))
    suspects = np.flatnonzero(is_steep.any(axis=1))
    if not len(suspects):
        return signal
    cleaned = leads.copy()
    count = 0
    for lead in suspects:
        onsets = np.flatnonzero(is_steep[lead])
        count += _bridge_pulses(leads[lead], cleaned[lead], onsets, edge, quiet, width, round(MAX_TAIL_S * fs))
    return cleaned.reshape(signal.shape) if count else signal


def _find_steep_edges(leads: np.ndarray, edge: int, second: int) -> np.ndarray:
    """Return from which samples each lead jumps far, for the range and the noise of their second."""
    jumps = np.abs(leads[:, edge:] - leads[:, :-edge])
    starts = np.arange(0, jumps.shape[1], second)
    lengths = np.minimum(jumps.shape[1] - starts, second)
    least, greatest = segment_extrema(leads[:, :-edge], second)
    above_noise = NOISE_RATIO * np.add.reduceat(jumps, starts, axis=1) / lengths
    least_jumps = np.maximum(above_noise, MIN_SHARE * (greatest - least))
    return jumps > least_jumps.astype(np.float32).repeat(lengths, axis=1)


@kernel
def _bridge_pulses(
    signal: np.ndarray, cleaned: np.ndarray, onsets: np.ndarray, edge: int, quiet: int, width: int, longest_tail: int
) -> int:
    """Draw a line in `cleaned` across each pulse that starts at one of the onsets, and return their number."""
    count = 0
    resume = quiet + edge
    for onset in onsets:
        end = _pulse_end(signal, onset, edge, quiet, width) if onset >= resume else -1
        if end > 0:
            after = _tail_end(signal, onset, end, edge, longest_tail)
            slope = (cleaned[after] - cleaned[onset - 1]) / (after - onset + 1)
            for k in range(onset, after):
                cleaned[k] = cleaned[onset - 1] + slope * (k - onset + 1)
            resume = max(after, onset + quiet)
            count += 1
    return count


@inlined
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


@inlined
def _tail_end(signal: np.ndarray, onset: int, end: int, step: int, longest: int) -> int:
    """Follow the signal from a pulse's end for as long as it moves back towards the level before the pulse."""
    last = min(end + longest, len(signal) - 1 - step)
    at = min(end + step, len(signal) - 1)
    while at < last and abs(signal[at + step] - signal[onset]) < abs(signal[at] - signal[onset]):
        at += step
    return at
