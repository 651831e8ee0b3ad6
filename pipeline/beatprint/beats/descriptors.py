"""What one lead shows of each beat: a row of numbers, so that the signal can be let go."""

from itertools import accumulate

import numpy as np

from beatprint.core.fiducials import OFFSET, ONSET, PEAK, QRS, P, T
from beatprint.preprocessing.lead import PAD, columns, offsets_ms
from beatprint.transforms.conditioning import FS, WIDE_BAND, resample
from beatprint.transforms.fingerprints import DESCRIPTORS
from beatprint.transforms.kernels import kernel
from beatprint.transforms.sifting import IMFS
from beatprint.waves.delineator import Delineation
from beatprint.waves.lead_fusion import nearest
from beatprint.waves.per_lead import LeadDelineation

_P, _QRS, _T = offsets_ms((-300, -72, 12)), offsets_ms((-104, 144, 8)), offsets_ms((132, 432, 20))
_SLOPES = offsets_ms((-120, 140, 20))
_ATRIAL_AT, _LONGEST_PR, _LONGEST_QT = int(0.16 * FS), 0.45 * FS, 0.7 * FS
_SPIKE_EDGES = np.array([-260, -152, -92, -44, 0, 60, 140, 260]) * FS // 1000

_WIDTHS = {
    "p": len(_P),
    "qrs": len(_QRS),
    "t": len(_T),
    "slopes": len(_SLOPES),
    "bends": len(_SLOPES),
    "spikes": len(_SPIKE_EDGES) - 1,
    "descriptors": 2 * len(DESCRIPTORS),  # at the QRS, and before it
    "hht": 2 * IMFS * 3,
}
_QUALITY = ("weight", "log_height", "log_odds", "likeness", "p_likeness", "noise_before", "noise_after")
_INTERVALS = ("width", "onset", "has_p", "pr", "p_width", "p_count", "has_t", "qt")
SPAN = {
    name: slice(stop - _WIDTHS[name], stop) for name, stop in zip(_WIDTHS, accumulate(_WIDTHS.values()), strict=True)
}
AT = {name: sum(_WIDTHS.values()) + number for number, name in enumerate(_QUALITY + _INTERVALS)}
SHAPE = slice(0, SPAN["t"].stop)
COLUMNS = sum(_WIDTHS.values()) + len(AT)


def views_of(block: Delineation, leads: int, fs: float, first: float = 0) -> tuple[np.ndarray, np.ndarray]:
    """Each lead's view of each QRS among the marks, of shape (leads, beats, `COLUMNS`); and each beat's centre.

    A row has the stretches of `SPAN` and the single numbers of `AT`; it is zero where the lead is dead. The centre is
    in the block's own samples, and is NaN for a given beat that could not be read.
    """
    read, rows = block.rows >= 0, block.rows[block.rows >= 0]
    views, centres = np.zeros((leads, len(read), COLUMNS), np.float32), np.full(len(read), np.nan)
    for reading in block.readings:
        views[reading.column, read] = _view(reading, fs, first).take(rows, 0)
    if block.readings:
        beats, weights = zip(
            *((reading.echo.beats, reading.weights + 1e-12) for reading in block.readings), strict=True
        )
        centres[read] = first + np.average(beats, axis=0, weights=weights)[rows] * fs / FS
    return views, centres


