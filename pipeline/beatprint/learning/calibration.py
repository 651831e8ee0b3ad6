"""Temperature scaling, which makes a classifier's probabilities match how often it is right."""

from dataclasses import dataclass

import numpy as np

from beatprint.learning.arrays import Array

FLOOR = 1e-4  # added to a probability before its logarithm is taken, so that no one answer has a veto
_MOST_ROWS = 100_000
_LOSS_FLOOR = 1e-3  # so that a wrong reference label has a bounded cost
_PENALTY = 0.003
_DECIMALS = 3


@dataclass(frozen=True, eq=False)
class Calibration:
    """Temperature scaling of the log probabilities, with a bias for each class."""

    inverse_temperature: float
    biases: Array

    def __call__(self, probabilities: np.ndarray) -> np.ndarray:
        """Return calibrated probabilities."""
        return softmax(self.inverse_temperature * np.log(probabilities + FLOOR) + self.biases)

    def followed_by(self, later: "Calibration") -> "Calibration":
        """Return one calibration that does the work of both."""
        power = later.inverse_temperature
        return Calibration(power * self.inverse_temperature, power * self.biases + later.biases)


def softmax(logits: np.ndarray) -> np.ndarray:
    """Turn each row of log odds into float32 probabilities."""
    odds = np.exp(logits - logits.max(axis=1, keepdims=True))
    return (odds / odds.sum(axis=1, keepdims=True)).astype(np.float32)


def fit_calibration(probabilities: np.ndarray, targets: np.ndarray, weights: np.ndarray) -> Calibration:
    """Return the calibration of least log loss. It is held near the identity, as a rare class has few patients."""
    from scipy.optimize import minimize

    step = max(len(targets) // _MOST_ROWS, 1)
    logs = np.log(probabilities[::step].astype(float) + FLOOR)
    right = np.eye(logs.shape[1])[targets[::step]]
    shares = weights[::step] / weights[::step].sum(dtype=float)
    identity = np.append(1, np.zeros(logs.shape[1]))

    def loss_and_gradient(values: np.ndarray) -> tuple[float, np.ndarray]:
        calibrated = softmax(values[0] * logs + values[1:]).astype(float)
        hit = (calibrated * right).sum(axis=1)
        slopes = (calibrated - right) * (shares * hit / (hit + _LOSS_FLOOR))[:, None]
        loss = -shares @ np.log(hit + _LOSS_FLOOR) + _PENALTY * np.square(values - identity).sum()
        return loss, np.append((slopes * logs).sum(), slopes.sum(axis=0)) + 2 * _PENALTY * (values - identity)

    values = minimize(loss_and_gradient, identity, jac=True, method="L-BFGS-B").x.round(_DECIMALS)
    return Calibration(float(values[0]), values[1:])
