"""The default segmenter: MLPs give each fingerprint its emissions, and the HMM is decoded in passes.

The first passes decode the QRS state alone, each seeing the beats that the one before chose. The last decodes the whole
chain of P, QRS, T and gaps, with the template of those beats in view.
"""

from dataclasses import dataclass
from typing import ClassVar, NamedTuple, Protocol

import numpy as np

from beatprint.core.fiducials import QRS, P, T
from beatprint.learning.onnx_model import OnnxModel, log_odds
from beatprint.preprocessing.lead import PreprocessedLead
from beatprint.transforms.conditioning import FS, running_median, running_quantile
from beatprint.waves.hmm import Path, Topology, decode
from beatprint.waves.pt_features import events_between, wave_features
from beatprint.waves.qrs_context import context_features
from beatprint.waves.qrs_features import QrsCandidates, local_features, prominent_events, prune_candidates
from beatprint.waves.template import AFTER, LocalTemplate

GAP = QRS  # the wave emission's third class takes the column that the QRS, already decided, leaves free
_CERTAIN = 100.0  # log odds
_CONSENSUS_BEATS, _CONSENSUS_SHARE, _CONSENSUS_RANGE = 6, 0.6, (-3.0, 0.5)
_CLEAR_P = (0.015, 0.035), (4.5, 2.0)  # at these levels of noise, the log odds of a clear P wave
# Rhythm is judged by the emissions, so the QRS chain only bounds the interval: no ventricle beats again within 0.18 s.
QRS_CHAIN = Topology(
    transitions=np.zeros((1, 1)),
    durations=np.array([[[0.8, np.inf, 0.18, 0.4]]]),
    log_start=np.zeros(1),
    longest_step_s=0.0,
)


class WaveCandidates(NamedTuple):
    """P and T waves in time order: the kind of each, and a sample near its middle."""

    kinds: np.ndarray
    samples: np.ndarray


class Segmenter(Protocol):
    """Finds the beats of a lead, and then the other waves."""

    def score_qrs(self, lead: PreprocessedLead) -> QrsCandidates:
        """Where the lead may have a QRS."""

    def wave_centres(self, lead: PreprocessedLead, template: LocalTemplate) -> WaveCandidates:
        """The P and T waves around the template's beats, of which there is at least one."""


def decode_qrs(candidates: QrsCandidates) -> np.ndarray:
    """The indices of the candidates on the best path of the QRS chain."""
    return decode(candidates.samples / FS, candidates.log_odds[:, None], QRS_CHAIN).firsts


def first_pass_candidates(lead: PreprocessedLead, emission: OnnxModel) -> QrsCandidates:
    """The first pass's candidates."""
    chosen = prominent_events(lead)
    against, probability = emission(local_features(lead, chosen)).T
    return prune_candidates(lead, QrsCandidates(lead.events[chosen], log_odds(probability, against)))


def refine_candidates(
    lead: PreprocessedLead, first_pass: QrsCandidates, emissions: tuple[OnnxModel, ...]
) -> QrsCandidates:
    """Weigh the first pass's candidates again, once for each emission."""
    candidates = first_pass
    for emission in emissions:
        features = context_features(lead, first_pass, candidates.log_odds, decode_qrs(candidates))
        against, probability = emission(features).T
        candidates = QrsCandidates(first_pass.samples, log_odds(probability, against))
    return candidates


def _p_wave_prior(log_odds: np.ndarray, samples: np.ndarray, template: LocalTemplate) -> np.ndarray:
    """What the beats around each event add to its odds of P. Atria that beat show a clear P in most intervals."""
    beats, noise = template.beats, running_median(np.append(template.residual_rms[:, AFTER], np.nan), _CONSENSUS_BEATS)
    gaps, best = np.searchsorted(beats, samples), np.full(len(beats) + 1, -_CERTAIN, np.float32)
    np.maximum.at(best, gaps, log_odds.astype(np.float32))
    if len(beats) > 2:
        best[[0, -1]] = np.nan  # the edges cut these intervals short
    shortfall = running_quantile(best, _CONSENSUS_BEATS, _CONSENSUS_SHARE) - np.interp(noise, *_CLEAR_P)
    return np.clip(shortfall, *_CONSENSUS_RANGE)[gaps]


@dataclass(frozen=True, eq=False)
class QrsDetector:
    """The QRS state's emission in each pass."""

    first_pass: OnnxModel
    refinements: tuple[OnnxModel, ...]

    def __call__(self, lead: PreprocessedLead) -> QrsCandidates:
        """Where the lead may have a QRS."""
        return refine_candidates(lead, first_pass_candidates(lead, self.first_pass), self.refinements)


@dataclass(frozen=True, eq=False)
class DiscriminativeSegmenter:
    """The emissions, and the topology of the whole chain."""

    kind: ClassVar[str] = "discriminative"
    detector: QrsDetector
    waves: OnnxModel
    topology: Topology

    def score_qrs(self, lead: PreprocessedLead) -> QrsCandidates:
        """Where the lead may have a QRS."""
        return self.detector(lead)

    def wave_centres(self, lead: PreprocessedLead, template: LocalTemplate) -> WaveCandidates:
        """The P and T waves around the template's beats."""
        chosen = events_between(lead, template.beats)
        posterior = self.waves(wave_features(lead, template, chosen))
        odds = np.full((len(chosen) + len(template.beats), 3), -np.inf)
        odds[: len(chosen), [P, T]] = log_odds(posterior[:, [P, T]], posterior[:, [GAP]])
        odds[: len(chosen), P] += _p_wave_prior(odds[: len(chosen), P], lead.events[chosen], template)
        odds[len(chosen) :, QRS] = _CERTAIN
        samples = np.append(lead.events[chosen], template.beats)
        order = np.argsort(samples, kind="stable")
        path = decode(samples[order] / FS, odds[order], self.topology)
        centres = _wave_centroids(path, samples[order], odds[order])
        return WaveCandidates(path.states[path.states != QRS], centres[path.states != QRS])


def _wave_centroids(path: Path, samples: np.ndarray, log_odds: np.ndarray) -> np.ndarray:
    """Return the mean sample of each wave's events, weighted by their probability of being that wave."""
    weights = 1 / (1 + np.exp(-log_odds))

    def sum_by_wave(values: np.ndarray) -> np.ndarray:
        totals = np.cumsum(np.vstack([np.zeros(values.shape[1]), values]), axis=0)
        return totals[path.lasts + 1, path.states] - totals[path.firsts, path.states]

    centroids = sum_by_wave(weights * samples[:, None]) / sum_by_wave(weights)
    return np.rint(centroids + 1e-3).astype(np.int64)  # the nudge keeps rounding errors from deciding a tie
