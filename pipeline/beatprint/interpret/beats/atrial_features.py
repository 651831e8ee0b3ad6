"""Features of the atria: whether P waves come regularly, and whether a beat's P wave is the sinus node's."""

import numpy as np

from beatprint.interpret.beats.clusters import Members
from beatprint.interpret.beats.morphology import compare_waveforms, log_size
from beatprint.interpret.beats.rr_features import RrFeatures, fill_unknown
from beatprint.observe.preprocessing.windows import LOG_ODDS_SCALE, Columns, stack_features
from beatprint.observe.profiles import COLUMN, GROUP
from beatprint.transforms.running import Ragged

_NOISE_FLOOR = 2e-3  # in beat amplitudes
_NEAR_BEATS = 4  # half-windows
_WIDE_BEATS = 25
_SIDE_BEATS = 6  # from a beat to the middle of a near window that lies wholly on one side of it
_SINUS_BEATS = 150
_MEDIAN_BEATS = 2
_SLOW_SCALE = 0.06  # a beat's weight as a slow one falls by a factor e for this much less log RR interval
_STEADY_PR_S = 0.02
_SAME_INTERVAL = 0.12  # a log ratio
_SAME_SIZE = 0.5  # by which the gain of a like P wave may differ from 1
_CLEAR_OF_QRS_S = 0.17
_CLEAR_OF_T_S = 0.6
_MIN_P_SHARE = 0.02  # keeps the mean PR interval finite where no beat has a P wave


def atrial_activity_features(profiles: np.ndarray, waveforms: np.ndarray, by_lead: Ragged) -> Columns:
    """Return whether P waves come and stay alike, near each beat and on each side of it, and how noisy it is there.

    In fibrillation the segment before the QRS differs from beat to beat; in flutter it holds several waves.
    """
    p_waves = np.ascontiguousarray(waveforms[:, GROUP["p"]])
    p_size = log_size(profiles, "p")
    noise_before = np.log(profiles[:, COLUMN["noise_before"]] + _NOISE_FLOOR)
    noise_after = np.log(profiles[:, COLUMN["noise_after"]] + _NOISE_FLOOR)

    def distance_from(lag: int) -> np.ndarray:
        return compare_waveforms(p_waves, by_lead.shifted(p_waves, -lag), "late_p")["late_p"].distance

    evidence = {
        "p_change": np.minimum(distance_from(1), distance_from(2)),  # in bigeminy, every second beat is alike
        "has_p": profiles[:, COLUMN["has_p"]],
        "noise_over_p": noise_before - p_size,
        "noise": noise_before,
        "extra_p": profiles[:, COLUMN["p_count"]] > 1,
        "p_correlation": profiles[:, COLUMN["p_correlation"]],
    }
    stacked = stack_features(evidence)
    near = dict(zip(evidence, by_lead.running_mean(stacked, _NEAR_BEATS).T, strict=True))
    wide = dict(zip(evidence, by_lead.running_mean(stacked, _WIDE_BEATS).T, strict=True))
    return {
        **{f"near_{name}": values for name, values in near.items()},
        **{f"wide_{name}": values for name, values in wide.items()},
        "p_change_before": by_lead.shifted(near["p_change"], -_SIDE_BEATS),
        "has_p_before": by_lead.shifted(near["has_p"], -_SIDE_BEATS),
        "p_change_after": by_lead.shifted(near["p_change"], _SIDE_BEATS),
        "has_p_after": by_lead.shifted(near["has_p"], _SIDE_BEATS),
        "noise_before": noise_before,
        "noise_after": noise_after,
        "p_size": p_size,
        "qrs_distance": np.sqrt(1.001 - profiles[:, COLUMN["qrs_correlation"]]),
    }


