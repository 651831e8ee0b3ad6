"""The classical hidden Markov model, which observes every sample and so segments and names the waves at once.

Senhadji, Thoraval and Carrault claim to beat this model but do not specify it, so ours is of the usual design. P, QRS,
T and the gap after each are left-to-right chains of states; one more state stands for signal with no ECG. A state
emits a mixture of Gaussians over the lead's slope and curvature at several scales, at the rate at which fingerprints
are traced. Durations follow from the transitions alone, and hmmlearn decodes. P and T come from a second decoding,
held to the beats on which the leads agree.
"""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from beatprint.core.fiducials import QRS, P, T
from beatprint.core.spans import find_runs
from beatprint.preprocessing.lead import PreprocessedLead
from beatprint.preprocessing.windows import PAD
from beatprint.transforms.kernels import hann_taps, smooth
from beatprint.waves.comparison.generative import (
    AFTER_P,
    AFTER_QRS,
    AFTER_T,
    NO_ECG,
    check_array,
    constrain_to_beats,
    evidence_at,
    log_emissions,
)
from beatprint.waves.qrs_features import QrsCandidates
from beatprint.waves.segmenter import WaveCandidates
from beatprint.waves.template import LocalTemplate

STEP = 2  # samples of the lead from one observation to the next
CHAINS = {P: 6, QRS: 6, T: 10, AFTER_P: 2, AFTER_QRS: 4, AFTER_T: 3, NO_ECG: 1}  # how many states each part has
PART_OF = np.repeat(list(CHAINS), list(CHAINS.values()))
_REACHES = (2, 5, 12, 28)  # of each scale, in samples
_LINEAR_BELOW = 0.02  # of a beat's height; larger values are compressed, so that P and QRS both count
VALUES = 2 * len(_REACHES)
PAIRS = np.triu_indices(VALUES + 1)


def observe_samples(lead: PreprocessedLead) -> np.ndarray:
    """The compressed slope and curvature at each scale, for every `STEP`-th sample."""
    at, values = np.arange(0, len(lead), STEP) + PAD, []
    for reach in _REACHES:
        trace = smooth(lead.bandpassed, hann_taps(reach))
        before, after = trace[at - reach], trace[at + reach]
        values += [after - before, 2 * trace[at] - before - after]
    return np.arcsinh(np.column_stack(values) / _LINEAR_BELOW)


def product_terms(observations: np.ndarray) -> np.ndarray:
    """The products of all `PAIRS` among one and the values."""
    values = np.column_stack([np.ones(len(observations)), observations])
    return values[:, PAIRS[0]] * values[:, PAIRS[1]]


def make_hmm(starts: np.ndarray, transitions: np.ndarray, **options: Any) -> Any:
    """An hmmlearn model that is given log emissions in place of observations. Fitting it sets `posteriors`."""
    from hmmlearn.base import BaseHMM  # it takes a second to import

    class Chain(BaseHMM):
        def _compute_log_likelihood(self, emissions: np.ndarray) -> np.ndarray:
            return emissions

        def _get_n_fit_scalars_per_param(self) -> None:
            return None

        def _estep_begin(self) -> None:
            self.posteriors: list[np.ndarray] = []

        def _compute_posteriors_scaling(self, forward: np.ndarray, backward: np.ndarray) -> np.ndarray:
            self.posteriors.append(super()._compute_posteriors_scaling(forward, backward))
            return self.posteriors[-1]

    chain = Chain(len(starts), init_params="", implementation="scaling", **options)
    chain.startprob_, chain.transmat_ = starts, transitions
    return chain


@dataclass(frozen=True, eq=False)
class SampleEmissions:
    """The emissions: mixtures of Gaussians. Each array has the leading axes (clusters, states)."""

    weights: np.ndarray
    means: np.ndarray
    covariances: np.ndarray

    def __post_init__(self) -> None:
        laws = (*self.weights.shape[:1], len(PART_OF))
        check_array("weights", self.weights, laws, positive=True)
        check_array("means", self.means, (*laws, VALUES))
        check_array("covariances", self.covariances, (*laws, VALUES, VALUES))
        if not np.allclose(self.covariances, self.covariances.swapaxes(2, 3)) or (
            np.linalg.eigvalsh(self.covariances).min() <= 0
        ):
            raise ValueError("covariances must be symmetric and positive definite")

    def terms(self, observations: np.ndarray) -> np.ndarray:
        """See `product_terms`."""
        return product_terms(observations)

    def coefficients(self) -> np.ndarray:
        """What each term adds to each cluster's log likelihood."""
        centring = np.concatenate([-self.means[..., None], np.broadcast_to(np.eye(VALUES), self.covariances.shape)], 3)
        form = -centring.swapaxes(2, 3) @ np.linalg.solve(self.covariances, centring) / 2
        form[..., 0, 0] += np.log(self.weights) - np.linalg.slogdet(2 * np.pi * self.covariances)[1] / 2
        return form[..., PAIRS[0], PAIRS[1]] * np.where(PAIRS[0] == PAIRS[1], 1, 2)


@dataclass(frozen=True, eq=False)
class ClassicalSegmenter:
    """The emissions, and the chance of each step from one state to another."""

    kind: ClassVar[str] = "classical"
    laws: SampleEmissions
    transitions: np.ndarray

    def __post_init__(self) -> None:
        check_array("transitions", self.transitions, (len(PART_OF), len(PART_OF)))
        if self.transitions.min() < 0 or not np.allclose(self.transitions.sum(axis=1), 1):
            raise ValueError("each row of transitions must be chances that sum to 1")

    def score_qrs(self, lead: PreprocessedLead) -> QrsCandidates:
        """The steepest sample of each QRS on the best path."""
        emissions, is_qrs = log_emissions(self.laws, observe_samples(lead)), PART_OF == QRS
        spans = [slice(*run) for run in find_runs(self._parts(lead, emissions) == QRS)]
        slopes = lead.slope_envelope[PAD:-PAD:STEP]
        ratios = emissions[:, is_qrs].max(axis=1) - emissions[:, ~is_qrs].max(axis=1)
        samples = STEP * np.array([span.start + slopes[span].argmax() for span in spans])
        return evidence_at(lead, samples, np.array([ratios[span].sum() for span in spans]))

    def wave_centres(self, lead: PreprocessedLead, template: LocalTemplate) -> WaveCandidates:
        """The middle of each P and T on the best path through the template's beats."""
        emissions, samples = log_emissions(self.laws, observe_samples(lead)), np.arange(0, len(lead), STEP)
        parts = self._parts(lead, constrain_to_beats(emissions, PART_OF == QRS, samples, template.beats))
        spans = np.concatenate([find_runs(parts == P), find_runs(parts == T)])
        middles = np.sort((spans.sum(axis=1) - 1) // 2)
        middles = middles[lead.slope_envelope[samples[middles] + PAD] > 0]  # a forced beat drags a T onto a flat line
        return WaveCandidates(parts[middles], samples[middles])

    def _parts(self, lead: PreprocessedLead, emissions: np.ndarray) -> np.ndarray:
        """What each observation is part of. Each live stretch is decoded by itself, and may begin in any state."""
        chain = make_hmm(np.full(len(PART_OF), 1 / len(PART_OF)), self.transitions)
        parts = np.full(len(emissions), NO_ECG)
        for start, stop in find_runs(lead.valid[::STEP]):
            parts[start:stop] = PART_OF[chain.predict(emissions[start:stop])]
        return parts
