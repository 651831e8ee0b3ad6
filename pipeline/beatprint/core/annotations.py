"""Beat, wave, rhythm and signal-quality annotations as plain arrays."""

from dataclasses import dataclass, field

import numpy as np

from beatprint.core.spans import Span

CLASSES = ("N", "S", "V", "F", "Q")
WAVES = ("P", "QRS", "T")
UNREADABLE = "unreadable"


def no_waves() -> dict[str, np.ndarray]:
    """Empty rows for each kind of wave."""
    return {wave: np.empty((0, 3)) for wave in WAVES}


@dataclass(frozen=True, eq=False)
class Annotations:
    """Annotations of one recording, in its own samples and in time order.

    Attributes
    ----------
    beats, classes : arrays of shape (beats,)
        Each beat's sample, and its class from `CLASSES`.
    waves : dict
        For each of `WAVES`, float rows of (onset, peak, offset), NaN where unmarked.
    rhythms : tuple of Span
        Episodes, named as in the table of rhythms.
    ignored : tuple of Span
        Episodes of ventricular flutter and fibrillation, in which beats are not marked.
    rhythm_notes : tuple of Span
        The episodes of `rhythms` again, each named by the note in the file, such as ``(VFL`` or ``(NOISE``.
    unusable : tuple of Span
        Spans in which no lead can be read.
    """

    beats: np.ndarray = field(default_factory=lambda: np.empty(0, np.int64))
    classes: np.ndarray = field(default_factory=lambda: np.empty(0, "U1"))
    waves: dict[str, np.ndarray] = field(default_factory=no_waves)
    rhythms: tuple[Span, ...] = ()
    ignored: tuple[Span, ...] = ()
    rhythm_notes: tuple[Span, ...] = ()
    unusable: tuple[Span, ...] = ()
