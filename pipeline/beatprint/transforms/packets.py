"""Wavelet packets ahead of EMD, as in Jin et al.: narrow bands give IMFs that each hold one component."""

from typing import Literal, get_args

import numpy as np
import pywt
from numpy.typing import ArrayLike

from beatprint.transforms.checks import one_lead, require, require_choice, require_count
from beatprint.transforms.empirical_modes import Modes, emd
from beatprint.transforms.shrinkage import band_gain, check_wavelet, noise_sd, soft, sure_threshold

Screening = Literal["partial", "plain"]

_MAX_LEVELS = 6
_NEGLIGIBLE = 1e-9  # of the signal's size
_RIDGE = 1e-6  # of the signal's power: a faint IMF must not be blown up to stand in for a strong one


def packet_bands(signal: ArrayLike, *, wavelet: str = "bior5.5", levels: int = 3, shifts: int = 8) -> np.ndarray:
    """Split a signal into bands of equal width, and soft-threshold each.

    The paper names no threshold; ours is the one with the least error by Stein's estimate.

    Parameters
    ----------
    signal : array of shape (samples,)
    wavelet : str
        A discrete wavelet of PyWavelets.
    shifts : int
        The bands are averaged over this many shifts of the signal, since a decimated transform depends on where it
        starts. The paper has 1.

    Returns
    -------
    array of shape (2 ** levels, samples)
        The lowest band comes first. Where there is no noise, the bands sum to the signal.

    References
    ----------
    Jin et al. Investigation performance on electrocardiogram signal processing based on an advanced algorithm
    combining wavelet packet transform (WPT) and Hilbert-Huang transform (HHT).

    Examples
    --------
    At 100 Hz each of four bands is 12.5 Hz wide, so a tone of 19 Hz falls in the second.

    >>> import numpy as np
    >>> from beatprint import transforms
    >>> tone = np.sin(2 * np.pi * 19 * np.arange(400) / 100)
    >>> bands = transforms.packet_bands(tone, levels=2)
    >>> bands.shape, int(bands.std(axis=1).argmax())
    ((4, 400), 1)
    """
    values = one_lead(signal)
    check_packets(wavelet, levels, shifts)
    sd = noise_sd(values)
    total = np.zeros((2**levels, len(values)))
    for shift in range(shifts):
        shifted = np.pad(values, (shift, 0), "symmetric")
        tree = pywt.WaveletPacket(shifted, wavelet, "symmetric", levels)
        for band, node in zip(total, tree.get_level(levels, "freq"), strict=True):
            alone = pywt.WaveletPacket(None, wavelet, "symmetric", levels)
            threshold = sure_threshold(node.data, sd * band_gain(wavelet, node.path))
            alone[node.path] = soft(node.data, threshold)
            band += alone.reconstruct(update=False)[shift : shift + len(values)]
    return total / shifts


def packet_modes(
    signal: ArrayLike,
    *,
    wavelet: str = "bior5.5",
    levels: int = 3,
    shifts: int = 8,
    screening: Screening = "partial",
    min_correlation: float = 0.02,
) -> Modes:
    """Return the IMFs and trends of the `packet_bands` that correlate with the signal, highest band first.

    The residue is all else: the noise, and the IMFs that were screened out.

    Parameters
    ----------
    screening : {"partial", "plain"}
        The paper's is the plain correlation. But the IMFs of an ECG partly cancel each other, and dropping one of
        such a pair adds a false wave. The partial correlation, with the other IMFs held fixed, sees that; the IMFs that
        pass it are rescaled a little, to make up for the others.

    Examples
    --------
    >>> import numpy as np
    >>> from beatprint import transforms
    >>> tone = np.sin(2 * np.pi * 5 * np.arange(1000) / 360)
    >>> noise = 0.2 * np.random.default_rng(0).standard_normal(1000)
    >>> imfs, residue = transforms.packet_modes(tone + noise)
    >>> bool(np.std(imfs.sum(axis=0) - tone) < noise.std() / 2)
    True
    """
    values = one_lead(signal)
    check_screening(screening, min_correlation)
    bands = packet_bands(values, wavelet=wavelet, levels=levels, shifts=shifts)
    imfs = np.vstack([part for band in bands[::-1] for part in emd(band)])
    size = values.std()
    imfs = imfs[imfs.std(axis=1) > _NEGLIGIBLE * size] if size else imfs[:0]
    if len(imfs):
        screen = _screen_plain if screening == "plain" else _screen_partial
        imfs = screen(imfs, values, min_correlation)
    return Modes(imfs, values - imfs.sum(axis=0))


def check_packets(wavelet: str, levels: int, shifts: int) -> None:
    """Refuse a tree that cannot be built."""
    check_wavelet(wavelet, levels, _MAX_LEVELS)
    require_count("shifts", shifts, 1, 2**_MAX_LEVELS)


def check_screening(screening: str, min_correlation: float) -> None:
    """Refuse an unknown screening, or one that nothing could pass."""
    require_choice("screening", screening, get_args(Screening))
    require(0 <= min_correlation < 1, f"min_correlation must be from 0 to below 1; got {min_correlation}")


def _screen_plain(imfs: np.ndarray, signal: np.ndarray, least: float) -> np.ndarray:
    return imfs[np.abs(np.corrcoef(signal, imfs)[0, 1:]) >= least]


def _screen_partial(imfs: np.ndarray, signal: np.ndarray, least: float) -> np.ndarray:
    """Drop the weakest IMF until all pass, then scale the rest by least squares to make up for the dropped ones."""
    rows = np.arange(len(imfs) + 1)
    ridge = np.diag(np.where(rows, _RIDGE, _NEGLIGIBLE))  # row 0 is the signal
    covariance = np.cov(signal, imfs) / signal.var() + ridge
    while len(rows) > 1:
        precision = np.linalg.inv(covariance[np.ix_(rows, rows)])
        partial = np.abs(precision[0, 1:]) / np.sqrt(precision[0, 0] * precision.diagonal()[1:])
        if partial.min() >= least:
            break
        rows = np.delete(rows, partial.argmin() + 1)
    kept = imfs[rows[1:] - 1]
    gram = kept @ kept.T + _RIDGE * len(signal) * signal.var() * np.eye(len(kept))
    dropped = imfs.sum(axis=0) - kept.sum(axis=0)
    gains = 1 + np.linalg.solve(gram, kept @ dropped)
    return kept * gains[:, None]
