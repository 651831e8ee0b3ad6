"""How large, steep and rough a lead is in each fifth of a second, in its own unit.

Conditioning scales up whatever is there, so only these show whether a lead without beats is as quiet as it was.
"""

import numpy as np

from beatprint.observe.frames import FRAME_S
from beatprint.observe.preprocessing.lead import PreprocessedLead
from beatprint.observe.preprocessing.windows import PAD, QRS_LOG_ODDS_RANGE
from beatprint.observe.waves.qrs_features import QrsCandidates
from beatprint.transforms.conditioning import FS
from beatprint.transforms.kernels import kernel
from beatprint.transforms.running import Ragged

CELL_S = 0.2
CELLS_PER_FRAME = round(FRAME_S / CELL_S)
# The logarithms of the steepest slope, the mean curvature and the range; and the log odds of the best QRS candidate.
STEEPNESS, ROUGHNESS, RANGE, LOG_ODDS = range(4)
CELL_LENGTH = 4
_CELL = round(CELL_S * FS)
_FLOOR = 1e-6


def describe_cells(lead: PreprocessedLead, candidates: QrsCandidates, frames: Ragged) -> np.ndarray:
    """Return a row for each cell of the first `frames` of each of the joined leads; NaN in a bad segment."""
    cells = Ragged(frames.sizes * CELLS_PER_FRAME)
    starts = lead.layout.starts[cells.numbers] + cells.places * _CELL
    middles = starts + _CELL // 2
    known = (middles < lead.layout.stops[cells.numbers]) & lead.valid.take(middles, mode="clip")
    heights = lead.beat_amplitude.take((middles[known] + FS // 2) // FS, mode="clip")
    heights[np.isinf(heights)] = 0
    sizes = _sizes(lead.bandpassed, lead.slope_envelope, lead.curvature_envelope, starts[known] + PAD)
    rows = np.full((len(starts), CELL_LENGTH), np.nan, np.float32)
    rows[known, :LOG_ODDS] = np.log(sizes * heights[:, None] + _FLOOR)
    rows[known, LOG_ODDS] = QRS_LOG_ODDS_RANGE[0]
    own = starts.searchsorted(candidates.samples, "right") - 1
    inside = known[own] & (candidates.samples < starts[own] + _CELL)
    np.maximum.at(rows[:, LOG_ODDS], own[inside], candidates.log_odds[inside])
    return rows


@kernel
def _sizes(trace: np.ndarray, slopes: np.ndarray, curvatures: np.ndarray, starts: np.ndarray) -> np.ndarray:
    out = np.empty((len(starts), LOG_ODDS), np.float32)
    for n, start in enumerate(starts):
        low = high = trace[start]
        steepest = roughness = np.float32(0)
        for k in range(np.uint64(start), np.uint64(start + _CELL), np.uint64(2)):
            low = min(low, trace[k])
            high = max(high, trace[k])
            steepest = max(steepest, slopes[k])
            roughness += curvatures[k]
        out[n, STEEPNESS] = steepest
        out[n, ROUGHNESS] = roughness / np.float32(_CELL // 2)
        out[n, RANGE] = high - low
    return out
