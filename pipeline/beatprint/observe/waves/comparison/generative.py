"""The hidden Markov model of Senhadji, Thoraval and Carrault: one observation of five descriptors for each fingerprint.

As in "Continuous wavelet transform: ECG recognition based on phase and modulus representations and hidden Markov
models", there are states for the start, P, QRS, T, the gap after each and the end; all transitions weigh the same;
three descriptors are discrete and two Gaussian, all independent; and the time between two waves is a truncated
Gaussian. The departures:

- A wave may own several fingerprints in a row, and its width is a truncated Gaussian too.
- A state emits a mixture with one such distribution for each of its first clusters, as one model must serve every lead
  and patient. With one cluster it is the paper's.
- Concavity is cut at its quantiles, and the two Gaussians are of logarithms.
- P or T may be missing, and a P may be blocked. The chain may resume after its end, at a cost, so that it outlasts a
  pause or a burst of noise. Start and end share one distribution, learnt from signals with no ECG.
- The paper's modified Baum-Welch is not given there. Ours is the usual one, held to the annotated waves and blind to
  the durations, which are measured on the annotations. The gap across a missing T gets a broad fixed distribution.
- P and T come from a second decoding, held to the beats on which the leads agree.
"""

from dataclasses import dataclass
from typing import ClassVar, Literal

import numpy as np

from beatprint.core.fiducials import QRS
from beatprint.core.spans import find_runs
from beatprint.learning.arrays import Array
from beatprint.observe.preprocessing.lead import PreprocessedLead
from beatprint.observe.preprocessing.windows import PAD
from beatprint.observe.waves.comparison.common import (
    AFTER_P,
    NO_ECG,
    PARTS,
    WAVE_TRANSITIONS,
    candidates_at,
    check_array,
    constrain_to_beats,
    log_emissions,
)
from beatprint.observe.waves.hmm import DEVIATION, LOWER, MEAN, UPPER
from beatprint.observe.waves.qrs_features import QrsCandidates
from beatprint.observe.waves.segmenter import WaveCandidates
from beatprint.observe.waves.template import LocalTemplate
from beatprint.transforms.conditioning import FS
from beatprint.transforms.kernels import kernel

DISCRETE = 3  # of a fingerprint's descriptors, the first so many
GAUSSIAN = 2
RESUMING = -10.0  # the log weight of a wave after the end state
RESOLUTION_S = 0.03  # turns the density of a duration into a probability; a larger one finds more waves, true and false
_LOG_FLOOR = 0.01  # added to a descriptor before its logarithm is taken
_KINDS = 3  # P, QRS and T
_LOG_PEAK = 4  # follows the four parameters of a duration; see `_with_peaks`


def observe_events(lead: PreprocessedLead) -> np.ndarray:
    """The five descriptors of each event, the last two as logarithms."""
    values = lead.descriptors.astype(float)
    values[:, DISCRETE:] = np.log(values[:, DISCRETE:] + _LOG_FLOOR)
    return values


def descriptor_terms(observations: np.ndarray, edges: tuple[np.ndarray, ...]) -> np.ndarray:
    """One, the two Gaussian values, their squares, and an indicator for each bin of each discrete descriptor."""
    values = observations[:, DISCRETE:]
    bins = [np.eye(len(cuts) + 1)[np.searchsorted(cuts, observations[:, n])] for n, cuts in enumerate(edges)]
    return np.hstack([np.ones((len(values), 1)), values, values**2, *bins])


@dataclass(frozen=True, eq=False)
class DescriptorEmissions:
    """The emissions. Each array but `edges`, which part the bins, has the leading axes (clusters, `PARTS`).

    `probabilities` holds the bins of the discrete descriptors, one descriptor after another.
    """

    edges: tuple[Array, ...]
    weights: Array
    probabilities: Array
    means: Array
    variances: Array

    def __post_init__(self) -> None:
        if len(self.edges) != DISCRETE or not all(cuts.ndim == 1 and (np.diff(cuts) > 0).all() for cuts in self.edges):
            raise ValueError(f"edges must be {DISCRETE} rising lists")
        leading = (*self.weights.shape[:1], PARTS)
        check_array("weights", self.weights, leading, positive=True)
        check_array(
            "probabilities", self.probabilities, (*leading, sum(len(cuts) + 1 for cuts in self.edges)), positive=True
        )
        check_array("means", self.means, (*leading, GAUSSIAN))
        check_array("variances", self.variances, (*leading, GAUSSIAN), positive=True)

    def terms(self, observations: np.ndarray) -> np.ndarray:
        """See `descriptor_terms`."""
        return descriptor_terms(observations, self.edges)

    def coefficients(self) -> np.ndarray:
        """What each term adds to each cluster's log likelihood."""
        means = self.means
        variances = self.variances
        constant = np.log(self.weights) - (means**2 / variances + np.log(2 * np.pi * variances)).sum(axis=2) / 2
        return np.dstack([constant, means / variances, -0.5 / variances, np.log(self.probabilities)])