def atrial_pace_features(profiles: np.ndarray, rr: RrFeatures) -> Columns:
    """Return the atria's own pace, and how steadily the last P wave leads to the beat, however long that takes.

    When conduction returns after a block, the beats come sooner but the P waves do not.
    """
    by_lead = rr.by_lead
    last_p_s = profiles[:, COLUMN["last_p_s"]]
    p_to_p_s = profiles[:, COLUMN["p_to_p_s"]]
    has_p = last_p_s > 0
    log_pp = np.log(np.where(p_to_p_s > 0, p_to_p_s, np.nan))
    usual_last_p_s = by_lead.running_median(np.where(has_p, last_p_s, np.nan), _NEAR_BEATS)
    midway_s = np.exp(rr.before) / 2 - last_p_s  # after the beat before
    shows_midway = has_p & (midway_s > _CLEAR_OF_QRS_S)
    midway_likeness = shows_midway * profiles[:, COLUMN["midway_p_correlation"]] ** 2
    midway_gain = shows_midway * profiles[:, COLUMN["midway_p_gain"]]
    midway_fit = 1 - np.sqrt(1.001 - midway_likeness)
    evidence = {
        "midway_time": shows_midway * np.minimum(midway_s, _CLEAR_OF_T_S),
        "midway_fit": midway_fit,
        "midway_match": midway_fit * np.exp(-np.square((midway_gain - 1) / _SAME_SIZE)),
        "midway_gain": midway_gain,
        "is_steady": has_p * np.exp(-np.abs(last_p_s - fill_unknown(usual_last_p_s)) / _STEADY_PR_S),
        "last_p": np.sqrt(last_p_s),
        "last_p_log_odds": profiles[:, COLUMN["last_p_log_odds"]] / LOG_ODDS_SCALE,
        "is_one_to_one": fill_unknown(np.exp(-np.abs(log_pp - rr.before) / _SAME_INTERVAL)),
        "is_two_to_one": fill_unknown(np.exp(-np.abs(log_pp + np.log(2) - rr.before) / _SAME_INTERVAL)),
        "pace_change": np.sqrt(fill_unknown(np.abs(log_pp - by_lead.shifted(log_pp, -1)), 0.5)),
    }
    near = by_lead.running_mean(stack_features(evidence), _NEAR_BEATS)
    is_slow = np.exp(np.minimum(rr.before - rr.slow, 0) / _SLOW_SCALE)
    blocked = by_lead.running_mean(is_slow * evidence["is_two_to_one"], _SINUS_BEATS)
    return {
        **evidence,
        **{f"near_{name}": values for name, values in zip(evidence, near.T, strict=True)},
        "pace_against_near": fill_unknown(log_pp - by_lead.running_median(log_pp, _SIDE_BEATS)).clip(-1, 1),
        "pace_against_slow": fill_unknown(log_pp - by_lead.running_quantile(log_pp, _WIDE_BEATS, 0.8)).clip(-1, 1),
        "slow_beats_are_blocked": blocked / (by_lead.running_mean(is_slow, _SINUS_BEATS) + 1e-3),
        "is_half_of_slow": np.exp(-np.abs(rr.before + np.log(2) - rr.slow) / _SAME_INTERVAL),
    }


def sinus_p_features(
    profiles: np.ndarray,
    waveforms: np.ndarray,
    rr: RrFeatures,
    dominant: Members,
    normal_weight: np.ndarray,
) -> Columns:
    """Compare each P wave with that of the slow dominant beats, and with that of the fast ones.

    In a long ectopic run the commonest P wave is the ectopic one; the sinus P is that of the slow beats.
    """
    slowness = np.exp(np.minimum(rr.before - rr.slow, 0) / _SLOW_SCALE)
    slow_weight = normal_weight * slowness
    fast_weight = (1 - slowness) ** 4

    # The two numbers ride behind the P window, so that one pass averages all three.
    own = np.column_stack([waveforms[:, GROUP["p"]], profiles[:, [COLUMN["has_p"], COLUMN["pr_s"]]]])
    slow = dominant.mean(own, slow_weight, _SINUS_BEATS)
    fast = dominant.mean(own, fast_weight, _SINUS_BEATS)
    slow_has_p, slow_pr_s = slow[:, GROUP["p"].stop :].T
    fast_has_p, fast_pr_s = fast[:, GROUP["p"].stop :].T
    pr_change_s = slow_pr_s / (slow_has_p + _MIN_P_SHARE) - fast_pr_s / (fast_has_p + _MIN_P_SHARE)

    against_slow = compare_waveforms(own, slow, "p", "late_p")
    distance = against_slow["late_p"].distance
    fast_against_slow = compare_waveforms(fast, slow, "late_p")["late_p"]
    return {
        "whole_p_from_sinus": against_slow["p"].distance,
        "p_from_sinus": distance,
        "p_over_sinus": against_slow["late_p"].log_ratio,
        "sinus_p_scatter": dominant.mean(distance[:, None], slow_weight, _SINUS_BEATS).ravel(),
        "near_p_from_sinus": rr.by_lead.running_median(distance, _MEDIAN_BEATS),
        "fast_p_from_sinus": fast_against_slow.distance,
        "fast_p_over_sinus": fast_against_slow.log_ratio,
        "slow_has_p": slow_has_p,
        "fast_has_p": fast_has_p,
        "fast_pr_change": np.sqrt(np.abs(pr_change_s)),
        "p_from_fast": compare_waveforms(own, fast, "late_p")["late_p"].distance,
    }
