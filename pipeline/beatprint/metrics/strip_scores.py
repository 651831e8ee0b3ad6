"""Scores for short strips that have one reference class each.

Our verdict on a strip is the name that covers most of it. Both kinds of counts have a row for each of `STRIP_CLASSES`,
and add up over strips.
"""

import numpy as np

from beatprint.core.annotations import Annotations
from beatprint.core.rhythms import (
    ATRIAL_FIBRILLATION,
    ATRIAL_FLUTTER,
    OTHER_RHYTHM,
    SINUS,
    SUPRAVENTRICULAR_RUN,
    UNDETERMINED,
)
from beatprint.metrics.matching import detection_metrics, ratio
from beatprint.metrics.rhythm_scores import CLAIMED, DECLINED

NOISY_STRIP = "noisy"
STRIP_RHYTHMS = (SINUS, ATRIAL_FIBRILLATION, ATRIAL_FLUTTER, SUPRAVENTRICULAR_RUN)
STRIP_CLASSES = (*STRIP_RHYTHMS, OTHER_RHYTHM, NOISY_STRIP)
FINDINGS = ("alarm", "with_v", "with_s", "q_share")
_RIGHT_VERDICTS = {name: (name,) for name in STRIP_RHYTHMS} | {NOISY_STRIP: DECLINED}


def count_verdict(strip_class: str, claimed_s: np.ndarray) -> np.ndarray:
    """Return one strip's counts with a column for each of `CLAIMED`, given the seconds of each."""
    counts = np.zeros((len(STRIP_CLASSES), len(CLAIMED)), int)
    counts[STRIP_CLASSES.index(strip_class), claimed_s.argmax()] = 1
    return counts


def count_findings(strip_class: str, found: Annotations) -> np.ndarray:
    """Return one strip's counts with a column for each of `FINDINGS`."""
    alarm = any(episode.name not in (SINUS, UNDETERMINED) for episode in found.rhythms)
    q_share = np.count_nonzero(found.classes == "Q") / max(len(found.classes), 1)
    counts = np.zeros((len(STRIP_CLASSES), len(FINDINGS)))
    counts[STRIP_CLASSES.index(strip_class)] = [alarm, "V" in found.classes, "S" in found.classes, q_share]
    return counts


def strip_metrics(verdicts: np.ndarray, findings: np.ndarray) -> dict[str, dict[str, float]]:
    """Return for each class `n`, and the shares of its strips with each verdict and finding; "all" pools them.

    Fibrillation also has `se`, `ppv` and `f1`, in which a strip of flutter that we call fibrillation is not false.
    """
    scores = {}
    for name, row, sums in zip(STRIP_CLASSES, verdicts, findings, strict=True):
        strips = int(row.sum())
        if not strips:
            continue
        scores[name] = {"n": strips, "as_sinus": _share(row, (SINUS,)), "as_af": _share(row, (ATRIAL_FIBRILLATION,))}
        scores[name]["declined"] = _share(row, DECLINED)
        if name in _RIGHT_VERDICTS:
            scores[name]["right"] = _share(row, _RIGHT_VERDICTS[name])
        scores[name] |= dict(zip(FINDINGS, (sums / strips).tolist(), strict=True))

    if ATRIAL_FIBRILLATION in scores:
        called_af = dict(zip(STRIP_CLASSES, verdicts[:, CLAIMED.index(ATRIAL_FIBRILLATION)].tolist(), strict=True))
        claimed = sum(called_af.values()) - called_af[ATRIAL_FLUTTER]
        marked = scores[ATRIAL_FIBRILLATION]["n"]
        scores[ATRIAL_FIBRILLATION] |= detection_metrics(called_af[ATRIAL_FIBRILLATION], marked, claimed)
    scores["all"] = {"n": int(verdicts.sum()), "declined": _share(verdicts.sum(axis=0), DECLINED)}
    return scores


def _share(verdicts: np.ndarray, names: tuple[str, ...]) -> float:
    return ratio(sum(verdicts[CLAIMED.index(name)] for name in names), verdicts.sum())
