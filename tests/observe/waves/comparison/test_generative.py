"""The paper's own HMM, against SciPy's mixtures and hmmlearn's decoder."""

from dataclasses import replace

import numpy as np
import pytest
from hmmlearn.base import BaseHMM
from scipy.stats import norm

from beatprint.cli.commands.simulate import SimulateConfig, write_simulations
from beatprint.core.annotations import Annotations
from beatprint.core.errors import BeatprintError, UsageError
from beatprint.core.fiducials import QRS, P, T
from beatprint.observe.waves.comparison.common import (
    AFTER_P,
    AFTER_QRS,
    AFTER_T,
    NO_ECG,
    PARTS,
    WAVE_TRANSITIONS,
    log_emissions,
)
from beatprint.observe.waves.comparison.generative import RESOLUTION_S, RESUMING, DescriptorEmissions, best_waves
from beatprint.training.augment.examples import Example
from beatprint.training.fit_generative import Segment, annotated_parts, baum_welch, fit_generative
from beatprint.training.records import TrainingRecord
from beatprint.training.settings import Generative
from beatprint.transforms.conditioning import FS

SETTINGS = Generative("generative", bins=8, clusters=8, iterations=2)
START, END = NO_ECG, NO_ECG + 1


@pytest.fixture
def segmenter(fitted):
    return fitted("generative")


def random_mixtures(rng, clusters):
    probabilities = np.dstack([rng.dirichlet(np.ones(bins), (clusters, PARTS)) for bins in (2, 3, 2)])
    edges = np.array([0.5]), np.array([0.5, 1.5]), np.array([0.5])
    weights, shape = rng.dirichlet(np.ones(clusters), PARTS).T, (clusters, PARTS, 2)
    return DescriptorEmissions(edges, weights, probabilities, rng.normal(size=shape), rng.uniform(0.5, 2, shape))


def test_the_five_descriptors_are_independent_in_each_cluster():
    mixtures = random_mixtures(np.random.default_rng(0), 3)
    gaussians = norm.pdf([0.3, -1.2], mixtures.means, np.sqrt(mixtures.variances)).prod(axis=2)
    expected = (mixtures.weights * mixtures.probabilities[..., [1, 4, 5]].prod(axis=2) * gaussians).sum(axis=0)
    np.testing.assert_allclose(log_emissions(mixtures, np.array([[1, 2, 0, 0.3, -1.2]])), np.log([expected]))


class GivenEmissions(BaseHMM):
    def _compute_log_likelihood(self, emissions):
        return emissions


def hmmlearn_states(emissions):
    """A last state, which emits nothing, takes up what the equal transitions leave of each row."""
    weights = np.eye(END + 2)
    for before, after in WAVE_TRANSITIONS:
        weights[before, after] = weights[before, AFTER_P + before] = weights[AFTER_P + before, after] = 1
    weights[START, :3], weights[:3, END], weights[END, :3] = 1, 1, np.exp(RESUMING)
    model = GivenEmissions(END + 2)
    model.transmat_ = weights / 10
    model.transmat_[:, -1] += 1 - model.transmat_.sum(axis=1)
    model.startprob_ = np.isin(np.arange(END + 2), [P, QRS, T, START]) / 4
    given = np.column_stack([emissions, emissions[:, NO_ECG], np.full(len(emissions), -1e9)])
    given[-1, AFTER_P:START] = -1e9
    return model.predict(given)


@pytest.mark.parametrize("seed", range(10))
def test_with_flat_durations_the_decoder_agrees_with_hmmlearn(seed):
    emissions = np.random.default_rng(seed).normal(0, 4, (200, PARTS))
    emissions[80:100, NO_ECG] += 12
    flat = [0, 1e3, 0, RESOLUTION_S]
    times = np.linspace(0, RESOLUTION_S / 2, len(emissions))
    ours = np.full(len(emissions), -1)
    for kind, first, last in best_waves(
        times, emissions, np.tile(flat, (3, 1)), np.tile(flat, (len(WAVE_TRANSITIONS), 1))
    ):
        ours[first : last + 1] = kind
    theirs = hmmlearn_states(emissions)
    assert (theirs[80:100] == END).any()
    np.testing.assert_array_equal(ours, np.where(theirs < AFTER_P, theirs, -1))


@pytest.mark.parametrize(
    ("duration", "t_event"),
    [((0.2, 0.03, 0, 1), 2), ((0.4, 0.03, 0, 1), 4), ((0.3, 9, 0.25, 1), 4), ((0.3, 9, 0, 0.35), 2)],
)
def test_the_duration_chooses_between_two_equal_t_waves(duration, t_event):
    emissions = np.full((6, PARTS), -50.0)
    emissions[:, [AFTER_QRS, AFTER_T, NO_ECG]] = 0
    emissions[0, QRS], emissions[[2, 4], T] = 20, 8
    widths, gaps = np.tile([0, 0.02, 0, 0.05], (3, 1)), np.tile(duration, (len(WAVE_TRANSITIONS), 1)).astype(float)
    waves = best_waves(np.arange(6) / 10, emissions, widths, gaps)
    assert waves.tolist() == [[QRS, 0, 0], [T, t_event, t_event]]


def test_marks_name_each_wave_and_the_gap_after_it():
    waves = {"P": np.array([[10.0, 15, 20]]), "QRS": np.array([[30.0, 35, 40]]), "T": np.array([[np.nan, 70, 80]])}
    parts = annotated_parts(Example(np.zeros(100), FS, Annotations(waves=waves)), np.array([5, 15, 25, 35, 55, 65, 90]))
    assert parts.tolist() == [NO_ECG, P, AFTER_P, QRS, AFTER_QRS, T, AFTER_T]


def test_baum_welch_gives_each_marked_event_to_its_state():
    rng = np.random.default_rng(0)
    mixtures, values, parts = random_mixtures(rng, 2), rng.normal(size=(100, 5)), rng.integers(PARTS, size=100)
    segment = Segment(np.arange(100), values, parts, np.eye(PARTS, dtype=bool)[parts])
    moments, _ = baum_welch(mixtures, np.ones((PARTS, PARTS)), [segment], np.arange(PARTS))
    np.testing.assert_allclose(moments.sum(axis=0), segment.allowed.T @ mixtures.terms(values), atol=1e-4)


@pytest.mark.parametrize("field", ["widths", "gaps", "edges", "weights", "probabilities", "means", "variances"])
def test_a_damaged_model_is_refused(segmenter, field):
    part = segmenter if hasattr(segmenter, field) else segmenter.emissions
    with pytest.raises(ValueError, match=r"must|shape"):
        replace(part, **{field: getattr(part, field)[1:]})
    with pytest.raises(ValueError, match=field):
        replace(part, **{field: np.full((3, 2) if field == "edges" else getattr(part, field).shape, np.nan)})


def test_bad_settings_and_unmarked_records_are_refused(corpus, tmp_path):
    with pytest.raises(UsageError, match=r"segmenter\.clusters must be from 1 to 64; got 0"):
        fit_generative(corpus, replace(SETTINGS, clusters=0))
    path = write_simulations(SimulateConfig(seconds=10), out=tmp_path)[0]
    path.with_suffix(".wave").unlink()
    with pytest.raises(BeatprintError, match="no marked P waves"):
        fit_generative(replace(corpus, records=(TrainingRecord("own/beats", path, 0),)), SETTINGS)
