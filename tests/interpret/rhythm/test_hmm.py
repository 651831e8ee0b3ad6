import numpy as np
import pytest
from hmmlearn.hmm import CategoricalHMM

from beatprint.interpret.rhythm.hmm import CompetingHmms, fit_hmms, viterbi
from beatprint.interpret.rhythm.states import STATES
from beatprint.model.formats.format_2 import _MixingHmms

HMMS = CompetingHmms(STATES, np.full(len(STATES), 0.03), min_probability=0.4)


def frames(count, **probabilities):
    return np.tile([probabilities.get(state, 0.0) for state in STATES], (count, 1))


def decoded(*parts, hmms=HMMS):
    probabilities = np.vstack(parts)
    return [STATES[state] for state in hmms.decode(probabilities, np.ones(probabilities.shape, bool))]


def test_the_decoder_matches_hmmlearn():
    rng, model = np.random.default_rng(0), CategoricalHMM(5)
    model.startprob_, model.transmat_ = rng.dirichlet(np.ones(5)), rng.dirichlet(np.ones(5), 5)
    model.emissionprob_, symbols = rng.dirichlet(np.ones(7), 5), rng.integers(7, size=400)
    found = viterbi(np.log(model.startprob_), np.log(model.transmat_), np.log(model.emissionprob_.T)[symbols])
    np.testing.assert_array_equal(found, model.predict(symbols[:, None]))


def test_each_span_goes_to_the_likeliest_model():
    names = ["sinus", "atrial_fibrillation", "noise", "av_block"]
    assert decoded(*(frames(10, **{name: 1}) for name in names)) == np.repeat(names, 10).tolist()


def test_a_glimpse_of_fibrillation_is_no_episode_even_at_an_edge():
    glimpse = frames(1, atrial_fibrillation=0.9, sinus=0.1)
    assert set(decoded(glimpse, frames(10, sinus=1), glimpse, frames(10, sinus=1), glimpse)) == {"sinus"}


def test_where_no_rhythm_is_likely_it_is_undetermined():
    assert set(decoded(frames(10, sinus=0.35, supraventricular_run=0.35, atrial_flutter=0.3))) == {"undetermined"}


def test_in_format_2_doubt_between_fibrillation_and_flutter_still_names_one():
    doubt = frames(10, atrial_fibrillation=0.38, atrial_flutter=0.32, sinus=0.3)
    assert set(decoded(doubt, hmms=_MixingHmms(STATES, HMMS.exits, HMMS.min_probability))) == {"atrial_fibrillation"}


def test_a_state_ends_as_often_as_in_training():
    sequence = np.tile([0] * 50 + [-1] * 7 + [1] * 5, 400)
    assert fit_hmms(STATES, [sequence], 0.4).exits[:2] == pytest.approx([1 / 50, 1 / 5], rel=0.02)
