"""Onset, peak and offset of each wave, regressed from the waveform around it."""

from dataclasses import dataclass

import numpy as np

from beatprint.core.fiducials import OFFSET, ONSET, QRS, P, T
from beatprint.learning.onnx_model import Features, OnnxModel
from beatprint.preprocessing.lead import PAD, PreprocessedLead, columns, context, offsets_ms
from beatprint.transforms.conditioning import FS
from beatprint.waves.pt_features import timing_features
from beatprint.waves.template import LocalTemplate

UNIT = 10  # samples, in which the regressors count
_ECHO = {
    P: offsets_ms((-320, -160, 32), (-136, 136, 8), (152, 280, 16)),
    QRS: offsets_ms((-320, -160, 32), (-144, -88, 8), (-80, 80, 4), (88, 160, 8), (184, 376, 32)),
    T: offsets_ms((-480, -320, 32), (-288, 288, 12), (320, 448, 32)),
}
_OWN = {P: offsets_ms((-128, 128, 16)), QRS: offsets_ms((-112, 112, 8)), T: offsets_ms((-240, 240, 24))}
_BODY = {P: offsets_ms((-56, 56, 8)), QRS: offsets_ms((-56, 56, 8)), T: offsets_ms((-112, 112, 16))}
_LARGEST_SHIFT = int(0.1 * FS)


def boundary_features(lead: PreprocessedLead, echo: LocalTemplate, kind: int, centres: np.ndarray) -> Features:
    """The waveform around each centre, turned and scaled so that the wave stands upright at a common size."""
    body = echo.soft[centres[:, None] + PAD + _BODY[kind]]
    levels = (body[:, 0] + body[:, -1]) / 2
    signs = np.where(body.mean(axis=1) >= levels, 1, -1)
    sizes = body.std(axis=1) + 0.004
    gains = 0.05 * signs / sizes
    timing = timing_features(lead, echo, centres + 1 if kind == QRS else centres, signs)
    return {
        "echo": context(echo.band if kind == QRS else echo.soft, centres, _ECHO[kind], gains, levels),
        "own": context(lead.band if kind == QRS else lead.soft, centres, _OWN[kind], gains, levels),
        "size": columns(np.log(sizes), levels * signs),
        **timing,
    }


@dataclass(frozen=True, eq=False)
class BoundaryRegressor:
    """A regressor for each kind of wave, in the order of `WAVES`."""

    regressors: tuple[OnnxModel, ...]

    def __call__(self, lead: PreprocessedLead, echo: LocalTemplate, kind: int, centres: np.ndarray) -> np.ndarray:
        """Float rows of (onset, peak, offset). P and T are regressed twice, centred again on the first answer."""
        points = self._regress(lead, echo, kind, centres)
        if kind == QRS:
            return points
        shifts = np.clip(points[:, [ONSET, OFFSET]].mean(axis=1) - centres, -_LARGEST_SHIFT, _LARGEST_SHIFT)
        second = self._regress(lead, echo, kind, np.clip(centres + np.rint(shifts).astype(np.int64), 0, len(lead) - 1))
        trust = 0.5 / (1 + (shifts[:, None] / UNIT) ** 2)  # the first answer counts if it was well centred
        return trust * points + (1 - trust) * second

    def _regress(self, lead: PreprocessedLead, echo: LocalTemplate, kind: int, centres: np.ndarray) -> np.ndarray:
        return centres[:, None] + UNIT * self.regressors[kind](boundary_features(lead, echo, kind, centres)).astype(
            float
        )
