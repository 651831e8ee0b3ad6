"""Work out what a list of answers says of each beat, and of the signal."""

from bisect import bisect_left, insort
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from beatprint.core.answers import ANSWER_LABELS, Answer
from beatprint.core.spans import merge_spans
from beatprint.interpret.beats.classes import ARTEFACT

SAME_BEAT_S = 0.1
UNANSWERED = -1


@dataclass(frozen=True, eq=False)
class Placed:
    """Answers by beat, each as an index into `ANSWER_LABELS`.

    Attributes
    ----------
    own, by_family : int arrays with a row for each model-labelled beat
        The answer for the beat itself, and for its family; or `UNANSWERED`.
    in_noise : bool array
        Which of those beats were marked as noise, and not answered since.
    added : dict
        The class of each new beat, by its sample.
    noise : int array
        Sorted, disjoint rows of (start, stop).
    """

    own: np.ndarray
    by_family: np.ndarray
    in_noise: np.ndarray
    added: dict[int, int]
    noise: np.ndarray

    @property
    def classes(self) -> np.ndarray:
        """Each beat's answer. Its own outranks its family's."""
        return np.where(self.own == UNANSWERED, self.by_family, self.own)


def place_answers(answers: Sequence[Answer], beats: pd.DataFrame, fs: float) -> Placed:
    """Give each answer in turn to the nearest beat within 100 ms, or add a beat. A later answer replaces an earlier."""
    samples = beats["sample"].to_numpy(np.int64)
    families = beats["family"].to_numpy(float, na_value=np.nan)
    own = np.full(len(samples), UNANSWERED)
    by_family = own.copy()
    in_noise = np.zeros(len(samples), bool)
    added: dict[int, int] = {}
    noise = []
    listed = samples.tolist()  # the beats that there are by now
    for answer in answers:
        if answer.stop is not None:
            noise.append((answer.sample, answer.stop))
            in_noise[(samples >= answer.sample) & (samples < answer.stop)] = True
            added = {sample: label for sample, label in added.items() if not answer.sample <= sample < answer.stop}
            del listed[bisect_left(listed, answer.sample) : bisect_left(listed, answer.stop)]
            continue

        label = ANSWER_LABELS.index(answer.label)
        sample = _nearest(listed, answer.sample, SAME_BEAT_S * fs)
        if sample is None:
            sample = answer.sample
            insort(listed, sample)
        if label == ARTEFACT:
            del listed[bisect_left(listed, sample)]

        row = np.searchsorted(samples, sample)
        if row < len(samples) and samples[row] == sample:
            own[row] = label
            in_noise[row] = False
            if answer.whole_family:
                by_family[families == families[row]] = label
        elif label == ARTEFACT:
            added.pop(sample, None)
        else:
            added[sample] = label
    return Placed(own, by_family, in_noise, added, merge_spans(np.array(sorted(noise), np.int64).reshape(-1, 2)))


def _nearest(listed: list[int], sample: int, reach: float) -> int | None:
    after = bisect_left(listed, sample)
    near = [other for other in listed[max(after - 1, 0) : after + 1] if abs(other - sample) <= reach]
    return min(near, key=lambda other: abs(other - sample), default=None)
