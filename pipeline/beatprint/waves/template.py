"""The echo of a lead: each beat redrawn as the mean of the like beats around it.

What keeps time with the QRS survives the mean; noise, fibrillation and dissociated P waves fade. Set beside the lead
itself, the echo shows faint P and T waves and denies false ones.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from beatprint.preprocessing.lead import PAD, PreprocessedLead, columns, compress, offsets_ms
from beatprint.transforms.conditioning import FS, running_median
from beatprint.transforms.kernels import hann_taps, kernel, smooth
from beatprint.waves.alignment import correlate_qrs, correlate_window, find_neighbours

_NEIGHBOURS, _FARTHEST = 8, 10 * FS
_BEFORE, _AFTER, _FADE = int(0.48 * FS), int(0.64 * FS), 8  # the most that a beat owns, and its overlap with the next
_AFTER_SHARE = 0.6  # of a short RR interval
_LONGEST_RR_S = 2.0
_P_START, _P_WIDTH = -68, 48


@dataclass(frozen=True, eq=False)
class LocalTemplate:
    """The echo's traces, padded as a lead's are, and for each beat what it was made from.

    `rr_s` has one value more than there are beats: the interval before each, then the one after the last. `support`
    is the effective number of beats in the mean, and `noise` the root mean square by which the lead departs from it,
    each before and after the beat. `likeness` is the correlation with the most similar neighbour's QRS, and
    `p_likeness` the mean correlation of the stretch before the QRS with that of the like beats, whatever their timing.
    """

    lead: PreprocessedLead
    beats: np.ndarray
    band: np.ndarray
    soft: np.ndarray
    rr_s: np.ndarray
    support: np.ndarray
    noise: np.ndarray
    likeness: np.ndarray
    p_likeness: np.ndarray

    @cached_property
    def gaps(self) -> tuple[np.ndarray, np.ndarray]:
        """For each gap between beats, the rhythm and the beats on its two sides; and the earlier QRS's signed area."""
        return _gap_features(self.lead, self)


def average_beats(lead: PreprocessedLead, beats: np.ndarray) -> LocalTemplate:
    """Average each of the sorted, centred beats with its neighbours of like shape and like timing."""
    rr_s = _intervals(beats)
    indices, samples = find_neighbours(beats, beats, _NEIGHBOURS, 1, _FARTHEST)
    aligned, correlation, log_ratio = correlate_qrs(lead, beats, samples)
    best = correlation.max(axis=1, initial=0)
    alike = np.clip((correlation - 0.55) / 0.25, 0, 1) * np.exp((correlation - best[:, None]) / 0.12 - 4 * log_ratio**2)
    alike *= lead.present[np.minimum(aligned, len(lead) - 1)]
    sides = np.minimum(np.stack([rr_s[:-1], rr_s[1:]]), 1.1).astype(np.float32)
    weights = alike * (0.08 + np.exp(-((np.log(sides[:, indices] / sides[..., None]) / 0.15) ** 2)))
    weights = np.concatenate([np.ones((2, len(beats), 1), np.float32), weights.astype(np.float32)], axis=2)
    sources, everyone = np.column_stack([beats, aligned]), np.column_stack([np.arange(len(beats)), indices])
    reaches = _reaches(beats)
    noise = _departures(lead.band, sources, weights, reaches)
    typical = np.minimum(noise, (weights * noise[:, everyone]).sum(axis=2) / weights.sum(axis=2))
    weights /= (noise[:, everyone] ** 2 + typical[..., None] ** 2 + 1e-6).astype(np.float32)  # noisy beats count less
    weights /= weights.sum(axis=2, keepdims=True)
    band = _redraw(lead.band, sources, weights, reaches)
    near = slice(_NEIGHBOURS - 3, _NEIGHBOURS + 3)
    kin = (correlation[:, near] > 0.6) + np.float32(1e-3)
    before = correlate_window(
        lead.soft - lead.coarse, beats, np.ascontiguousarray(aligned[:, near]), _P_START, _P_WIDTH
    )
    p_likeness, support = (before * kin).sum(axis=1) / kin.sum(axis=1), 1 / (weights**2).sum(axis=2)
    return LocalTemplate(lead, beats, band, smooth(band, hann_taps(3)), rr_s, support.T, noise.T, best, p_likeness)


