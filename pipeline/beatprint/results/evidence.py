"""What the model made of each beat, which a result keeps beside its tables so that it can be corrected."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from beatprint.core.spans import Span
from beatprint.results.embedding import Embedding, embed_beats


class Uncovered(NamedTuple):
    """The P waves and beats in some numbered `blocks` of the signal, whatever its rhythm. Renaming it may need them.

    A stray is a P wave without a beat, or a cycle of a signal in which no beats were found.
    """

    blocks: np.ndarray = np.empty(0, np.int64)
    kinds: np.ndarray = np.empty(0, np.int64)
    points: np.ndarray = np.empty((0, 3))
    leads: np.ndarray = np.empty(0, np.int64)
    is_stray: np.ndarray = np.empty(0, bool)


@dataclass(frozen=True, eq=False)
class Evidence:
    """A row for each beat, and the rhythms that lie under the patterns of the beats.

    Attributes
    ----------
    probabilities : array of shape (beats, 6)
        Of each class and of no beat, also where the class was not told.
    described : array of shape (leads, beats, columns), or Embedding
        The beats' profiles. A saved result, or a very long recording, keeps only the embedding.
    doubts_short : bool
        As in `Interpretation`.
    """

    samples: np.ndarray
    rr_ms: np.ndarray
    probabilities: np.ndarray
    underlying: list[Span]
    described: np.ndarray | Embedding
    doubts_short: bool = False

    @cached_property
    def embedding(self) -> Embedding:
        """Where each beat lies among the others. Plain labelling never asks for it."""
        if isinstance(self.described, Embedding):
            return self.described
        return embed_beats(self.described, self.rr_ms / 1000, self.probabilities)

    def about(self, samples: np.ndarray) -> "Evidence | None":
        """Return the evidence about the beats at these samples; None unless it covers them all."""
        if np.array_equal(samples, self.samples):
            return self
        if not np.isin(samples, self.samples).all():
            return None
        rows = np.searchsorted(self.samples, samples)
        described = self.described.take(rows) if isinstance(self.described, Embedding) else self.described[:, rows]
        return Evidence(
            self.samples[rows],
            self.rr_ms[rows],
            self.probabilities[rows],
            self.underlying,
            described,
            self.doubts_short,
        )
