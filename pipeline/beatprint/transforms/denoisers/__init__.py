"""The denoisers. Each is a frozen set of settings that is called as ``denoiser(signal, fs)``.

All take out wander and mains hum first, work in blocks, and leave gaps as gaps. Heavy libraries load on first use.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from beatprint.core.recording import MAX_FS, MIN_FS
from beatprint.transforms.checks import lead_with_gaps, require_between, require_count, require_even
from beatprint.transforms.frequency_slices import SliceName, check_slice

_MAX_THRESHOLD_SD = 100


class Denoiser(ABC):
    """What all the methods share."""

    def __call__(self, signal: ArrayLike, fs: float) -> np.ndarray:
        """Denoise one lead of shape (samples,), sampled at `fs` Hz, with NaN in gaps."""
        lead = lead_with_gaps(signal)
        return np.concatenate(list(self.blocks(lambda start, stop: lead[start:stop], len(lead), fs)))

    def blocks(self, read: Callable[[int, int], np.ndarray], samples: int, fs: float) -> Iterator[np.ndarray]:
        """The same in consecutive pieces, for a lead that is fetched a segment at a time by ``read(start, stop)``."""
        from beatprint.transforms.denoisers.blocks import denoised_blocks

        require_between("fs", fs, MIN_FS, MAX_FS)
        return denoised_blocks(self._filter, read, samples, float(fs))

    @abstractmethod
    def _filter(self, block: np.ndarray, fs: float) -> np.ndarray:
        """Denoise a gap-free block of unit size, without wander or hum."""


@dataclass(frozen=True, kw_only=True)
class NonlocalDenoiser(Denoiser):
    """A Wiener filter over groups of `matches` similar segments, run once for each length in `stretches_s`.

    Examples
    --------
    >>> from beatprint import simulate, transforms
    >>> clean, noisy = (simulate(seconds=8, white_mv=mv)[0].signal[:, 0] for mv in (0, 0.1))
    >>> error = transforms.NonlocalDenoiser(matches=16)(noisy, fs=360) - clean
    >>> bool(error.std() < 0.06)
    True
    """

    name: Literal["nonlocal"] = "nonlocal"
    stretches_s: tuple[float, ...] = (0.2, 0.6)
    matches: int = 32

    def __post_init__(self) -> None:
        require_count("matches", self.matches, 2, 128)
        for seconds in self.stretches_s:
            require_between("each of stretches_s", seconds, 0.05, 2)

    def _filter(self, block: np.ndarray, fs: float) -> np.ndarray:
        from beatprint.transforms.denoisers.nonlocal_wiener import nonlocal_wiener

        return nonlocal_wiener(block, fs, self.stretches_s, self.matches)


@dataclass(frozen=True, kw_only=True)
class WptHhtDenoiser(Denoiser):
    """Jin et al.: the sum of the `packet_modes`, which describes the settings.

    Examples
    --------
    >>> from beatprint import simulate, transforms
    >>> clean, noisy = (simulate(seconds=8, white_mv=mv)[0].signal[:, 0] for mv in (0, 0.1))
    >>> error = transforms.WptHhtDenoiser(levels=3)(noisy, fs=360) - clean
    >>> bool(error.std() < 0.06)
    True
    """

    name: Literal["wpt-hht"] = "wpt-hht"
    wavelet: str = "bior5.5"
    levels: int = 3
    shifts: int = 8
    screening: Literal["partial", "plain"] = "partial"
    min_correlation: float = 0.02

    def __post_init__(self) -> None:
        if vars(self) != _defaults(self):
            from beatprint.transforms.packets import check_packets, check_screening

            check_packets(self.wavelet, self.levels, self.shifts)
            check_screening(self.screening, self.min_correlation)

    def _filter(self, block: np.ndarray, fs: float) -> np.ndarray:
        from beatprint.transforms.packets import packet_modes

        settings = {key: value for key, value in vars(self).items() if key != "name"}
        return block - packet_modes(block, **settings).residue


@dataclass(frozen=True, kw_only=True)
class FswtDenoiser(Denoiser):
    """Li and Yang: a mask on the `fswt` map that fades out what is under `threshold_sd` times the noise.

    Examples
    --------
    >>> from beatprint import simulate, transforms
    >>> clean, noisy = (simulate(seconds=8, white_mv=mv)[0].signal[:, 0] for mv in (0, 0.1))
    >>> error = transforms.FswtDenoiser(k=4)(noisy, fs=360) - clean
    >>> bool(error.std() < 0.06)
    True
    """

    name: Literal["fswt"] = "fswt"
    k: float = 3.0
    shape: SliceName = "gaussian"
    threshold_sd: float = 2.8

    def __post_init__(self) -> None:
        check_slice(self.k, self.shape)
        require_between("threshold_sd", self.threshold_sd, 0, _MAX_THRESHOLD_SD)

    def _filter(self, block: np.ndarray, fs: float) -> np.ndarray:
        from beatprint.transforms.denoisers.thresholding import mask_slices

        return mask_slices(block, fs, self.k, self.shape, self.threshold_sd)


@dataclass(frozen=True, kw_only=True)
class WaveletDenoiser(Denoiser):
    """Soft thresholding of each DWT level, by SureShrink (https://doi.org/10.1080/01621459.1995.10476626).

    Examples
    --------
    >>> from beatprint import simulate, transforms
    >>> clean, noisy = (simulate(seconds=8, white_mv=mv)[0].signal[:, 0] for mv in (0, 0.1))
    >>> error = transforms.WaveletDenoiser(wavelet="sym4")(noisy, fs=360) - clean
    >>> bool(error.std() < 0.06)
    True
    """

    name: Literal["wavelet"] = "wavelet"
    wavelet: str = "bior5.5"
    levels: int = 5

    def __post_init__(self) -> None:
        if vars(self) != _defaults(self):
            from beatprint.transforms.shrinkage import check_wavelet

            check_wavelet(self.wavelet, self.levels, 10)

    def _filter(self, block: np.ndarray, fs: float) -> np.ndarray:
        from beatprint.transforms.denoisers.thresholding import shrink_details

        return shrink_details(block, self.wavelet, self.levels)


@dataclass(frozen=True, kw_only=True)
class EmdDenoiser(Denoiser):
    """Drop each half-wave of the first `imfs` IMFs that stays under `threshold_sd` times the noise.

    Examples
    --------
    >>> from beatprint import simulate, transforms
    >>> clean, noisy = (simulate(seconds=8, white_mv=mv)[0].signal[:, 0] for mv in (0, 0.1))
    >>> error = transforms.EmdDenoiser(imfs=3)(noisy, fs=360) - clean
    >>> bool(error.std() < 0.06)
    True
    """

    name: Literal["emd"] = "emd"
    imfs: int = 3
    threshold_sd: float = 3.5

    def __post_init__(self) -> None:
        _check_modes(self.imfs, self.threshold_sd)

    def _filter(self, block: np.ndarray, fs: float) -> np.ndarray:
        from beatprint.transforms.denoisers.thresholding import shrink_modes

        return shrink_modes(block, self.imfs, self.threshold_sd)


@dataclass(frozen=True, kw_only=True)
class AimfDenoiser(Denoiser):
    """As `EmdDenoiser`, on IMFs averaged over `trials` copies with noise added.

    Examples
    --------
    >>> from beatprint import simulate, transforms
    >>> clean, noisy = (simulate(seconds=8, white_mv=mv)[0].signal[:, 0] for mv in (0, 0.1))
    >>> error = transforms.AimfDenoiser(trials=4)(noisy, fs=360) - clean
    >>> bool(error.std() < 0.06)
    True
    """

    name: Literal["aimf"] = "aimf"
    imfs: int = 4
    threshold_sd: float = 3.4
    trials: int = 8

    def __post_init__(self) -> None:
        _check_modes(self.imfs, self.threshold_sd)
        require_even("trials", self.trials)

    def _filter(self, block: np.ndarray, fs: float) -> np.ndarray:
        from beatprint.transforms.denoisers.thresholding import shrink_modes

        return shrink_modes(block, self.imfs, self.threshold_sd, self.trials)


def _check_modes(imfs: int, threshold_sd: float) -> None:
    require_count("imfs", imfs, 1, 10)
    require_between("threshold_sd", threshold_sd, 0, _MAX_THRESHOLD_SD)


def _defaults(denoiser: Denoiser) -> dict[str, object]:
    """The default settings need no check, which spares importing PyWavelets and SciPy to list the methods."""
    return {key: getattr(type(denoiser), key) for key in vars(denoiser)}


AnyDenoiser = NonlocalDenoiser | WptHhtDenoiser | FswtDenoiser | WaveletDenoiser | EmdDenoiser | AimfDenoiser
DEFAULT_DENOISER = NonlocalDenoiser()
DENOISERS: dict[str, AnyDenoiser] = {kind.name: kind() for kind in get_args(AnyDenoiser)}