def _gap_features(lead: PreprocessedLead, echo: LocalTemplate) -> tuple[np.ndarray, np.ndarray]:
    count, at = len(echo.beats), echo.beats + PAD
    earlier, later = np.maximum(np.arange(count + 1) - 1, 0), np.minimum(np.arange(count + 1), count - 1)
    log_rr = np.log(echo.rr_s)
    usual = running_median(log_rr, 6)
    unsteadiness = running_median(np.abs(np.diff(log_rr, prepend=log_rr[1])), 6)
    slopes = lead.envelope[at[:, None] + offsets_ms((-96, 96, 16))]
    width, size = slopes.sum(axis=1) / (slopes.max(axis=1) + 1e-6), np.sqrt(slopes.max(axis=1))
    noise = np.sqrt(echo.noise)
    gaps = columns(
        log_rr,
        log_rr - usual,
        log_rr[earlier] - usual,
        log_rr[later + 1] - usual,
        np.sqrt(unsteadiness),
        running_median(noise[:, 0], 6)[later],
        running_median(echo.p_likeness, 6)[later],
        echo.p_likeness[later],
        np.full(count + 1, np.log(min(count, 8))),
        *(part[earlier] for part in (width, size, echo.likeness, np.log(echo.support[:, 1]), noise[:, 1])),
        *(part[later] for part in (width, size, echo.likeness, np.log(echo.support[:, 0]), noise[:, 0])),
    )
    return np.ascontiguousarray(gaps), compress(lead.coarse[at] - lead.coarse[at - 25])[earlier]


def _intervals(beats: np.ndarray) -> np.ndarray:
    inner = np.clip(np.diff(beats) / FS, 0.1, _LONGEST_RR_S)
    return np.pad(inner, 1, mode="edge") if len(inner) else np.ones(len(beats) + 1)


def _reaches(beats: np.ndarray) -> np.ndarray:
    """How many samples each beat owns before and after itself: shape (2, beats)."""
    gaps = np.diff(beats)
    after = np.minimum(_AFTER_SHARE * gaps, _AFTER).astype(np.int64)
    return np.stack([np.append(_BEFORE, np.minimum(gaps - after, _BEFORE)), np.append(after, _AFTER)])[:, : len(beats)]


@kernel
def _mean_side(band: np.ndarray, sources: np.ndarray, weights: np.ndarray, start: int, out: np.ndarray) -> None:
    """The weighted mean of the stretches at `start` from each source, less the first source's own stretch."""
    size, total = np.uint64(len(out)), weights.sum()
    first = np.uint64(sources[0] + PAD + start)
    for k in range(size):
        out[k] = -band[first + k]
    for m in range(len(sources)):
        share, first = weights[m] / total, np.uint64(sources[m] + PAD + start)
        if weights[m] > 0:
            for k in range(size):
                out[k] += share * band[first + k]


@kernel
def _departures(band: np.ndarray, sources: np.ndarray, weights: np.ndarray, reaches: np.ndarray) -> np.ndarray:
    out, work = np.zeros(reaches.shape, np.float32), np.empty(_AFTER, np.float32)
    skip = 12  # the QRS is steep, and departs by mere misalignment
    for side in range(2):
        for n in range(len(sources)):
            part = work[: max(reaches[side, n] - skip, 2)]
            _mean_side(band, sources[n], weights[side, n], skip if side else -skip - len(part), part)
            total, squares = np.float32(0), np.float32(0)
            for k in range(len(part)):
                total += part[k]
                squares += part[k] * part[k]
            out[side, n] = np.sqrt(abs(squares / len(part) - (total / len(part)) ** 2))
    return out


@kernel
def _redraw(band: np.ndarray, sources: np.ndarray, weights: np.ndarray, reaches: np.ndarray) -> np.ndarray:
    out, work = band.copy(), np.empty(_AFTER + 2 * _FADE, np.float32)
    ramp = ((np.arange(2 * _FADE) + 0.5) / (2 * _FADE)).astype(np.float32)
    for n in range(len(sources)):
        for side in range(2):
            start, part = -_FADE if side else -reaches[0, n] - _FADE, work[: reaches[side, n] + 2 * _FADE]
            _mean_side(band, sources[n], weights[side, n], start, part)
            for k in range(2 * _FADE):
                part[k] *= ramp[k]
                part[len(part) - 1 - k] *= ramp[k]
            target = out[sources[n, 0] + PAD + start :]
            for k in range(len(part)):
                target[k] += part[k]
    return out
