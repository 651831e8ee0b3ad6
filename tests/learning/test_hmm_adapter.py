"""The adapter against a sum over every path. These fail if hmmlearn changes the hooks that it overrides."""

from itertools import pairwise, product

import numpy as np

from beatprint.learning.hmm_adapter import make_hmm

STARTS = np.array([0.3, 0.7])
TRANSITIONS = np.array([[0.8, 0.2], [0.4, 0.6]])
EMISSIONS = np.random.default_rng(0).normal(size=(9, 2))


def path_probabilities(emissions):
    weights = {}
    for path in product(range(2), repeat=len(emissions)):
        steps = np.prod([TRANSITIONS[step] for step in pairwise(path)])
        weights[path] = STARTS[path[0]] * steps * np.exp(emissions[range(len(path)), path].sum())
    return {path: weight / sum(weights.values()) for path, weight in weights.items()}


def test_decoding_gives_the_likeliest_path():
    paths = path_probabilities(EMISSIONS)
    assert tuple(make_hmm(STARTS, TRANSITIONS).predict(EMISSIONS)) == max(paths, key=paths.get)


def test_one_round_of_baum_welch_gives_the_posteriors_and_the_expected_transitions():
    model = make_hmm(STARTS, TRANSITIONS, params="t", n_iter=1).fit(EMISSIONS, [5, 4])
    counts = np.zeros((2, 2))
    for emissions, posteriors in zip(np.split(EMISSIONS, [5]), model.posteriors, strict=True):
        paths = path_probabilities(emissions)
        np.testing.assert_allclose(posteriors, sum(np.eye(2)[list(path)] * weight for path, weight in paths.items()))
        for path, weight in paths.items():
            for step in pairwise(path):
                counts[step] += weight
    np.testing.assert_allclose(model.transmat_, counts / counts.sum(axis=1, keepdims=True))
