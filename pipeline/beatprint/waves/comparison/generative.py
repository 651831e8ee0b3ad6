"""The hidden Markov model of Senhadji, Thoraval and Carrault: one observation of five descriptors for each fingerprint.

As in "Continuous wavelet transform: ECG recognition based on phase and modulus representations and hidden Markov
models", there are states for the start, P, QRS, T, the gap after each and the end; all transitions weigh the same;
three descriptors are discrete and two Gaussian, all independent; and the time between two waves is a truncated
Gaussian. The departures:

- A wave may own several fingerprints in a row, and its width is a truncated Gaussian too.
- A state emits a mixture with one such law for each of its first clusters, as one model must serve every lead and
  patient. With one cluster it is the paper's.
- Concavity is cut at its quantiles, and the two Gaussians are of logarithms.
- P or T may be missing, and a P may be blocked. The chain may resume after its end, at a cost, so that it outlasts a
  pause or a burst of noise. Start and end share one law, learned from signals with no ECG.
- The paper's modified Baum-Welch is not given there. Ours is the usual one, held to the marked waves and blind to the
  durations, which are measured on the marks. The gap across a missing T gets a broad fixed law.
- P and T come from a second decoding, held to the beats on which the leads agree.
"""

from dataclasses import dataclass
from typing import ClassVar, Protocol

import numpy as np
from scipy.special import ndtr

from beatprint.core.fiducials import QRS, P, T
from beatprint.core.spans import find_runs
from beatprint.preprocessing.lead import PreprocessedLead
from beatprint.preprocessing.windows import PAD, non_max_suppression
from beatprint.transforms.conditioning import FS
from beatprint.transforms.kernels import kernel
from beatprint.waves.alignment import centre_beats, nearest
from beatprint.waves.qrs_features import SAME_BEAT, QrsCandidates
from beatprint.waves.segmenter import WaveCandidates
from beatprint.waves.template import LocalTemplate

AFTER_P, AFTER_QRS, AFTER_T, NO_ECG = range(3, 7)  # with P, QRS and T: what an observation may be part of
PARTS = NO_ECG + 1
WAVE_TRANSITIONS = ((P, QRS), (P, P), (QRS, T), (QRS, P), (QRS, QRS), (T, P), (T, QRS))
DISCRETE, GAUSSIAN = 3, 2
_OFF_LIMITS = -60.0  # the log weight of a state that the beats rule out; finite, so that a path remains
RESUMING = -10.0  # the log weight of a wave after the end state
RESOLUTION_S = 0.03  # turns the density of a duration into a chance; a larger one finds more waves, true and false
_BEAT_LOG_ODDS = (4.0, 9.0)
_QRS_CORE, _QRS_REACH = 0.02 * FS, 0.12 * FS
_BATCH = 4096


class Mixtures(Protocol):
    """For each state, a mixture of laws whose logarithms are linear in some terms of the observation."""

    def terms(self, observations: np.ndarray) -> np.ndarray:
        """Shape (observations, terms)."""

    def coefficients(self) -> np.ndarray:
        """Shape (clusters, states, terms), with the clusters' log weights."""


def log_emissions(mixtures: Mixtures, observations: np.ndarray) -> np.ndarray:
    """The log likelihood of each observation in each state."""
    coefficients = mixtures.coefficients()
    out = np.empty((len(observations), coefficients.shape[1]))
    for start in range(0, len(out), _BATCH):
        joint = coefficients @ mixtures.terms(observations[start : start + _BATCH]).T
        top = joint.max(axis=0)
        out[start : start + _BATCH] = (top + np.log(np.exp(joint - top).sum(axis=0))).T
    return out


def check_array(name: str, values: np.ndarray, shape: tuple[int, ...], *, positive: bool = False) -> None:
    """Raise ValueError unless the array has this shape and is finite."""
    if values.shape != shape or not values.size:
        raise ValueError(f"{name} has the shape {values.shape}, not {shape}")
    if not np.isfinite(values).all() or (positive and values.min() <= 0):
        raise ValueError(f"{name} must be finite{' and positive' * positive}")


