"""Regress the onset, peak and offset of each wave from the waveform around it."""

from dataclasses import dataclass

import numpy as np

from beatprint.core.fiducials import OFFSET, ONSET, QRS, P, T
from beatprint.learning.onnx_model import Features, OnnxModel
from beatprint.observe.preprocessing.lead import PreprocessedLead
from beatprint.observe.preprocessing.windows import PAD, offsets_ms, sample_windows, stack_features
from beatprint.observe.waves.pt_features import timing_features
from beatprint.observe.waves.template import LocalTemplate
from beatprint.transforms.conditioning import FS
from beatprint.transforms.running import row_sums

# A wave's onset, peak and offset; and for each, the probability that it is far out.
POINTS = slice(0, 3)
DOUBTS = slice(3, 6)
BOUNDARY_COLUMNS = 6
MAX_DOUBT = 0.5  # a boundary that is more likely far out than not is left empty
UNIT = 10  # samples, in which the regressors count
_TEMPLATE_WINDOW = {
    P: offsets_ms((-320, -160, 32), (-136, 136, 8), (152, 280, 16)),
    QRS: offsets_ms((-320, -160, 32), (-144, -88, 8), (-80, 80, 4), (88, 160, 8), (184, 376, 32)),
    T: offsets_ms((-480, -320, 32), (-288, 288, 12), (320, 448, 32)),
}
_LEAD_WINDOW = {P: offsets_ms((-128, 128, 16)), QRS: offsets_ms((-112, 112, 8)), T: offsets_ms((-240, 240, 24))}
# Where a wave's baseline, polarity and size are measured.
_BODY_WINDOW = {P: offsets_ms((-56, 56, 8)), QRS: offsets_ms((-56, 56, 8)), T: offsets_ms((-112, 112, 16))}
_COMMON_SIZE = 0.05  # the standard deviation to which a wave is scaled, in beat amplitudes
_SIZE_FLOOR = 0.004  # keeps a flat window from being blown up
_MAX_SHIFT = int(0.1 * FS)


def boundary_features(lead: PreprocessedLead, template: LocalTemplate, kind: int, centres: np.ndarray) -> Features:
    """Return the waveform around each centre, normalised in polarity and size, and the centre's place between beats."""
    body = template.lowpassed.take(centres[:, None] + (PAD + _BODY_WINDOW[kind]))
    levels = (body[:, 0] + body[:, -1]) / 2
    means = row_sums(body) / body.shape[1]
    signs = np.where(means >= levels, 1, -1)
    sizes = np.sqrt(row_sums(np.square(body - means[:, None])) / body.shape[1]) + _SIZE_FLOOR
    gains = _COMMON_SIZE * signs / sizes

    is_qrs = kind == QRS
    averaged = template.bandpassed if is_qrs else template.lowpassed
    own = lead.bandpassed if is_qrs else lead.lowpass_20hz
    timed = centres + 1 if is_qrs else centres  # a QRS is timed within the RR interval that it starts
    return {
        "echo": sample_windows(averaged, centres, _TEMPLATE_WINDOW[kind], gains, levels),
        "own": sample_windows(own, centres, _LEAD_WINDOW[kind], gains, levels),
        "size": stack_features({"log_size": np.log(sizes), "level": levels * signs}),
        **timing_features(lead, template, timed, signs),
    }


@dataclass(frozen=True, eq=False)
class BoundaryRegressor:
    """A regressor for each kind of wave, in the order of `WAVES`; and from how far off centre it is run again.

    `outer_share` is the share of several leads that may have a QRS or a T wave beyond its fused boundary.
    """

    regressors: tuple[OnnxModel, ...]
    least_shift_s: float = 0.0
    outer_share: float = 0.5

    def __call__(self, lead: PreprocessedLead, template: LocalTemplate, kind: int, centres: np.ndarray) -> np.ndarray:
        """Return a row of `POINTS` and `DOUBTS` for each wave. A P or T is regressed again if it was off centre."""
        answers = self._regress(lead, template, kind, centres)
        if kind == QRS:
            return answers
        middles = (answers[:, ONSET] + answers[:, OFFSET]) / 2
        shifts = np.clip(middles - centres, -_MAX_SHIFT, _MAX_SHIFT)
        again = np.flatnonzero(np.abs(shifts) >= self.least_shift_s * FS)
        recentred = lead.layout.clip(centres[again] + np.rint(shifts[again]).astype(np.int64))
        second = self._regress(lead, template, kind, recentred)
        first_weight = 0.5 / (1 + (shifts[again, None] / UNIT) ** 2)  # the first answer counts if it was well centred
        answers[again] = first_weight * answers[again] + (1 - first_weight) * second
        return answers

    def _regress(self, lead: PreprocessedLead, template: LocalTemplate, kind: int, centres: np.ndarray) -> np.ndarray:
        regressor = self.regressors[kind]
        answers = np.zeros((len(centres), BOUNDARY_COLUMNS))
        answers[:, : regressor.outputs] = regressor(boundary_features(lead, template, kind, centres))
        answers[:, POINTS] = centres[:, None] + UNIT * answers[:, POINTS]
        return answers
