"""A fitted scikit-learn model, kept and run as ONNX."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

Features = Mapping[str, np.ndarray]  # named groups of columns, with one row for each case
_ROWS = 1024  # at a time, so that the hidden layers stay in the processor's cache


def stack(features: Features, names: Iterable[str], rows: slice = slice(None)) -> np.ndarray:
    """The named groups side by side, as float32."""
    return np.concatenate([features[name][rows] for name in names], axis=1, dtype=np.float32)


@dataclass(frozen=True, eq=False)
class OnnxModel:
    """An ONNX graph, the width of each named feature group that it reads, and how many numbers it gives a row."""

    graph: bytes
    inputs: dict[str, int]
    outputs: int

    @cached_property
    def session(self) -> Any:
        """The runtime's session. It uses one thread, as groups of a recording are spread over threads instead."""
        import onnxruntime

        onnxruntime.disable_telemetry_events()  # in case the caller imported it before beatprint
        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads = options.inter_op_num_threads = 1
        options.log_severity_level = 4
        return onnxruntime.InferenceSession(self.graph, options, providers=["CPUExecutionProvider"])

    @cached_property
    def _wanted(self) -> list[str]:
        return [self.session.get_outputs()[-1].name]  # a classifier's first output is its label

    def __call__(self, features: Features) -> np.ndarray:
        """Class probabilities or regressed values, of shape (rows, outputs)."""
        first_group = features[next(iter(self.inputs))]
        out = np.empty((len(first_group), self.outputs), np.float32)
        for start in range(0, len(out), _ROWS):
            rows = slice(start, start + _ROWS)
            matrix = stack(features, self.inputs, rows)
            # The runtime sums a lone row in another order, so its answer would differ from the same row's in a batch.
            padded = matrix.repeat(2, axis=0) if len(matrix) == 1 else matrix
            (answers,) = self.session.run(self._wanted, {"X": padded})
            out[rows] = answers.reshape(-1, self.outputs)[: len(matrix)]
        return out

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "session"}


def log_odds(probability: np.ndarray, against: np.ndarray) -> np.ndarray:
    """The logarithm of a ratio of probabilities, kept finite."""
    return np.log((probability + 1e-6) / (against + 1e-6))
