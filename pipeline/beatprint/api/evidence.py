"""What a result keeps beside its tables, so that it can be corrected: what the model saw, and what a person said."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from beatprint.beats.embedding import Embedding, embed_beats
from beatprint.core.answers import Answer
from beatprint.rhythm.episodes import Episode

if TYPE_CHECKING:
    from beatprint.api.labels import Labels


@dataclass(frozen=True, eq=False)
class Descriptors:
    """The descriptors of all that was delineated, as `describe_beats` gives them, and the row of each listed beat."""

    values: np.ndarray
    rows: np.ndarray

    def take(self, rows: np.ndarray) -> "Descriptors":
        """Return those of some of the listed beats."""
        return Descriptors(self.values, self.rows[rows])


@dataclass(frozen=True, eq=False)
class Evidence:
    """What the model made of each beat, and the rhythms that lie under the patterns of the beats.

    Attributes
    ----------
    probabilities : array of shape (beats, 6)
        Of each class and of no beat, also where the class was not told.
    described : Descriptors or Embedding
        A saved result keeps only the embedding.
    """

    samples: np.ndarray
    rr_ms: np.ndarray
    probabilities: np.ndarray
    underlying: list[Episode]
    described: Descriptors | Embedding

    @cached_property
    def embedding(self) -> Embedding:
        """Where each beat lies among the others. Plain labelling never asks for it."""
        if isinstance(self.described, Embedding):
            return self.described
        return embed_beats(self.described.values, self.described.rows, self.rr_ms / 1000, self.probabilities)


@dataclass(eq=False)
class Basis:
    """What a result rests on.

    Attributes
    ----------
    evidence : Evidence or None
        About the beats of the model-labelled tables. What is missing is worked out from the signal when it is needed.
    original : Labels or None
        The model-labelled tables, if the `answers` have changed them.
    axis : dict or None
        As a saved summary gives it, since it cannot be had from the tables. `answers_at_axis` were applied then.
    """

    evidence: Evidence | None = None
    original: "Labels | None" = None
    answers: tuple[Answer, ...] = ()
    axis: dict[str, float | None] | None = None
    answers_at_axis: tuple[Answer, ...] = ()
