"""The only subclass of an hmmlearn model: one that is given log emissions in place of observations.

It overrides only hooks that hmmlearn names for subclasses. They are spelt as private, so pyproject.toml has an upper
bound on its version; raise it when this module's tests pass.
"""

from typing import Any

import numpy as np


def make_hmm(starts: np.ndarray, transitions: np.ndarray, **options: Any) -> Any:
    """Return an hmmlearn model whose methods take log emissions of shape (observations, states).

    After `fit`, its `posteriors` holds each sequence's state probabilities from the last expectation step.
    """
    from hmmlearn.base import BaseHMM  # it takes a second to import

    class GivenEmissionsHmm(BaseHMM):
        def _compute_log_likelihood(self, emissions: np.ndarray) -> np.ndarray:
            return emissions

        def _get_n_fit_scalars_per_param(self) -> None:
            return None

        def _initialize_sufficient_statistics(self) -> dict[str, Any]:
            self.posteriors: list[np.ndarray] = []
            return super()._initialize_sufficient_statistics()

        def _accumulate_sufficient_statistics(
            self, stats: Any, emissions: np.ndarray, lattice: np.ndarray, posteriors: np.ndarray, *passes: np.ndarray
        ) -> None:
            self.posteriors.append(posteriors)
            super()._accumulate_sufficient_statistics(stats, emissions, lattice, posteriors, *passes)

    model = GivenEmissionsHmm(len(starts), init_params="", implementation="scaling", **options)
    model.startprob_ = starts
    model.transmat_ = transitions
    return model
