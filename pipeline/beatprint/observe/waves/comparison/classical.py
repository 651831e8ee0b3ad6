"""The classical hidden Markov model, which observes every sample and so segments and names the waves at once.

Senhadji, Thoraval and Carrault claim to beat this model but do not specify it, so ours is of the usual design. P, QRS,
T and the gap after each are left-to-right chains of states; one more state stands for signal with no ECG. A state
emits a mixture of Gaussians over the lead's slope and curvature at several scales, at the rate at which fingerprints
are traced. Durations follow from the transitions alone, and hmmlearn decodes. P and T come from a second decoding,
held to the beats on which the leads agree. For the model, see Rabiner (1989, doi:10.1109/5.18626).
"""

from dataclasses import dataclass
from typing import ClassVar, Literal

import numpy as np

from beatprint.core.fiducials import QRS, P, T
from beatprint.core.spans import find_runs
from beatprint.learning.arrays import Array
from beatprint.learning.hmm_adapter import make_hmm
from beatprint.observe.preprocessing.lead import PreprocessedLead
from beatprint.observe.preprocessing.windows import PAD
from beatprint.observe.waves.comparison.common import (
    AFTER_P,
    AFTER_QRS,
    AFTER_T,
    NO_ECG,
    candidates_at,
    check_array,
    constrain_to_beats,
    log_emissions,
)
from beatprint.observe.waves.qrs_features import QrsCandidates
from beatprint.observe.waves.segmenter import WaveCandidates
from beatprint.observe.waves.template import LocalTemplate
from beatprint.transforms.kernels import hann_taps, smooth

STEP = 2  # samples of the lead from one observation to the next
CHAINS = {P: 6, QRS: 6, T: 10, AFTER_P: 2, AFTER_QRS: 4, AFTER_T: 3, NO_ECG: 1}  # how many states each part has
PART_OF = np.repeat(list(CHAINS), list(CHAINS.values()))
_SCALES = (2, 5, 12, 28)  # half-widths of the smoothing and of the differences, in samples
_LINEAR_BELOW = 0.02  # of a beat's height; larger values are compressed, so that P and QRS both count
VALUES = 2 * len(_SCALES)
PAIRS = np.triu_indices(VALUES + 1)


def observe_samples(lead: PreprocessedLead) -> np.ndarray:
    """The compressed slope and curvature at each scale, for every `STEP`-th sample."""
    at = np.arange(0, len(lead), STEP) + PAD
    values = []
    for scale in _SCALES:
        trace = smooth(lead.bandpassed, hann_taps(scale))
        before = trace[at - scale]
        after = trace[at + scale]
        values += [after - before, 2 * trace[at] - before - after]
    return np.arcsinh(np.column_stack(values) / _LINEAR_BELOW)


def product_terms(observations: np.ndarray) -> np.ndarray:
    """The products of all `PAIRS` among one and the values."""
    values = np.column_stack([np.ones(len(observations)), observations])
    return values[:, PAIRS[0]] * values[:, PAIRS[1]]


@dataclass(frozen=True, eq=False)
class SampleEmissions:
    """The emissions: mixtures of Gaussians. Each array has the leading axes (clusters, states)."""

    weights: Array
    means: Array
    covariances: Array

    def __post_init__(self) -> None:
        leading = (*self.weights.shape[:1], len(PART_OF))
        check_array("weights", self.weights, leading, positive=True)
        check_array("means", self.means, (*leading, VALUES))
        check_array("covariances", self.covariances, (*leading, VALUES, VALUES))
        symmetric = np.allclose(self.covariances, self.covariances.swapaxes(2, 3))
        if not symmetric or np.linalg.eigvalsh(self.covariances).min() <= 0:
            raise ValueError("covariances must be symmetric and positive definite")

    def terms(self, observations: np.ndarray) -> np.ndarray:
        """See `product_terms`."""
        return product_terms(observations)

    def coefficients(self) -> np.ndarray:
        """What each term adds to each cluster's log likelihood."""
        # A Gaussian's log density is a quadratic form in (1, values).
        identity = np.broadcast_to(np.eye(VALUES), self.covariances.shape)
        centring = np.concatenate([-self.means[..., None], identity], axis=3)
        form = -centring.swapaxes(2, 3) @ np.linalg.solve(self.covariances, centring) / 2
        form[..., 0, 0] += np.log(self.weights) - np.linalg.slogdet(2 * np.pi * self.covariances).logabsdet / 2
        return form[..., PAIRS[0], PAIRS[1]] * np.where(PAIRS[0] == PAIRS[1], 1, 2)


@dataclass(frozen=True, eq=False)
class ClassicalSegmenter:
    """The emissions, and the probability of each step from one state to another."""

    joins_leads: ClassVar[bool] = False
    emissions: SampleEmissions
    transitions: Array
    kind: Literal["classical"] = "classical"

    def __post_init__(self) -> None:
        check_array("transitions", self.transitions, (len(PART_OF), len(PART_OF)))
        if self.transitions.min() < 0 or not np.allclose(self.transitions.sum(axis=1), 1):
            raise ValueError("each row of transitions must be probabilities that sum to 1")

    def score_qrs(self, lead: PreprocessedLead) -> QrsCandidates:
        """The steepest sample of each QRS on the best path, if it fits a QRS better than anything else.

        The path may pass through a QRS that is not there, only to reach the gap that best fits a long pause.
        """
        emissions = log_emissions(self.emissions, observe_samples(lead))
        is_qrs = PART_OF == QRS
        ratios = emissions[:, is_qrs].max(axis=1) - emissions[:, ~is_qrs].max(axis=1)
        runs = find_runs(self._parts(lead, emissions) == QRS)
        spans = [slice(start, stop) for start, stop in runs if ratios[start:stop].sum() > 0]
        slopes = lead.slope_envelope[PAD:-PAD:STEP]
        samples = STEP * np.array([span.start + slopes[span].argmax() for span in spans])
        return candidates_at(lead, samples, np.array([ratios[span].sum() for span in spans]))

    def wave_centres(self, lead: PreprocessedLead, template: LocalTemplate) -> WaveCandidates:
        """The middle of each P and T on the best path through the template's beats."""
        emissions = log_emissions(self.emissions, observe_samples(lead))
        samples = np.arange(0, len(lead), STEP)
        parts = self._parts(lead, constrain_to_beats(emissions, PART_OF == QRS, samples, template.beats))
        spans = np.concatenate([find_runs(parts == P), find_runs(parts == T)])
        middles = np.sort((spans.sum(axis=1) - 1) // 2)
        middles = middles[lead.slope_envelope[samples[middles] + PAD] > 0]  # a forced beat drags a T onto a flat line
        return WaveCandidates.unscored(parts[middles], samples[middles])

    def _parts(self, lead: PreprocessedLead, emissions: np.ndarray) -> np.ndarray:
        """What each observation is part of. Each live segment is decoded by itself, and may begin in any state."""
        chain = make_hmm(np.full(len(PART_OF), 1 / len(PART_OF)), self.transitions)
        parts = np.full(len(emissions), NO_ECG)
        for start, stop in find_runs(lead.valid[::STEP]):
            parts[start:stop] = PART_OF[chain.predict(emissions[start:stop])]
        return parts
