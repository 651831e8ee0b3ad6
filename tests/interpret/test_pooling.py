import numpy as np

from beatprint.interpret.pooling import Pool

# Two beats in two leads, and a third that only the first lead shows.
ROWS = np.array([0, 1, 2, 0, 1])
VALUES = np.array([[1.0], [1.0], [7.0], [4.0], [9.0]])


def test_each_lead_counts_by_its_weight():
    np.testing.assert_allclose(Pool(ROWS, np.array([2, 1, 1, 1, 0])).mean(VALUES).ravel(), [2, 1, 7], atol=1e-4)


def test_a_poor_lead_does_not_give_the_greatest_value():
    assert Pool(ROWS, np.array([1, 1, 1, 0.5, 0.1])).greatest(VALUES).ravel().tolist() == [4, 1, 7]


def test_leads_without_any_quality_count_alike():
    np.testing.assert_allclose(Pool(ROWS, np.zeros(5)).mean(VALUES).ravel(), [2.5, 5, 7])


def test_the_order_of_the_leads_changes_no_vote():
    rng = np.random.default_rng(0)
    probabilities, weights, order = rng.dirichlet([1, 1, 1], 5), rng.random(5), [3, 4, 0, 1, 2]
    np.testing.assert_allclose(
        Pool(ROWS[order], weights[order]).votes(probabilities[order]), Pool(ROWS, weights).votes(probabilities), 1e-5
    )