def evidence_at(lead: PreprocessedLead, samples: np.ndarray, log_ratios: np.ndarray) -> QrsCandidates:
    """The beats of a best path. All count as sure, and more so the better they fit a QRS than anything else."""
    samples = centre_beats(lead, samples.astype(np.int64))
    order = np.argsort(samples, kind="stable")
    kept = order[non_max_suppression(samples[order], log_ratios[order], SAME_BEAT)]
    return QrsCandidates(samples[kept], np.clip(log_ratios[kept], *_BEAT_LOG_ODDS))


def constrain_to_beats(emissions: np.ndarray, is_qrs: np.ndarray, samples: np.ndarray, beats: np.ndarray) -> np.ndarray:
    """Emissions by which a QRS state (a mask of columns) is at each beat and nowhere else."""
    distance = nearest(samples, beats)[1]
    core = distance <= _QRS_CORE
    closest, apart = nearest(beats, samples)
    core[closest[apart <= _QRS_REACH]] = True
    return emissions + _OFF_LIMITS * np.where(is_qrs, distance[:, None] > _QRS_REACH, core[:, None])


def observe_events(lead: PreprocessedLead) -> np.ndarray:
    """The five descriptors of each event, the last two as logarithms."""
    values = lead.descriptors.astype(float)
    values[:, DISCRETE:] = np.log(values[:, DISCRETE:] + 0.01)
    return values


def descriptor_terms(observations: np.ndarray, edges: tuple[np.ndarray, ...]) -> np.ndarray:
    """One, the two Gaussian values, their squares, and an indicator for each bin of each discrete descriptor."""
    values = observations[:, DISCRETE:]
    bins = [np.eye(len(cuts) + 1)[np.searchsorted(cuts, observations[:, n])] for n, cuts in enumerate(edges)]
    return np.hstack([np.ones((len(values), 1)), values, values**2, *bins])


@dataclass(frozen=True, eq=False)
class DescriptorEmissions:
    """The emissions. Each array but `edges`, which part the bins, has the leading axes (clusters, `PARTS`).

    `chances` holds the bins of the discrete descriptors, one descriptor after another.
    """

    edges: tuple[np.ndarray, ...]
    weights: np.ndarray
    chances: np.ndarray
    means: np.ndarray
    variances: np.ndarray

    def __post_init__(self) -> None:
        if len(self.edges) != DISCRETE or not all(cuts.ndim == 1 and (np.diff(cuts) > 0).all() for cuts in self.edges):
            raise ValueError(f"edges must be {DISCRETE} rising lists")
        laws = (*self.weights.shape[:1], PARTS)
        check_array("weights", self.weights, laws, positive=True)
        check_array("chances", self.chances, (*laws, sum(len(cuts) + 1 for cuts in self.edges)), positive=True)
        check_array("means", self.means, (*laws, GAUSSIAN))
        check_array("variances", self.variances, (*laws, GAUSSIAN), positive=True)

    def terms(self, observations: np.ndarray) -> np.ndarray:
        """See `descriptor_terms`."""
        return descriptor_terms(observations, self.edges)

    def coefficients(self) -> np.ndarray:
        """What each term adds to each cluster's log likelihood."""
        means, variances = self.means, self.variances
        constant = np.log(self.weights) - (means**2 / variances + np.log(2 * np.pi * variances)).sum(axis=2) / 2
        return np.dstack([constant, means / variances, -0.5 / variances, np.log(self.chances)])


