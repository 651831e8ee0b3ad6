"""Running statistics against NumPy, on sequences that lie end to end."""

import numpy as np
import pytest

from beatprint.transforms.running import Ragged, window_sums

SEQUENCES = Ragged([30, 0, 1, 7, 0])
VALUES = np.random.default_rng(0).standard_normal(len(SEQUENCES), np.float32)


def each_window(statistic, values, half_window):
    return [
        statistic(own[max(row - half_window, 0) : row + half_window + 1])
        for own in np.split(values, np.cumsum(SEQUENCES.sizes))
        for row in range(len(own))
    ]


@pytest.mark.parametrize("half_window", [0, 2, 50])
def test_no_window_crosses_into_another_sequence(half_window):
    means = SEQUENCES.running_mean(VALUES, half_window)
    np.testing.assert_allclose(means, each_window(np.mean, VALUES, half_window), atol=1e-6)
    quantiles = SEQUENCES.running_quantile(VALUES, half_window, 0.3)
    np.testing.assert_allclose(
        quantiles, each_window(lambda own: np.quantile(own, 0.3), VALUES, half_window), atol=1e-6
    )


def test_each_sequence_has_its_own_median():
    np.testing.assert_allclose(SEQUENCES.median(VALUES), each_window(np.median, VALUES, 50))


def test_shifts_hold_the_ends_of_each_sequence():
    sequences, values = Ragged([4, 2]), np.array([1, 2, 6, 3, 8, 9])
    assert sequences.shifted(values, 1).tolist() == [2, 6, 3, 3, 9, 9]
    assert sequences.shifted(values, -2).tolist() == [1, 1, 1, 2, 8, 8]


def test_windows_may_slide_jump_and_be_empty():
    starts, stops = np.sort(np.random.default_rng(0).integers(len(VALUES) + 1, size=(2, 200)), axis=0)
    expected = [VALUES[start:stop].sum() for start, stop in zip(starts, stops, strict=True)]
    np.testing.assert_allclose(window_sums(VALUES, starts, stops), expected, atol=1e-5)
