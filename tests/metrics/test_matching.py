import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from beatprint.metrics.matching import UNPAIRED, detection_metrics, match_annotations, mean_and_sd

positions = st.lists(st.integers(0, 200), max_size=15).map(lambda values: np.array(sorted(values), int))


def test_the_closest_pair_forms_first_and_the_window_includes_its_ends():
    partners = match_annotations(np.array([100, 130, 300, 500]), np.array([125, 350, 551]), 50)
    assert partners.tolist() == [UNPAIRED, 0, 1, UNPAIRED]


@settings(derandomize=True, deadline=None, database=None)
@given(positions, positions)
def test_partners_equal_those_of_a_search_over_all_pairs(reference, found):
    distances = np.abs(reference[:, None] - found).astype(float)
    expected = np.full(len(reference), UNPAIRED)
    while distances.min(initial=np.inf) <= 20:
        row, column = np.unravel_index(distances.argmin(), distances.shape)
        expected[row], distances[row], distances[:, column] = column, np.inf, np.inf
    assert match_annotations(reference, found, 20).tolist() == expected.tolist()


def test_a_rate_with_nothing_to_divide_by_is_missing():
    assert detection_metrics(6, 8, 12) == {"n": 8, "se": 0.75, "ppv": 0.5, "f1": 0.6}
    assert detection_metrics(0, 0, 3) == pytest.approx({"n": 0, "se": np.nan, "ppv": 0, "f1": 0}, nan_ok=True)


def test_mean_and_sd_come_from_sums():
    assert mean_and_sd(2, 1 + 7, 1 + 49) == {"mean_ms": 4, "sd_ms": 3}
