"""Scores for short strips that have one reference class each, and may belong to groups within it.

Our verdict on a strip is the name that covers most of it. Both kinds of counts have a row for each of `STRIP_CLASSES`
and then for each of `STRIP_GROUPS`, and add up over strips.
"""

from collections.abc import Collection

import numpy as np

from beatprint.core.annotations import Annotations
from beatprint.core.rhythms import (
    ATRIAL_FIBRILLATION,
    ATRIAL_FLUTTER,
    AV_BLOCK,
    OTHER_RHYTHM,
    PACED,
    SINUS,
    SUPRAVENTRICULAR_RUN,
    UNDETERMINED,
)
from beatprint.metrics.matching import detection_metrics, ratio
from beatprint.metrics.rhythm_scores import CLAIMED, DECLINED

NOISY_STRIP = "noisy"
STRIP_RHYTHMS = (SINUS, ATRIAL_FIBRILLATION, ATRIAL_FLUTTER, SUPRAVENTRICULAR_RUN, AV_BLOCK, PACED)
STRIP_CLASSES = (*STRIP_RHYTHMS, OTHER_RHYTHM, NOISY_STRIP)
PLAIN_SINUS = "plain_sinus"  # without ectopic beats, as are the next two
SINUS_ARRHYTHMIA = "sinus_arrhythmia"
LONG_PR = "long_pr"
ATRIAL_ECTOPY = "atrial_ectopy"  # in sinus rhythm
VENTRICULAR_ECTOPY = "ventricular_ectopy"  # in any rhythm
STRIP_GROUPS = (PLAIN_SINUS, SINUS_ARRHYTHMIA, LONG_PR, ATRIAL_ECTOPY, VENTRICULAR_ECTOPY)
FINDINGS = ("alarm", "with_v", "with_v_or_f", "with_s", "with_pr", "q_share")

_ROWS = (*STRIP_CLASSES, *STRIP_GROUPS)
_RIGHT_VERDICTS = {name: (name,) for name in STRIP_RHYTHMS} | {NOISY_STRIP: DECLINED}


def count_verdict(strip_class: str, claimed_s: np.ndarray, groups: Collection[str] = ()) -> np.ndarray:
    """Return one strip's counts with a column for each of `CLAIMED`, given the seconds of each."""
    counts = np.zeros((len(_ROWS), len(CLAIMED)), int)
    counts[np.isin(_ROWS, [strip_class, *groups]), claimed_s.argmax()] = 1
    return counts


def count_findings(
    strip_class: str, found: Annotations, groups: Collection[str] = (), beats_with_pr: int = 0
) -> np.ndarray:
    """Return one strip's counts with a column for each of `FINDINGS`."""
    classes = found.classes
    findings = {
        "alarm": any(episode.name not in (SINUS, UNDETERMINED) for episode in found.rhythms),
        "with_v": "V" in classes,
        "with_v_or_f": "V" in classes or "F" in classes,
        "with_s": "S" in classes,
        "with_pr": beats_with_pr > len(classes) / 2,
        "q_share": np.count_nonzero(classes == "Q") / max(len(classes), 1),
    }
    counts = np.zeros((len(_ROWS), len(FINDINGS)))
    counts[np.isin(_ROWS, [strip_class, *groups])] = [findings[name] for name in FINDINGS]
    return counts


def strip_metrics(verdicts: np.ndarray, findings: np.ndarray) -> dict[str, dict[str, float]]:
    """Return for each class and group `n`, and the shares of its strips with each verdict and finding.

    Each rhythm but sinus also has the rates of its detection. "all" pools the classes.
    """
    all_verdicts = verdicts[: len(STRIP_CLASSES)].sum(axis=0)
    all_strips = int(all_verdicts.sum())
    scores = {}
    for name, row, sums in zip(_ROWS, verdicts, findings, strict=True):
        strips = int(row.sum())
        if not strips:
            continue
        scores[name] = {"n": strips, "as_sinus": _share(row, (SINUS,)), "as_af": _share(row, (ATRIAL_FIBRILLATION,))}
        scores[name]["declined"] = _share(row, DECLINED)
        if name in _RIGHT_VERDICTS:
            scores[name]["right"] = _share(row, _RIGHT_VERDICTS[name])
        scores[name] |= dict(zip(FINDINGS, (sums / strips).tolist(), strict=True))
        if name in STRIP_RHYTHMS and name != SINUS:
            hits = int(row[CLAIMED.index(name)])
            claimed = int(all_verdicts[CLAIMED.index(name)])
            scores[name] |= detection_metrics(hits, strips, claimed)
            scores[name]["specificity"] = 1 - ratio(claimed - hits, all_strips - strips)

    judged = [row for row in scores.values() if "right" in row]
    right = ratio(sum(row["right"] * row["n"] for row in judged), sum(row["n"] for row in judged))
    return scores | {"all": {"n": all_strips, "right": right, "declined": _share(all_verdicts, DECLINED)}}


def _share(verdicts: np.ndarray, names: tuple[str, ...]) -> float:
    return ratio(sum(verdicts[CLAIMED.index(name)] for name in names), verdicts.sum())
