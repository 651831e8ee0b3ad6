"""Mark the cycles of a signal in which the detector finds no beats.

In a polymorphic or a sinusoidal ventricular tachycardia no point of a cycle stands out as a QRS. If the rhythm model
names such a segment, its cycles are listed as its beats.
"""

from collections.abc import Sequence

import numpy as np

from beatprint.observe.preprocessing.lead import PreprocessedLead
from beatprint.observe.preprocessing.windows import PAD, non_max_suppression
from beatprint.transforms.conditioning import FS

_SHORTEST_CYCLE = int(0.2 * FS)


def find_cycles(leads: Sequence[PreprocessedLead], start: int, stop: int) -> np.ndarray:
    """Return the peaks of a segment in its most complete lead, on the side on which they are sharper."""
    lead = max(leads, key=lambda each: np.count_nonzero(each.valid[start:stop]))
    trace = lead.lowpass_7hz[start + PAD : stop + PAD]
    trace = trace * np.sign(np.sum(trace**3))
    here = trace[1:-1]
    peaks = np.flatnonzero((here > trace[:-2]) & (here >= trace[2:]) & (here > 0)) + 1
    peaks = start + peaks[non_max_suppression(peaks, trace[peaks], _SHORTEST_CYCLE)]
    return peaks[lead.valid[peaks]]
