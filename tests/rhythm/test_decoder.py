import numpy as np
from hmmlearn.hmm import CategoricalHMM

from beatprint.rhythm.decoder import TRAINING_ALPHABET, RhythmDecoder, fit_rhythm, viterbi

N, V = 0, 2


def test_the_decoder_matches_hmmlearn():
    rng, model = np.random.default_rng(0), CategoricalHMM(5)
    model.startprob_, model.transmat_ = rng.dirichlet(np.ones(5)), rng.dirichlet(np.ones(5), 5)
    model.emissionprob_, symbols = rng.dirichlet(np.ones(7), 5), rng.integers(7, size=400)
    found = viterbi(np.log(model.startprob_), np.log(model.transmat_), np.log(model.emissionprob_.T), symbols)
    np.testing.assert_array_equal(found, model.predict(symbols[:, None]))


def test_each_stretch_goes_to_the_likeliest_model():
    patterns = {"sinus": [N] * 19 + [V], "ventricular_bigeminy": [N, V], "ventricular_trigeminy": [N, N, V]}
    models = RhythmDecoder(
        tuple(fit_rhythm(name, [np.tile(beats, 10)] * 20, 0, TRAINING_ALPHABET) for name, beats in patterns.items()),
        TRAINING_ALPHABET,
    )
    symbols = np.array([N] * 20 + [V] + [N] * 20 + [V, N] * 10 + [N] * 20 + [V, N, N] * 10)
    episodes = models.episodes(symbols)
    assert [name for _, _, name in episodes] == ["sinus", "ventricular_bigeminy", "sinus", "ventricular_trigeminy"]
    np.testing.assert_allclose([start for start, _, _ in episodes], [0, 41, 61, 81], atol=2)
