from itertools import pairwise, product

import numpy as np
import pytest

from beatprint.observe.waves.hmm import Topology, decode, fit_duration


def chain(durations=(0.3, np.inf, 0.1, 1.0)):
    """Two waves that must take turns."""
    transitions = np.array([[-np.inf, -0.5], [-0.2, -np.inf]])
    return Topology(transitions, np.tile(durations, (2, 2, 1)), np.array([0, -np.inf]), longest_step_s=0.0)


@pytest.mark.parametrize("seed", range(20))
def test_the_path_is_the_best_of_all_paths(seed):
    rng = np.random.default_rng(seed)
    times, log_odds, topology = np.sort(rng.uniform(0, 0.9, 7)), rng.normal(0, 2, (7, 2)), chain()

    def score(path):
        total = sum(log_odds[node] for node in path) + (topology.log_start[path[0][1]] if path else 0)
        for (early, a), (late, b) in pairwise(path):
            total += topology.transitions[a, b] if times[late] - times[early] >= 0.1 else -np.inf
        return total

    paths = ([(n, state) for n, state in enumerate(states) if state >= 0] for states in product((-1, 0, 1), repeat=7))
    found = decode(times, log_odds, topology)
    assert list(zip(found.firsts, found.states, strict=True)) == max(paths, key=score)


def test_of_two_equal_events_the_likelier_duration_wins():
    log_odds = np.array([[5, -9], [-9, 5], [-9, 5]])
    for mean, chosen in ((0.2, 1), (0.4, 2)):
        assert list(decode(np.array([0, 0.2, 0.4]), log_odds, chain((mean, 0.05, 0.1, 1))).firsts) == [0, chosen]


def test_no_events_give_no_waves():
    assert not len(decode(np.empty(0), np.empty((0, 2)), chain()).states)


def test_a_duration_is_bounded_beyond_what_was_seen():
    gaps = np.random.default_rng(0).normal(0.3, 0.04, 5000)
    mean, deviation, low, high = fit_duration(gaps)
    assert (mean, deviation) == pytest.approx((0.3, 0.04), abs=0.003)
    assert low < 0.18 < 0.42 < high


def test_a_topology_of_unequal_sizes_is_refused():
    with pytest.raises(ValueError, match="states"):
        Topology(np.zeros((2, 2)), np.zeros((3, 3, 4)), np.zeros(2), 0.1)