@dataclass(frozen=True, eq=False)
class GenerativeSegmenter:
    """The emissions, and rows of (mean, deviation, lower bound, upper bound) in seconds.

    `widths` has a row for each wave, from its first event to its last. `gaps` has one for each of `WAVE_TRANSITIONS`,
    from the last event of one wave to the first of the next.
    """

    joins_leads: ClassVar[bool] = False
    emissions: DescriptorEmissions
    widths: Array
    gaps: Array
    kind: Literal["generative"] = "generative"

    def __post_init__(self) -> None:
        for name, rows, count in (("widths", self.widths, _KINDS), ("gaps", self.gaps, len(WAVE_TRANSITIONS))):
            check_array(name, rows, (count, 4))
            mean, deviation, low, high = rows.T
            if not ((deviation > 0) & (low <= mean) & (mean <= high) & (low < high)).all():
                raise ValueError(f"{name} must have a positive deviation, and the mean between the bounds")

    def score_qrs(self, lead: PreprocessedLead) -> QrsCandidates:
        """The steepest event of each QRS on the best path."""
        emissions = log_emissions(self.emissions, observe_events(lead))
        waves = self._waves(lead, emissions)
        slopes = lead.slope_envelope[lead.events + PAD]
        ratios = emissions[:, QRS] - np.delete(emissions, QRS, axis=1).max(axis=1)
        spans = [slice(first, last + 1) for kind, first, last in waves if kind == QRS]
        samples = np.array([lead.events[span][slopes[span].argmax()] for span in spans])
        return candidates_at(lead, samples, np.array([ratios[span].sum() for span in spans]))

    def wave_centres(self, lead: PreprocessedLead, template: LocalTemplate) -> WaveCandidates:
        """The middle of each P and T on the best path through the template's beats."""
        emissions = log_emissions(self.emissions, observe_events(lead))
        waves = self._waves(lead, constrain_to_beats(emissions, np.arange(PARTS) == QRS, lead.events, template.beats))
        waves = waves[waves[:, 0] != QRS]
        return WaveCandidates.unscored(waves[:, 0], lead.events[waves[:, 1:]].sum(axis=1) // 2)

    def _waves(self, lead: PreprocessedLead, emissions: np.ndarray) -> np.ndarray:
        """Each live segment has its own start and end."""
        waves = [np.empty((0, 3), np.int64)]
        for start, stop in np.searchsorted(lead.events, find_runs(lead.valid)):
            found = best_waves(lead.events[start:stop] / FS, emissions[start:stop], self.widths, self.gaps)
            waves.append(found + np.array([0, start, start]))
        return np.concatenate(waves)


def best_waves(times_s: np.ndarray, emissions: np.ndarray, widths: np.ndarray, gaps: np.ndarray) -> np.ndarray:
    """Rows of (kind, first event, last event) for the waves on the most likely path. The search is exact."""
    totals = np.vstack([np.zeros(PARTS), np.cumsum(emissions - emissions[:, [NO_ECG]], axis=0)])
    return _viterbi(times_s, totals, _with_peaks(widths), _with_peaks(gaps), np.array(WAVE_TRANSITIONS), RESUMING)


def _with_peaks(rows: np.ndarray) -> np.ndarray:
    """Add to each truncated Gaussian the log probability of its likeliest duration."""
    from scipy.special import ndtr

    mean, deviation, low, high = rows.T
    mass = ndtr((high - mean) / deviation) - ndtr((low - mean) / deviation)
    return np.column_stack([rows, np.log(RESOLUTION_S / (np.sqrt(2 * np.pi) * deviation * mass))])


@kernel
def _log_duration(seconds: float, duration: np.ndarray) -> float:
    if seconds < duration[LOWER]:
        return -np.inf
    return duration[_LOG_PEAK] - ((seconds - duration[MEAN]) / duration[DEVIATION]) ** 2 / 2


@kernel
def _viterbi(
    times: np.ndarray, totals: np.ndarray, widths: np.ndarray, gaps: np.ndarray, pairs: np.ndarray, resuming: float
) -> np.ndarray:
    """Decode with explicit durations. A wave is named by ``_KINDS * last event + kind``.

    `totals` sums the emissions against those of the start and end states, which therefore add nothing to a path.
    """
    count = len(times)
    opened = np.empty((count, _KINDS))  # the best score of a path on which a wave begins at this event
    closed = np.full((count, _KINDS), -np.inf)  # and of one on which it ends there
    parents = np.empty((count, _KINDS), np.int64)  # the wave before one that begins here
    firsts = np.zeros((count, _KINDS), np.int64)  # the first event of one that ends here
    end_score = 0.0  # of the best path that is in the end state
    end_wave = -1
    for event in range(count):
        opened[event] = max(end_score + resuming, 0.0)
        parents[event] = end_wave if end_score + resuming > 0 else -1
        for pair in range(len(pairs)):
            before = pairs[pair, 0]
            kind = pairs[pair, 1]
            duration = gaps[pair]
            last = event - 2 if before == kind else event - 1  # with no event between them, two of a kind are one
            while last >= 0 and times[event] - times[last] <= duration[UPPER]:
                between = totals[event, AFTER_P + before] - totals[last + 1, AFTER_P + before]
                score = closed[last, before] + between + _log_duration(times[event] - times[last], duration)
                if score > opened[event, kind]:
                    opened[event, kind] = score
                    parents[event, kind] = _KINDS * last + before
                last -= 1

        for kind in range(_KINDS):
            if event and closed[event - 1, kind] > end_score:
                end_score = closed[event - 1, kind]
                end_wave = _KINDS * (event - 1) + kind
            duration = widths[kind]
            first = event
            while first >= 0 and times[event] - times[first] <= duration[UPPER]:
                within = totals[event + 1, kind] - totals[first, kind]
                score = opened[first, kind] + within + _log_duration(times[event] - times[first], duration)
                if score > closed[event, kind]:
                    closed[event, kind] = score
                    firsts[event, kind] = first
                first -= 1

    waves = np.empty((count, 3), np.int64)
    found = 0
    wave = int(np.argmax(closed)) if count and closed.max() > 0 else -1
    while wave >= 0:
        last, kind = divmod(wave, _KINDS)
        first = firsts[last, kind]
        waves[found] = kind, first, last
        found += 1
        wave = parents[first, kind]
    return waves[:found][::-1].copy()
