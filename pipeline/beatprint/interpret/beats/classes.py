"""The columns of the five AAMI beat classes in an array of probabilities."""

import numpy as np

from beatprint.core.annotations import CLASSES

N, S, V, F, Q = range(len(CLASSES))
ARTEFACT = len(CLASSES)  # one more column, for a detection that is no beat


def likeliest_classes(probabilities: np.ndarray) -> np.ndarray:
    """Return each beat's index into `CLASSES`; Q for an unclassified one, whose probabilities are NaN."""
    return np.where(np.isnan(probabilities[:, N]), Q, probabilities.argmax(axis=1))
