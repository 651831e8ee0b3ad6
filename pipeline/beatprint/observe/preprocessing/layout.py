"""Lay several leads on one time axis, so that each step of the segmenter runs once for all of them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from beatprint.transforms.conditioning import FS
from beatprint.transforms.running import Ragged

GAP = 12 * FS  # between two leads; no beat or wave looks this far for its neighbours
_GRID = 4 * FS  # a lead starts on a whole second at which every decimated trace has a sample


@dataclass(frozen=True, eq=False)
class Layout:
    """The samples at which each lead starts and stops. A sample in a gap counts for the nearer lead."""

    starts: np.ndarray
    stops: np.ndarray

    @classmethod
    def of(cls, lengths: Sequence[int]) -> "Layout":
        """Place leads of these lengths one after another."""
        strides = [-(-(length + GAP) // _GRID) * _GRID for length in lengths[:-1]]
        starts = np.array([0, *strides]).cumsum()
        return cls(starts, starts + lengths)

    @cached_property
    def _borders(self) -> np.ndarray:
        return self.starts[1:] - GAP // 2

    def numbers(self, samples: np.ndarray) -> np.ndarray:
        """Return each sample's lead."""
        return self._borders.searchsorted(samples, "right")

    def by_lead(self, samples: np.ndarray) -> Ragged:
        """Return how samples that come lead after lead divide among the leads."""
        return Ragged(np.bincount(self.numbers(samples), minlength=len(self.starts)))

    def bounds(self, samples: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the start and the stop of each sample's lead."""
        numbers = self.numbers(samples)
        return self.starts.take(numbers), self.stops.take(numbers)

    def clip(self, samples: np.ndarray) -> np.ndarray:
        """Move the samples that lie beyond an end of their lead to that end."""
        starts, stops = self.bounds(samples) if len(self.starts) > 1 else (self.starts, self.stops)
        return np.minimum(np.maximum(samples, starts), stops - 1)

    def own(self, samples: np.ndarray) -> np.ndarray:
        """Return each sample as its own lead counts it."""
        return samples - self.starts[self.numbers(samples)]

    def join(self, by_lead: Sequence[np.ndarray]) -> np.ndarray:
        """Return each lead's own samples on the shared axis."""
        return np.concatenate(by_lead) + self.starts.repeat([len(own) for own in by_lead])
