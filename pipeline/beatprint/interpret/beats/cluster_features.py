"""Features of a beat's cluster: what its members have in common, and whether a beat lies between two clusters."""

import numpy as np

from beatprint.interpret.beats.clusters import Clusters
from beatprint.observe.preprocessing.windows import Columns, stack_features

# Half-windows, in members of a cluster.
TEMPLATE_BEATS = 12
CLUSTER_BEATS = 40
_HISTORY_BEATS = 1500
# And in beats of any cluster.
_NEAR_BEATS = 15
_WIDE_BEATS = 400

_STEADY_SCALE = 0.015  # of the change in log RR interval
_SOFT_MAXIMUM = 5  # the power of a mean that leans towards the longest intervals
_FUSION_RANGE = (-0.5, 1.5)


def cluster_features(
    clusters: Clusters, evidence: Columns, pr_s: np.ndarray, log_rr: np.ndarray, is_dominant: np.ndarray
) -> Columns:
    """Average each beat's evidence, which includes ``has_p``, over its cluster, and say how the cluster behaves.

    A conducted cluster has a steady PR interval, and a paced one a steady rate.
    """
    repeats = clusters.numbers == clusters.by_lead.shifted(clusters.numbers, -1)
    steady = repeats * np.exp(-np.abs(log_rr - clusters.by_lead.shifted(log_rr, -1)) / _STEADY_SCALE)
    reported = evidence | {"repeats": repeats, "steady": steady}
    averaged = reported | {"pr": pr_s, "pr_squared": pr_s * pr_s, "rr": log_rr, "rr_squared": log_rr * log_rr}
    mean = dict(zip(averaged, clusters.own_mean(stack_features(averaged), CLUSTER_BEATS).T, strict=True))

    p_share = mean["has_p"] + 1e-3  # the PR interval is zero where there is no P wave
    pr_variance = mean["pr_squared"] / p_share - (mean["pr"] / p_share) ** 2
    rr_variance = mean["rr_squared"] - mean["rr"] ** 2
    return {
        **{name: mean[name] for name in reported},
        "pr_spread": np.abs(pr_variance) ** 0.25,
        "rr_spread": np.abs(rr_variance) ** 0.25,
        "rr_against_cluster": log_rr - mean["rr"],
        "log_share_near": np.log(clusters.share(_NEAR_BEATS)),
        "log_share_wide": np.log(clusters.share(_WIDE_BEATS)),
        "is_dominant": is_dominant,
    }


def cluster_history_features(clusters: Clusters, log_rr: np.ndarray, has_p: np.ndarray) -> Columns:
    """Return whether a beat's shape is seen, within many minutes, at slower rates and after P waves.

    That of a supraventricular tachycardia is, however wide; that of a ventricular one is not.
    """
    means = clusters.own_mean(np.column_stack([np.exp(_SOFT_MAXIMUM * log_rr.clip(max=0.3)), has_p]), _HISTORY_BEATS)
    return {"slower_elsewhere": np.log(means[:, 0] + 1e-5) / _SOFT_MAXIMUM - log_rr, "p_elsewhere": means[:, 1]}


def fusion_features(clusters: Clusters, qrs: np.ndarray, dominant_qrs: np.ndarray, ventricular: np.ndarray) -> Columns:
    """Project each QRS onto the line from the dominant QRS to the patient's commonest ventricular one.

    A fusion beat lies on that line, part of the way along. `ventricular` is each beat's probability of being V; the
    features fade to zero where no cluster is likely to be.
    """
    ventricular_cluster = clusters.heaviest(ventricular + 1e-9)
    means = ventricular_cluster.mean(np.column_stack([qrs, ventricular]), ventricular, TEMPLATE_BEATS)
    ventricular_qrs, confidence = np.hsplit(means, [qrs.shape[1]])
    confidence = confidence.ravel()

    axis = ventricular_qrs - dominant_qrs
    departure = qrs - dominant_qrs
    axis_energy = _row_dot(axis, axis)
    projection = _row_dot(axis, departure)
    share = projection / (axis_energy + 1e-4)
    cosine = projection / np.sqrt(axis_energy * _row_dot(departure, departure) + 1e-8)
    return {
        "fusion_share": share.clip(*_FUSION_RANGE) * confidence,
        "fusion_cosine": cosine * confidence,
        "fusion_confidence": confidence,
    }


def _row_dot(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return np.einsum("nk,nk->n", a, b)
