"""One lead, conditioned and transformed: all that the segmenter observes."""

from dataclasses import dataclass

import numpy as np

from beatprint.core.spans import Span, span_mask
from beatprint.transforms.conditioning import FS, beat_heights, normalise, remove_wander, resample
from beatprint.transforms.cwt import PAPER_WAVELET, Wavelet
from beatprint.transforms.fingerprints import trace_fingerprints
from beatprint.transforms.kernels import extend, hann_taps, kernel, smooth
from beatprint.transforms.nlt import nonlinear_transform
from beatprint.transforms.sifting import hilbert_features, sift_modes

PAD = 640  # samples around each trace, so that no window needs a test for the edges
TRANSFORM_FS = FS // 2


@dataclass(frozen=True)
class FrontEndSettings:
    """The denoiser, if any; the wavelet; and the fewest levels that make a fingerprint an event."""

    denoiser: str | None = None
    wavelet: Wavelet = PAPER_WAVELET
    shortest: int = 9


@dataclass(frozen=True, eq=False)
class PreprocessedLead:
    """A lead at `FS`, with beats about 1 high.

    The traces have `PAD` samples before sample 0 and after the last. `band` reaches up to 41 Hz, `soft` to about 20
    and `coarse` to about 7; `detail` is `band` less `coarse`; `envelope` is the running size of the slope, and `bends`
    that of the curvature, which electrode motion hardly raises. `heights` is the divisor at each whole second.
    `events` holds the sample of each fingerprint, and `signs`, `descriptors` and `hht` a row for each.
    """

    band: np.ndarray
    soft: np.ndarray
    coarse: np.ndarray
    detail: np.ndarray
    envelope: np.ndarray
    bends: np.ndarray
    present: np.ndarray
    heights: np.ndarray
    events: np.ndarray
    signs: np.ndarray
    descriptors: np.ndarray
    hht: np.ndarray

    def __len__(self) -> int:
        return len(self.present)


def preprocess_lead(
    signal: np.ndarray, fs: float, transform: FrontEndSettings, *, first: float = 0.0, dead: tuple[Span, ...] = ()
) -> PreprocessedLead:
    """Condition a gap-free lead from its fractional sample `first` on, and describe its events outside `dead`."""
    if transform.denoiser:
        from beatprint.transforms.denoisers import DENOISERS

        signal = DENOISERS[transform.denoiser](signal, fs).astype(np.float32)
    band = remove_wander(resample(signal, fs, first))
    scaled = (Span(round((start - first) * FS / fs), round((stop - first) * FS / fs), why) for start, stop, why in dead)
    present = ~span_mask(scaled, len(band))
    heights = beat_heights(band, present)
    band = np.clip(normalise(band, heights), -50, 50, out=band)  # a huge spike must not overflow the features
    halved = np.ascontiguousarray(band[::2])
    nlt = nonlinear_transform(halved, TRANSFORM_FS)
    prints = trace_fingerprints(nlt, TRANSFORM_FS, transform.wavelet, shortest=transform.shortest)
    events = np.rint(2 * prints.positions).astype(np.int64)
    kept = np.flatnonzero(present[events])
    hht = hilbert_features(sift_modes(halved), TRANSFORM_FS, events[kept] // 2)
    hht[..., 2] = np.sqrt(hht[..., 2])
    band = extend(band, PAD)
    soft, coarse = smooth(band, hann_taps(4)), smooth(band, hann_taps(14))
    slopes, bends = _energies(band)
    return PreprocessedLead(
        band=band,
        soft=soft,
        coarse=coarse,
        detail=band - coarse,
        envelope=np.sqrt(smooth(slopes, hann_taps(12))),
        bends=np.sqrt(smooth(bends, hann_taps(10))),
        present=present,
        heights=heights,
        events=events[kept],
        signs=prints.signs[kept],
        descriptors=compress(prints.descriptors.take(kept, 0)),
        hht=compress(hht.reshape(len(kept), 3 * hht.shape[1])),
    )


def compress(values: np.ndarray) -> np.ndarray:
    """Roughly the signed root, so that a faint wave and a tall one both count; linear near zero."""
    return values / np.sqrt(np.abs(values) + np.float32(0.01))


@kernel
def _energies(signal: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The squares of the first and of the second difference."""
    slopes, bends = np.zeros(len(signal), np.float32), np.zeros(len(signal), np.float32)
    first, second, before, here, after = slopes[1:-1], bends[1:-1], signal[:-2], signal[1:-1], signal[2:]
    for i in range(len(first)):
        first[i], second[i] = (
            (after[i] - before[i]) ** 2,
            (np.float32(3) * (after[i] + before[i] - here[i] - here[i])) ** 2,
        )
    return slopes, bends


def offsets_ms(*ranges: tuple[int, int, int]) -> np.ndarray:
    """Sample offsets for ranges of (first, last, step) in milliseconds."""
    return np.concatenate([np.arange(first, last + 1, step) for first, last, step in ranges]) * FS // 1000


def context(
    trace: np.ndarray,
    samples: np.ndarray,
    offsets: np.ndarray,
    gains: np.ndarray | None = None,
    levels: np.ndarray | None = None,
) -> np.ndarray:
    """The compressed ``gain * (trace - level)`` at each offset from each sample: shape (samples, offsets)."""
    gains = np.ones(len(samples), np.float32) if gains is None else gains.astype(np.float32, copy=False)
    levels = np.zeros(len(samples), np.float32) if levels is None else levels.astype(np.float32, copy=False)
    return _context(trace, samples, (offsets + PAD).astype(np.uint64), gains, levels)


@kernel
def _context(
    trace: np.ndarray, samples: np.ndarray, offsets: np.ndarray, gains: np.ndarray, levels: np.ndarray
) -> np.ndarray:
    out = np.empty((len(samples), len(offsets)), np.float32)
    for n in range(len(samples)):
        start, gain, level = np.uint64(samples[n]), gains[n], levels[n]
        for k in range(len(offsets)):
            out[n, k] = gain * (trace[start + offsets[k]] - level)
    flat = out.reshape(-1)
    for i in range(len(flat)):
        flat[i] /= np.sqrt(abs(flat[i]) + np.float32(0.01))
    return out


def columns(*values: np.ndarray) -> np.ndarray:
    """One-dimensional features side by side, as float32."""
    return np.array(values, np.float32).T


def edge_distances(lead: PreprocessedLead, samples: np.ndarray) -> np.ndarray:
    """Seconds, up to one, since the signal began or came back, and until it ends or drops out."""
    edges = np.concatenate([[0], np.flatnonzero(lead.present[1:] != lead.present[:-1]) + 1, [len(lead)]])
    after = np.clip(np.searchsorted(edges, samples, "right"), 1, len(edges) - 1)
    return np.sqrt(np.clip(columns(samples - edges[after - 1], edges[after] - samples) / FS, 0, 1))


@kernel
def non_max_suppression(samples: np.ndarray, strengths: np.ndarray, reach: int) -> np.ndarray:
    """The indices of the sorted samples that no stronger (or equal and earlier) one lies within `reach` of."""
    kept = np.ones(len(samples), np.bool_)
    for i in range(len(samples)):
        j = i + 1
        while j < len(samples) and samples[j] - samples[i] <= reach:
            kept[j if strengths[j] <= strengths[i] else i] = False
            j += 1
    return np.flatnonzero(kept)
