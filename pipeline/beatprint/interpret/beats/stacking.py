"""The second pass's features: the leads' own, pooled, and the first pass's answers for a beat and those around it."""

import numpy as np

from beatprint.interpret.beats.classes import ARTEFACT, F, N, Q, S, V
from beatprint.interpret.beats.classifier import BeatProbabilities
from beatprint.interpret.beats.cluster_features import CLUSTER_BEATS
from beatprint.interpret.beats.features import BeatFeatures
from beatprint.interpret.beats.morphology import log_pacing_spike
from beatprint.interpret.beats.rr_features import RrFeatures, prematurity_features
from beatprint.interpret.pooling import Pool
from beatprint.learning.onnx_model import Features
from beatprint.observe.preprocessing.windows import Columns, stack_features

_FIRST_PASS_ONLY = ("waveform.shape", "waveform.template")  # their mean over different leads means nothing
_EARLY = 0.1  # a log ratio
_NEIGHBOURS = (-2, -1, 1, 2)
_CLASS_BEATS = 20  # half-windows
_RHYTHM_BEATS = 8
_PACED_BEATS = 150
_ON_TIME_SCALE = 0.03  # log ratios to the pacing interval
_LATE_SCALE = 0.05
_PACED_SHARE = 0.25  # of the beats, from which the features of pacing have their full size


def second_pass_features(
    beats: BeatFeatures, pool: Pool, fused_rows: np.ndarray, by_lead: BeatProbabilities, states: np.ndarray
) -> Features:
    """Return a row for each beat, from all its leads. `states` are the rhythm model's probabilities there."""
    classes, rhythms = (pool.mean(probabilities)[fused_rows] for probabilities in by_lead)
    groups = {
        **{name: group for name, group in beats.first_pass_features.items() if name not in _FIRST_PASS_ONLY},
        "hearsay": stacked_features(beats, classes, rhythms),
        "prematurity": stack_features(_conducted_timing(beats.rr, classes)),
    }
    pooled = {name: pool.mean(group) for name, group in groups.items()}
    return {**pooled, "votes": pool.votes(by_lead.classes), "states": np.sqrt(states)}


def _conducted_timing(rr: RrFeatures, classes: np.ndarray) -> Columns:
    """Time each beat against the normal ones, and from the last conducted one, past an interpolated V beat."""
    ventricular = classes[:, V] + classes[:, F] + classes[:, ARTEFACT]
    timing = prematurity_features(rr, classes[:, N] + classes[:, Q], ventricular < 0.5)
    expected = rr.before - timing["prematurity"]
    after_ventricular = rr.by_lead.shifted(ventricular, -1)
    since_conducted = np.logaddexp(rr.before, rr.by_lead.shifted(rr.before, -1)) - expected
    earliness = np.where(after_ventricular > 0.5, since_conducted, timing["prematurity"])
    return timing | {"since_conducted": since_conducted * after_ventricular, "earliness": np.tanh(earliness / _EARLY)}


def stacked_features(beats: BeatFeatures, classes: np.ndarray, rhythms: np.ndarray) -> np.ndarray:
    """Return the first pass's probabilities for each beat, its cluster, its neighbours and the rhythm around it."""
    _, abnormal = np.hsplit(rhythms, [1])  # the first rhythm, sinus, follows from the others
    context = np.hstack(
        [
            beats.clusters.own_mean(classes, CLUSTER_BEATS),
            *(beats.by_lead.shifted(classes, by)[:, [N, S, V, Q]] for by in _NEIGHBOURS),
            beats.by_lead.running_mean(classes, _CLASS_BEATS),
            beats.by_lead.running_mean(abnormal, _RHYTHM_BEATS),
        ]
    )
    pacing = stack_features(pacing_features(beats, classes[:, Q]))
    return np.hstack([np.log(classes + 1e-3), np.sqrt(np.maximum(context, 0)), abnormal, pacing])


def pacing_features(beats: BeatFeatures, paced: np.ndarray) -> Columns:
    """Compare each beat's timing and spike with those of the beats around it that are probably paced.

    A paced beat fused with a conducted one looks almost normal, but keeps the pacemaker's time and spike.
    """
    weights = paced**2 + 1e-6
    mass = beats.by_lead.running_mean(weights, _PACED_BEATS)

    def against_paced(values: np.ndarray) -> np.ndarray:
        centred = values - beats.by_lead.median(values)  # for the precision of float32
        return centred - beats.by_lead.running_mean(centred * weights, _PACED_BEATS) / mass

    lateness = against_paced(beats.rr.before)
    spike = against_paced(log_pacing_spike(beats.profiles) + beats.column("log_amplitude"))
    on_time = np.exp(-np.abs(lateness) / _ON_TIME_SCALE)
    presence = np.minimum(mass / _PACED_SHARE, 1)
    return {
        "pacing_nearby": presence,
        "on_time": on_time * presence,
        "next_on_time": beats.by_lead.shifted(on_time, 1) * presence,
        "lateness": np.tanh(lateness / _LATE_SCALE) * presence,
        "spike": np.tanh(spike) * presence,
    }
