import numpy as np
import pytest

from beatprint.core.spans import Span, find_runs, in_spans, merge_spans, segment_index, span_mask, span_rows

SPANS = [Span(2, 4, "gap"), Span(7, 8, "flat")]


def test_runs_and_masks_are_inverses():
    mask = np.random.default_rng(0).random(500) < 0.6
    np.testing.assert_array_equal(span_mask(find_runs(mask), len(mask)), mask)


def test_short_runs_can_be_left_out():
    mask = np.array([1, 0, 1, 1, 0, 1, 1, 1], bool)
    assert find_runs(mask).tolist() == [[0, 1], [2, 4], [5, 8]]
    assert find_runs(mask, longer_than=2).tolist() == [[5, 8]]
    assert find_runs(np.zeros(3, bool)).shape == (0, 2)


def test_a_mask_is_cut_at_the_ends_of_the_signal():
    assert span_mask([(-5, -2), (-1, 1), (3, 9)], 4).tolist() == [True, False, False, True]


@pytest.mark.parametrize("include_stop", [False, True])
def test_membership_matches_a_direct_comparison(include_stop):
    rows = np.random.default_rng(0).integers(0, 200, (12, 1)) + np.array([[0.0, 9.0]])
    rows = np.vstack([rows, [[np.nan, 50], [210, 210], [190, 20]]])
    samples = np.arange(220)[:, None]
    expected = ((samples >= rows[:, 0]) & (samples < rows[:, 1] + include_stop)).any(axis=1)
    np.testing.assert_array_equal(in_spans(samples[:, 0], rows, include_stop=include_stop), expected)


def test_named_spans_are_picked_by_name():
    assert np.flatnonzero(in_spans(np.arange(10), SPANS)).tolist() == [2, 3, 7]
    assert span_rows(SPANS, "flat").tolist() == [[7, 8]]
    assert not in_spans(np.arange(10), []).any()


def test_each_edge_of_a_span_starts_a_segment():
    assert segment_index(np.arange(9), SPANS).tolist() == [0, 0, 1, 1, 2, 2, 2, 3, 4]


def test_near_and_nested_spans_are_merged():
    rows = np.array([[0, 10], [2, 3], [10, 12], [14, 15]])
    assert merge_spans(rows).tolist() == [[0, 12], [14, 15]]
    assert merge_spans(rows, gap=2).tolist() == [[0, 15]]
