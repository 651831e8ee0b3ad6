"""What answers did to the beats, beyond what they say."""

import numpy as np

from beatprint.observe.waves.alignment import nearest
from beatprint.results.result import Result
from beatprint.review.placement import SAME_BEAT_S


def changed_beats(before: Result, after: Result, but: int | None = None) -> dict[str, list[int]]:
    """Return the samples of the beats that were `removed`, `added` and `changed` in class, `but` for the one here."""
    reach = SAME_BEAT_S * before.recording.fs
    old, new = (labels.beats["sample"].to_numpy() for labels in (before, after))
    rows, distances = nearest(new, old)
    is_new = distances > reach
    earlier_classes = np.append(before.beats["label"].to_numpy(), "")[rows]
    changes = {
        "removed": old[nearest(old, new)[1] > reach],
        "added": new[is_new],
        "changed": new[~is_new & (earlier_classes != after.beats["label"].to_numpy())],
    }
    if but is not None:
        changes = {kind: samples[np.abs(samples - but) > reach] for kind, samples in changes.items()}
    return {kind: samples.tolist() for kind, samples in changes.items()}
