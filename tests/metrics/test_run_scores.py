"""Each expected count follows from EC57's rules for the run-by-run comparison."""

import numpy as np
import pytest

from beatprint.core.annotations import Annotations
from beatprint.core.spans import Span
from beatprint.metrics.run_scores import count_runs

FS = 250
NONE = [0, 0, 0, 0]


def beats(classes, shift=0, **more):
    """A beat every 100 samples, from sample 0; a space is a place without one."""
    places = np.array([index for index, label in enumerate(classes) if label != " "], int)
    return Annotations(100 * places + shift, np.array(list(classes.replace(" ", "")), "U1"), **more)


@pytest.mark.parametrize(
    ("reference", "found", "couplets", "short_runs", "long_runs"),
    [
        ("NVFN", "NFVN", [1, 1, 1, 1], NONE, NONE),
        ("NVVNN", "NVVVN", [1, 1, 0, 0], [0, 0, 1, 0], NONE),  # a longer run finds a couplet, but is itself false
        ("NVVVVN", "NVVNNN", [0, 0, 1, 1], [1, 0, 0, 0], NONE),
        ("NVVNN", "NNVVN", [1, 0, 1, 0], NONE, NONE),  # overlap alone is not enough
        ("VVVVVVV", "VVVQVVV", NONE, [0, 0, 2, 2], [1, 0, 0, 0]),
        ("VVVVVV", "VVVVVV", NONE, NONE, [1, 1, 1, 1]),
        ("VVVVV", "V V V", NONE, [1, 1, 1, 1], NONE),  # a missed beat ends no run
        ("NVN", "", NONE, NONE, NONE),
    ],
)
def test_marked_found_claimed_and_true_runs(reference, found, couplets, short_runs, long_runs):
    assert count_runs(beats(reference), beats(found), FS).tolist() == [couplets, short_runs, long_runs]


@pytest.mark.parametrize(("shift", "found"), [(37, 1), (-37, 1), (38, 0)])
def test_a_run_reaches_150_ms_beyond_its_beats(shift, found):
    assert count_runs(beats("NVVN"), beats("NVVN", shift), FS)[0, 1] == found


def test_fibrillation_is_a_long_run_together_with_the_beats_beside_it():
    reference = beats("NVV      N", ignored=(Span(250, 850, "ventricular_flutter"),))
    assert count_runs(reference, beats("NNNNVVNNNN"), FS).tolist() == [[0, 0, 1, 1], NONE, [1, 0, 0, 0]]
    found = beats("N        N", rhythms=(Span(600, 700, "ventricular_fibrillation"),))
    assert count_runs(reference, found, FS).tolist() == [NONE, NONE, [1, 1, 1, 1]]


def test_unreadable_signal_ends_a_run():
    found = beats("NVVN", unusable=(Span(120, 180, "noise"),))
    assert count_runs(beats("NVVN"), found, FS)[0].tolist() == [1, 0, 0, 0]