def _view(reading: LeadDelineation, fs: float, first: float) -> np.ndarray:
    lead, echo, beats = reading.lead, reading.echo, reading.echo.beats
    view = np.zeros((len(beats), COLUMNS), np.float32)
    centres = _exact_centres(lead.envelope, beats + PAD)
    for name, trace, offsets in (("p", lead.soft, _P), ("qrs", lead.band, _QRS), ("t", lead.soft, _T)):
        view[:, SPAN[name]] = _levelled(trace, centres, offsets, name != "qrs")
    for name, trace in (("slopes", lead.envelope), ("bends", lead.bends)):
        view[:, SPAN[name]] = trace[beats[:, None] + PAD + _SLOPES]
    heights = np.interp(beats / FS, np.arange(len(lead.heights)), np.nan_to_num(lead.heights, posinf=1))
    wide = resample(reading.raw.samples, fs, first, WIDE_BAND)
    view[:, SPAN["spikes"]] = _sharpness(wide, beats[:, None] + _SPIKE_EDGES) / heights[:, None]
    if len(lead.events):
        events = np.column_stack([nearest(at, lead.events)[0] for at in (beats, beats - _ATRIAL_AT)])
        view[:, SPAN["descriptors"]] = lead.descriptors[events].reshape(len(beats), -1)
        view[:, SPAN["hht"]] = lead.hht[events].reshape(len(beats), -1)
    view[:, AT["weight"] : AT["width"]] = columns(
        reading.weights,
        np.log(heights) + reading.raw.log_unit,
        reading.log_odds,
        echo.likeness,
        echo.p_likeness,
        *echo.noise.T,
    )
    view[:, AT["width"] :] = _intervals(reading)
    return view


def _intervals(reading: LeadDelineation) -> np.ndarray:
    beats, qrs = reading.echo.beats, reading.points[QRS]
    p, t = (np.vstack([rows[rows[:, PEAK].argsort()], np.zeros(3)]) for rows in (reading.points[P], reading.points[T]))
    before, after = np.searchsorted(p[:-1, PEAK], beats), np.searchsorted(t[:-1, PEAK], beats)
    count, p, t = np.diff(before, prepend=0), p[before - 1], t[after]
    has_p = (count > 0) & (beats - p[:, PEAK] < _LONGEST_PR)
    has_t = (np.diff(after, append=len(reading.points[T])) > 0) & (t[:, PEAK] - beats < _LONGEST_QT)
    return columns(
        (qrs[:, OFFSET] - qrs[:, ONSET]) / FS,
        (beats - qrs[:, ONSET]) / FS,
        has_p,
        has_p * (beats - p[:, ONSET]) / FS,
        has_p * (p[:, OFFSET] - p[:, ONSET]) / FS,
        np.minimum(count, 3),
        has_t,
        has_t * (t[:, OFFSET] - qrs[:, ONSET]) / FS,
    )


@kernel
def _exact_centres(envelope: np.ndarray, samples: np.ndarray) -> np.ndarray:
    """The centre of slope energy to a fraction of a sample: a steep QRS that is half a sample off looks altered."""
    out = np.empty(len(samples))
    for n, sample in enumerate(samples):
        mass, moment = 1e-12, 0.0
        for step in range(-26, 27):
            energy = (1 - (step / 27) ** 2) * envelope[sample + step] ** 2
            mass, moment = mass + energy, moment + energy * step
        out[n] = sample + min(max(moment / mass, -1.0), 1.0)
    return out


@kernel
def _levelled(trace: np.ndarray, centres: np.ndarray, offsets: np.ndarray, untilt: bool) -> np.ndarray:
    """The trace at each offset from each fractional centre, less its mean and, if asked, its tilt."""
    out = np.empty((len(centres), len(offsets)), np.float32)
    ramp = (offsets - offsets.mean()).astype(np.float32)
    ramp /= np.sqrt((ramp * ramp).sum())
    for n, centre in enumerate(centres):
        whole, part, mean, tilt = int(centre), np.float32(centre % 1), np.float32(0), np.float32(0)
        for k, offset in enumerate(offsets):
            out[n, k] = trace[whole + offset] + part * (trace[whole + offset + 1] - trace[whole + offset])
            mean, tilt = mean + out[n, k] / np.float32(len(offsets)), tilt + out[n, k] * ramp[k]
        for k in range(len(offsets)):
            out[n, k] -= mean + tilt * ramp[k] * untilt
    return out


@kernel
def _sharpness(wide: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """The greatest second difference between each pair of edges."""
    out = np.zeros((len(edges), edges.shape[1] - 1), np.float32)
    for n in range(len(edges)):
        for k in range(edges.shape[1] - 1):
            top = np.float32(0)
            for i in range(max(edges[n, k], 1), min(edges[n, k + 1], len(wide) - 1)):
                top = max(top, abs(wide[i - 1] + wide[i + 1] - np.float32(2) * wide[i]))
            out[n, k] = top
    return out
