"""The columns of the five AAMI beat classes in an array of probabilities."""

from beatprint.core.annotations import CLASSES

N, S, V, F, Q = range(len(CLASSES))
ARTEFACT = len(CLASSES)  # one more column, for a detection that is no beat
