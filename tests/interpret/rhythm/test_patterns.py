import numpy as np
import pytest

from beatprint.core.annotations import CLASSES
from beatprint.core.spans import Span, cut_out
from beatprint.interpret.rhythm.patterns import name_rhythms

FS = 100


def named(letters, beneath="sinus", breaks=(), probability=0.9):
    """The episodes of beats a second apart, with their borders counted in beats."""
    beats = 50 + FS * np.arange(len(letters))
    probabilities = probability * np.equal.outer(list(letters), CLASSES)
    underlying = cut_out([Span(0, FS * len(letters), beneath, 0.8)], breaks)
    episodes = name_rhythms(underlying, beats, np.array(list(letters)), probabilities, breaks, FS)
    return [(start / FS, stop / FS, *rest) for start, stop, *rest in episodes]


@pytest.mark.parametrize(
    ("letters", "first", "last", "name"),
    [
        ("NNVVVNN", 2, 5, "ventricular_run"),
        ("NNVFVVN", 2, 6, "ventricular_run"),
        ("NSSSVSN", 1, 6, "supraventricular_run"),
        ("NQQQVQN", 1, 6, "paced"),
        ("NNVNVNVNN", 2, 7, "ventricular_bigeminy"),
        ("NVNNVNNVNNN", 1, 8, "ventricular_trigeminy"),
    ],
)
def test_a_pattern_splits_the_rhythm_beneath(letters, first, last, name):
    assert [row[:3] for row in named(letters)] == [
        (0, first, "sinus"),
        (first, last, name),
        (last, len(letters), "sinus"),
    ]


@pytest.mark.parametrize("letters", ["NVVNVVNVVN", "NSSNSSN", "NVNVNNN", "N???N", "NVV?VVN"])
def test_couplets_and_untold_beats_make_no_episode(letters):
    assert [row[2] for row in named(letters)] == ["sinus"]


def test_fibrillation_holds_runs_but_no_bigeminy():
    names = [row[2] for row in named("NVNVNVNNVVVNN", "atrial_fibrillation")]
    assert names == ["atrial_fibrillation", "ventricular_run", "atrial_fibrillation"]


def test_no_run_crosses_an_unusable_segment():
    assert {row[2] for row in named("NVVVVN", breaks=[Span(280, 320, "gap")])} == {"sinus"}


@pytest.mark.parametrize("beneath", ["ventricular_run", "supraventricular_run", "paced"])
def test_what_the_beats_do_not_bear_out_is_undetermined(beneath):
    ((_, _, name, confidence),) = named("NNNNN", beneath)
    assert name == "undetermined" and np.isnan(confidence)


def test_a_run_of_three_needs_each_of_its_beats():
    assert named("NVVVN", probability=0.8)[1][3] == pytest.approx(0.8**3)
