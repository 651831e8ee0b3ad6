"""Pool the records' counts into figures."""

from collections.abc import Iterable, Iterator
from typing import Any

from beatprint.core.rhythms import SCORED_RHYTHMS, VENTRICULAR_FIBRILLATION, VENTRICULAR_RUN
from beatprint.metrics.alarm_scores import alarm_metrics, other_signal_metrics
from beatprint.metrics.beat_scores import beat_metrics
from beatprint.metrics.calibration import calibration_error
from beatprint.metrics.compare import Counts
from beatprint.metrics.declined import declined_metrics
from beatprint.metrics.episode_scores import episode_metrics
from beatprint.metrics.interval_scores import interval_metrics
from beatprint.metrics.matching import ratio
from beatprint.metrics.rhythm_scores import RHYTHM_GROUPS, rhythm_metrics
from beatprint.metrics.run_scores import RUN_KINDS
from beatprint.metrics.strip_scores import strip_metrics
from beatprint.metrics.wave_scores import wave_metrics

COUNTS = ("n", "n_false", "claimed")  # the measures that are no estimates, and so have no interval

Key = tuple[str, str, str]  # kind, item and measure
Scores = dict[str, dict[str, dict[str, Any]]]  # by kind, item and measure: scores["beats"]["V"]["f1"]


def add_up(records: Iterable[Counts]) -> Counts:
    """Return the sum of each kind of counts, over the records that have it."""
    total: Counts = {}
    for record in records:
        for kind, counts in record.items():
            total[kind] = total.get(kind, 0) + counts
    return total


def scores_of(counts: Counts) -> Scores:
    """Return every figure that the counts give."""
    scores = {}
    if "confusion" in counts:
        scores["beats"] = beat_metrics(counts["confusion"])
        scores["beats"]["all"]["calibration_error"] = calibration_error(counts["calibration"])
    if "runs" in counts:
        scores["runs"] = episode_metrics(counts["runs"], RUN_KINDS)
        scores["run_overlap"] = episode_metrics(counts["run_overlap"], [VENTRICULAR_RUN])
    if "waves" in counts:
        scores["waves"] = wave_metrics(counts["waves"])
        scores["intervals"] = interval_metrics(counts["intervals"])
    if "rhythms" in counts:
        scores["rhythms"] = rhythm_metrics(counts["rhythms"])
        scores["episodes"] = episode_metrics(counts["episodes"], RHYTHM_GROUPS)
    if "fibrillation" in counts:
        scores["rhythms"] = {VENTRICULAR_FIBRILLATION: rhythm_metrics(counts["fibrillation"])[VENTRICULAR_FIBRILLATION]}
    if "alarms" in counts:
        scores["alarms"] = alarm_metrics(counts["alarms"])
    if "other_signals" in counts:
        scores["other_signals"] = other_signal_metrics(counts["other_signals"])
    if "verdicts" in counts:
        scores["strips"] = strip_metrics(counts["verdicts"], counts["findings"])
    if "rhythm_calibration" in counts:
        by_duration, by_episode = counts["rhythm_calibration"]
        scores["rhythm_confidence"] = {
            "by_duration": {"n": float(by_duration[:, 0].sum()), "calibration_error": calibration_error(by_duration)},
            "by_episode": {"n": int(by_episode[:, 0].sum()), "calibration_error": calibration_error(by_episode)},
        }
    if "claimed_s" in counts:
        scores["declined"] = declined_metrics(counts["claimed_s"], counts["unclassified"])
    return scores


def each_score(scores: Scores) -> Iterator[tuple[Key, Any]]:
    """Each figure as ((kind, item, measure), value)."""
    for kind, items in scores.items():
        for item, measures in items.items():
            for measure, value in measures.items():
                yield (kind, item, measure), value


def overall_score(scores: Scores) -> tuple[str, float]:
    """Return the one figure by which a record is ranked, and its name. It is a share, and more is better."""
    if "beats" in scores:
        return "accuracy", scores["beats"]["all"]["accuracy"]
    if "waves" in scores:
        return "strict F1", scores["waves"]["all"]["strict_f1"]
    for kind in ("strips", "alarms"):
        if kind in scores:
            return f"{kind} right", scores[kind]["all"]["right"]
    marked = [row for name, row in scores.get("rhythms", {}).items() if name in SCORED_RHYTHMS and row["n"]]
    right_s = sum(row["se"] * row["n"] for row in marked)
    return "time right", ratio(right_s, sum(row["n"] for row in marked))