@dataclass(frozen=True, eq=False)
class GenerativeSegmenter:
    """The emissions, and rows of (mean, deviation, lower bound, upper bound) in seconds.

    `widths` has a row for each wave, from its first event to its last. `gaps` has one for each of `WAVE_TRANSITIONS`,
    from the last event of one wave to the first of the next.
    """

    kind: ClassVar[str] = "generative"
    laws: DescriptorEmissions
    widths: np.ndarray
    gaps: np.ndarray

    def __post_init__(self) -> None:
        for name, rows, count in (("widths", self.widths, 3), ("gaps", self.gaps, len(WAVE_TRANSITIONS))):
            check_array(name, rows, (count, 4))
            mean, deviation, low, high = rows.T
            if not ((deviation > 0) & (low <= mean) & (mean <= high) & (low < high)).all():
                raise ValueError(f"{name} must have a positive deviation, and the mean between the bounds")

    def score_qrs(self, lead: PreprocessedLead) -> QrsCandidates:
        """The steepest event of each QRS on the best path."""
        emissions = log_emissions(self.laws, observe_events(lead))
        waves = self._waves(lead, emissions)
        slopes = lead.slope_envelope[lead.events + PAD]
        ratios = emissions[:, QRS] - np.delete(emissions, QRS, axis=1).max(axis=1)
        spans = [slice(first, last + 1) for kind, first, last in waves if kind == QRS]
        samples = np.array([lead.events[span][slopes[span].argmax()] for span in spans])
        return evidence_at(lead, samples, np.array([ratios[span].sum() for span in spans]))

    def wave_centres(self, lead: PreprocessedLead, template: LocalTemplate) -> WaveCandidates:
        """The middle of each P and T on the best path through the template's beats."""
        emissions = log_emissions(self.laws, observe_events(lead))
        waves = self._waves(lead, constrain_to_beats(emissions, np.arange(PARTS) == QRS, lead.events, template.beats))
        waves = waves[waves[:, 0] != QRS]
        return WaveCandidates(waves[:, 0], lead.events[waves[:, 1:]].sum(axis=1) // 2)

    def _waves(self, lead: PreprocessedLead, emissions: np.ndarray) -> np.ndarray:
        """Each live stretch has its own start and end."""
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
    """Add to each truncated Gaussian the log chance of its likeliest duration."""
    mean, deviation, low, high = rows.T
    mass = ndtr((high - mean) / deviation) - ndtr((low - mean) / deviation)
    return np.column_stack([rows, np.log(RESOLUTION_S / (np.sqrt(2 * np.pi) * deviation * mass))])


@kernel
def _log_duration(seconds: float, law: np.ndarray) -> float:
    return law[4] - ((seconds - law[0]) / law[1]) ** 2 / 2 if seconds >= law[2] else -np.inf


@kernel
def _viterbi(
    times: np.ndarray, totals: np.ndarray, widths: np.ndarray, gaps: np.ndarray, couplets: np.ndarray, resuming: float
) -> np.ndarray:
    """`totals` sums the emissions against those of the start and end states, which therefore add nothing to a path."""
    count = len(times)
    opened, closed = np.empty((count, 3)), np.full((count, 3), -np.inf)  # a wave begins, or ends, at this event
    parents, firsts = np.empty((count, 3), np.int64), np.zeros((count, 3), np.int64)
    ended, ending = 0.0, -1  # the best path that is in the end state; a wave is named by 3 * last event + kind
    for event in range(count):
        opened[event], parents[event] = max(ended + resuming, 0.0), ending if ended + resuming > 0 else -1
        for couplet in range(len(couplets)):
            before, kind, law, last = couplets[couplet, 0], couplets[couplet, 1], gaps[couplet], event - 1
            last -= before == kind  # with no event between them, two like waves are one
            while last >= 0 and times[event] - times[last] <= law[3]:
                between = totals[event, AFTER_P + before] - totals[last + 1, AFTER_P + before]
                score = closed[last, before] + between + _log_duration(times[event] - times[last], law)
                if score > opened[event, kind]:
                    opened[event, kind], parents[event, kind] = score, 3 * last + before
                last -= 1
        for kind in range(3):
            if event and closed[event - 1, kind] > ended:
                ended, ending = closed[event - 1, kind], 3 * (event - 1) + kind
            first, law = event, widths[kind]
            while first >= 0 and times[event] - times[first] <= law[3]:
                within = totals[event + 1, kind] - totals[first, kind]
                score = opened[first, kind] + within + _log_duration(times[event] - times[first], law)
                if score > closed[event, kind]:
                    closed[event, kind], firsts[event, kind] = score, first
                first -= 1
    wave = int(np.argmax(closed)) if count and closed.max() > 0 else -1
    waves, found = np.empty((count, 3), np.int64), 0
    while wave >= 0:
        last, kind = divmod(wave, 3)
        waves[found, 0], waves[found, 1], waves[found, 2] = kind, firsts[last, kind], last
        wave, found = parents[firsts[last, kind], kind], found + 1
    return waves[:found][::-1].copy()
