"""The default segmenter: perceptrons give each fingerprint its emissions, and the HMM is decoded in rounds.

The first rounds decode the QRS state alone, each seeing the beats that the one before chose. The last decodes the whole
chain of P, QRS, T and gaps, with the echo of those beats in view.
"""

from dataclasses import dataclass
from typing import ClassVar, NamedTuple, Protocol

import numpy as np

from beatprint.core.fiducials import QRS, P, T
from beatprint.learning.onnx_model import OnnxModel, log_odds
from beatprint.preprocessing.lead import PreprocessedLead
from beatprint.transforms.conditioning import FS, running_median, running_quantile
from beatprint.waves.hmm import Topology, decode
from beatprint.waves.pt_features import events_between, wave_features
from beatprint.waves.qrs_features import (
    QrsCandidates,
    context_features,
    local_features,
    prominent_events,
    prune_candidates,
)
from beatprint.waves.template import LocalTemplate

GAP = QRS  # the wave emission's third class takes the column that the QRS, already decided, leaves free
_CERTAIN = 100.0
_CONSENSUS_BEATS, _CONSENSUS_SHARE, _CONSENSUS_RANGE = 6, 0.6, (-3.0, 0.5)
_CLEAR_P = (0.015, 0.035), (4.5, 2.0)  # at these levels of noise, the log odds of a clear P wave
# Rhythm is judged by the emissions, so the QRS chain only bounds the interval: no ventricle beats again within 0.18 s.
QRS_CHAIN = Topology(np.zeros((1, 1)), np.array([[[0.8, np.inf, 0.18, 0.4]]]), np.zeros(1), longest_step_s=0.0)


class WaveCandidates(NamedTuple):
    """P and T waves in time order: the kind of each, and a sample near its middle."""

    kinds: np.ndarray
    samples: np.ndarray


class Segmenter(Protocol):
    """Finds the beats of a lead, and then the other waves."""

    def score_qrs(self, lead: PreprocessedLead) -> QrsCandidates:
        """Where the lead may have a QRS."""

    def wave_centres(self, lead: PreprocessedLead, echo: LocalTemplate) -> WaveCandidates:
        """The P and T waves around the echo's beats, of which there is at least one."""


def decode_qrs(evidence: QrsCandidates) -> np.ndarray:
    """The indices of the candidates on the best path of the QRS chain."""
    return decode(evidence.samples / FS, evidence.log_odds[:, None], QRS_CHAIN).firsts


def local_evidence(lead: PreprocessedLead, emission: OnnxModel) -> QrsCandidates:
    """The first round's candidates."""
    chosen = prominent_events(lead)
    against, probability = emission(local_features(lead, chosen)).T
    return prune_candidates(lead, QrsCandidates(lead.events[chosen], log_odds(probability, against)))


def revised_evidence(lead: PreprocessedLead, local: QrsCandidates, emissions: tuple[OnnxModel, ...]) -> QrsCandidates:
    """Weigh the first round's candidates again, once for each emission."""
    evidence = local
    for emission in emissions:
        against, probability = emission(context_features(lead, local, evidence.log_odds, decode_qrs(evidence))).T
        evidence = QrsCandidates(local.samples, log_odds(probability, against))
    return evidence


def _p_wave_prior(log_odds: np.ndarray, samples: np.ndarray, echo: LocalTemplate) -> np.ndarray:
    """What the beats around each event add to its odds of P. Atria that beat show a clear P in most intervals."""
    beats, noise = echo.beats, running_median(np.append(echo.noise[:, 1], np.nan), _CONSENSUS_BEATS)
    gaps, best = np.searchsorted(beats, samples), np.full(len(beats) + 1, -_CERTAIN, np.float32)
    np.maximum.at(best, gaps, log_odds.astype(np.float32))
    if len(beats) > 2:
        best[[0, -1]] = np.nan  # the edges cut these intervals short
    shortfall = running_quantile(best, _CONSENSUS_BEATS, _CONSENSUS_SHARE) - np.interp(noise, *_CLEAR_P)
    return np.clip(shortfall, *_CONSENSUS_RANGE)[gaps]


@dataclass(frozen=True, eq=False)
class QrsDetector:
    """The QRS state's emission in each round."""

    local: OnnxModel
    revisions: tuple[OnnxModel, ...]

    def __call__(self, lead: PreprocessedLead) -> QrsCandidates:
        """Where the lead may have a QRS."""
        return revised_evidence(lead, local_evidence(lead, self.local), self.revisions)


@dataclass(frozen=True, eq=False)
class DiscriminativeSegmenter:
    """The emissions, and the topology of the whole chain."""

    kind: ClassVar[str] = "discriminative"
    finder: QrsDetector
    waves: OnnxModel
    topology: Topology

    def score_qrs(self, lead: PreprocessedLead) -> QrsCandidates:
        """Where the lead may have a QRS."""
        return self.finder(lead)

    def wave_centres(self, lead: PreprocessedLead, echo: LocalTemplate) -> WaveCandidates:
        """The P and T waves around the echo's beats."""
        chosen = events_between(lead, echo.beats)
        posterior = self.waves(wave_features(lead, echo, chosen))
        odds = np.full((len(chosen) + len(echo.beats), 3), -np.inf)
        odds[: len(chosen), [P, T]] = log_odds(posterior[:, [P, T]], posterior[:, [GAP]])
        odds[: len(chosen), P] += _p_wave_prior(odds[: len(chosen), P], lead.events[chosen], echo)
        odds[len(chosen) :, QRS] = _CERTAIN
        samples = np.append(lead.events[chosen], echo.beats)
        order = np.argsort(samples, kind="stable")
        samples, odds = samples[order], odds[order]
        states, firsts, lasts = decode(samples / FS, odds, self.topology)
        weights = 1 / (1 + np.exp(-odds))
        mass, moment = (
            np.cumsum(np.vstack([np.zeros(3), part]), axis=0) for part in (weights, weights * samples[:, None])
        )
        centres = (moment[lasts + 1, states] - moment[firsts, states]) / (
            mass[lasts + 1, states] - mass[firsts, states]
        )
        return WaveCandidates(states[states != QRS], np.rint(centres[states != QRS] + 1e-3).astype(np.int64))
