"""Work out what a list of answers says of each beat, and of the signal."""

from bisect import bisect_left, insort
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from beatprint.core.answers import ANSWER_LABELS, WAVE_POINTS, Answer
from beatprint.core.rhythms import NOISE
from beatprint.core.spans import merge_spans
from beatprint.interpret.beats.classes import ARTEFACT
from beatprint.observe.waves.alignment import nearest

SAME_BEAT_S = 0.1
UNANSWERED = -1
_NO_BEAT_THERE = "no beat lies within 100 ms"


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
        The class of each new beat, by its sample; `UNANSWERED` for one that a renamed stretch brought out.
    noise : int array
        Sorted, disjoint rows of (start, stop).
    moves : list
        The answers about waves, each with the sample of its beat.
    unfit : dict
        The answers that found nothing to change, each with the reason.
    """

    own: np.ndarray
    by_family: np.ndarray
    in_noise: np.ndarray
    added: dict[int, int]
    noise: np.ndarray
    moves: list[tuple[Answer, int]]
    unfit: dict[Answer, str]

    @property
    def classes(self) -> np.ndarray:
        """Each beat's answer. Its own outranks its family's."""
        return np.where(self.own == UNANSWERED, self.by_family, self.own)


def place_answers(answers: Sequence[Answer], beats: pd.DataFrame, uncovered: np.ndarray, fs: float) -> Placed:
    """Give each answer in turn to the nearest beat within 100 ms, or add a beat. A later answer replaces an earlier."""
    samples = beats["sample"].to_numpy(np.int64)
    families = beats["family"].to_numpy(float, na_value=np.nan)
    own = np.full(len(samples), UNANSWERED)
    by_family = own.copy()
    in_noise = np.zeros(len(samples), bool)
    _, distances = nearest(uncovered, samples)
    added = dict.fromkeys(uncovered[distances > SAME_BEAT_S * fs].astype(int).tolist(), UNANSWERED)
    noise = []
    moves = []
    unfit = {}
    listed = sorted([*samples.tolist(), *added])  # the beats that there are by now
    for answer in answers:
        if answer.label == NOISE and answer.stop is not None:
            noise.append((answer.sample, answer.stop))
            in_noise[(samples >= answer.sample) & (samples < answer.stop)] = True
            added = {sample: label for sample, label in added.items() if not answer.sample <= sample < answer.stop}
            del listed[bisect_left(listed, answer.sample) : bisect_left(listed, answer.stop)]
            continue

        near = _nearest(listed, answer.sample, SAME_BEAT_S * fs)
        if answer.label in WAVE_POINTS:
            if near is None:
                unfit[answer] = _NO_BEAT_THERE
            else:
                moves.append((answer, near))
            continue

        label = ANSWER_LABELS.index(answer.label)
        sample = answer.sample if near is None else near
        if near is None:
            insort(listed, sample)
        if label == ARTEFACT:
            del listed[bisect_left(listed, sample)]

        row = np.searchsorted(samples, sample)
        if row < len(samples) and samples[row] == sample:
            own[row] = label
            in_noise[row] = False
            if answer.whole_family:
                by_family[families == families[row]] = label
        elif label != ARTEFACT:
            added[sample] = label
        elif added.pop(sample, None) is None:
            unfit[answer] = _NO_BEAT_THERE
    noise_rows = merge_spans(np.array(sorted(noise), np.int64).reshape(-1, 2))
    return Placed(own, by_family, in_noise, added, noise_rows, moves, unfit)


def _nearest(listed: list[int], sample: int, reach: float) -> int | None:
    after = bisect_left(listed, sample)
    near = [other for other in listed[max(after - 1, 0) : after + 1] if abs(other - sample) <= reach]
    return min(near, key=lambda other: abs(other - sample), default=None)
