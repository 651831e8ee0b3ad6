"""The features that only the second pass has: the first pass's probabilities for a beat and for those around it."""

import numpy as np

from beatprint.interpret.beats.classes import N, Q, S, V
from beatprint.interpret.beats.cluster_features import CLUSTER_BEATS
from beatprint.interpret.beats.features import BeatFeatures
from beatprint.interpret.beats.morphology import log_pacing_spike
from beatprint.observe.preprocessing.windows import Columns, stack_features

_NEIGHBOURS = (-2, -1, 1, 2)
_CLASS_BEATS = 20  # half-windows
_RHYTHM_BEATS = 8
_PACED_BEATS = 150
_ON_TIME_SCALE = 0.03  # log ratios to the pacing interval
_LATE_SCALE = 0.05
_PACED_SHARE = 0.25  # of the beats, from which the features of pacing have their full size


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
