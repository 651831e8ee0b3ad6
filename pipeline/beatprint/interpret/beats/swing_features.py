"""Whether the RR intervals swing to and fro, as with the breath, and how far each interval breaks the swing.

Each interval is predicted from the two before it, by an autoregression that is fitted to the beats around it. That
follows a respiratory sinus arrhythmia of any period, but neither a premature beat nor atrial fibrillation.
"""

import numpy as np

from beatprint.interpret.beats.rr_features import RrFeatures
from beatprint.observe.preprocessing.windows import Columns

_LEVEL_BEATS = 6  # half-windows
_FIT_BEATS = 16
_RIDGE = 0.05  # of the variance; it steadies a fit to few beats
_MIN_RIDGE = 2e-4
_MIN_DEVIATION = 0.01  # of log RR


def swing_features(rr: RrFeatures) -> Columns:
    """Return the autoregression's two weights, how much it leaves unexplained, and its errors at each beat."""
    by_lead = rr.by_lead
    own = rr.before - by_lead.running_mean(rr.before, _LEVEL_BEATS)
    last, second_last = by_lead.shifted(own, -1), by_lead.shifted(own, -2)

    products = np.column_stack([own * own, own * last, own * second_last])
    variance, at_lag_1, at_lag_2 = by_lead.running_mean(products, _FIT_BEATS).T
    # The Yule-Walker equations.
    diagonal = (1 + _RIDGE) * np.maximum(variance, np.abs(at_lag_1)) + _MIN_RIDGE
    determinant = diagonal**2 - at_lag_1**2
    first_weight = at_lag_1 * (diagonal - at_lag_2) / determinant
    second_weight = (at_lag_2 * diagonal - at_lag_1**2) / determinant

    error = own - first_weight * last - second_weight * second_last
    backward_error = own - first_weight * by_lead.shifted(own, 1) - second_weight * by_lead.shifted(own, 2)
    error_size = np.sqrt(np.abs(by_lead.running_mean(error * error, _FIT_BEATS))) + _MIN_DEVIATION
    swing_size = np.sqrt(np.abs(variance)) + _MIN_DEVIATION
    return {
        "first_weight": first_weight.clip(-2, 2),
        "second_weight": second_weight.clip(-2, 2),
        "error_size": np.sqrt(error_size),
        "unexplained": np.log(error_size / swing_size),
        "error": error.clip(-1, 1),
        "scaled_error": np.arcsinh(error / error_size),
        "next_scaled_error": np.arcsinh(by_lead.shifted(error, 1) / error_size),
        "scaled_backward_error": np.arcsinh(backward_error / error_size),
        "scaled_interval": np.arcsinh(own / swing_size),
    }
