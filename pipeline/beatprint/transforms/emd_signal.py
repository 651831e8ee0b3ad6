"""EMD to convergence and CEEMDAN, by the EMD-signal library. They are for analysis: labelling has its own sifting."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from beatprint.transforms.checks import one_lead, require_between, require_count
from beatprint.transforms.empirical_modes import Modes, extrema, oscillates

_MAX_IMFS = 100
_MAX_TRIALS = 10_000
_MAX_SEED = 2**32 - 1
_NOISE_RANGE = (1e-6, 10.0)  # as a share of the signal's standard deviation
_ALL_IMFS = -1


def converged_emd(signal: ArrayLike, *, max_imfs: int | None = None) -> Modes:
    """Split a signal into intrinsic mode functions (IMFs), and sift each until it meets Huang's definition.

    A sifting ends when it has settled, all maxima are positive and all minima negative, and the counts of extrema and
    of zero crossings differ by one at most; or else after 1,000 steps. The time grows faster than the length, so this
    is for seconds of signal. The result does not depend on the signal's unit or offset.

    Parameters
    ----------
    signal : array of shape (samples,)
    max_imfs : int, optional
        By default IMFs are taken until only a trend is left.

    Returns
    -------
    imfs : array of shape (modes, samples)
        The fastest comes first.
    residue : array of shape (samples,)
        The signal less the IMFs.

    References
    ----------
    Huang et al. (1998). The empirical mode decomposition and the Hilbert spectrum for nonlinear and non-stationary
    time series analysis. https://doi.org/10.1098/rspa.1998.0193

    Examples
    --------
    >>> import numpy as np
    >>> from beatprint import transforms
    >>> time_s = np.arange(1000) / 500
    >>> fast = np.sin(2 * np.pi * 31 * time_s)
    >>> slow = 2 * np.sin(2 * np.pi * 4 * time_s)
    >>> imfs, residue = transforms.converged_emd(fast + slow, max_imfs=2)
    >>> np.allclose(imfs[:, 300:700], [fast[300:700], slow[300:700]], atol=0.1)
    True
    """
    from PyEMD import EMD

    def decompose(standardised: np.ndarray, limit: int) -> np.ndarray:
        sifter = EMD()
        sifter.emd(standardised, max_imf=limit)  # what this returns may or may not end in the residue
        return sifter.get_imfs_and_residue()[0]

    return _decompose_standardised(signal, max_imfs, decompose)


def ceemdan(
    signal: ArrayLike, *, trials: int = 20, noise: float = 0.2, max_imfs: int | None = None, seed: int = 0
) -> Modes:
    """Split a signal by complete ensemble EMD with adaptive noise (CEEMDAN).

    Added noise keeps an intermittent component, such as the QRS, from mixing with others in one IMF. Each trial takes
    about as long as two calls of `converged_emd`.

    Parameters
    ----------
    signal : array of shape (samples,)
    trials : int
        The number of noises that each IMF is averaged over.
    noise : float
        Their size, as a share of the standard deviation of what is being split.
    max_imfs : int, optional
        By default IMFs are taken until only a trend is left.
    seed : int
        The same seed gives the same result.

    Returns
    -------
    imfs : array of shape (modes, samples)
        The fastest comes first.
    residue : array of shape (samples,)
        The signal less the IMFs.

    References
    ----------
    Torres et al. (2011). A complete ensemble empirical mode decomposition with adaptive noise.
    https://doi.org/10.1109/ICASSP.2011.5947265

    Colominas et al. (2014). Improved complete ensemble EMD: a suitable tool for biomedical signal processing.
    https://doi.org/10.1016/j.bspc.2014.06.009

    Examples
    --------
    A short burst is taken off a slow wave.

    >>> import numpy as np
    >>> from beatprint import transforms
    >>> samples = np.arange(400)
    >>> burst = np.sin(2 * np.pi * 0.255 * samples) * (abs(samples - 200) < 50)
    >>> imfs, residue = transforms.ceemdan(burst + np.sin(2 * np.pi * 0.03 * samples), trials=10)
    >>> bool(np.corrcoef(imfs[0], burst)[0, 1] > 0.95)
    True
    """
    from PyEMD import CEEMDAN

    require_count("trials", trials, 1, _MAX_TRIALS)
    require_between("noise", noise, *_NOISE_RANGE)
    require_count("seed", seed, 0, _MAX_SEED)

    def decompose(standardised: np.ndarray, limit: int) -> np.ndarray:
        # By default it would fork a process for each core, and add up their results in any order.
        ensemble = CEEMDAN(trials=trials, epsilon=noise, parallel=False)
        ensemble.noise_seed(seed)
        return ensemble.ceemdan(standardised, max_imf=limit)[:-1]  # the last row is the residue

    return _decompose_standardised(signal, max_imfs, decompose)


def _decompose_standardised(
    signal: ArrayLike, max_imfs: int | None, decompose: Callable[[np.ndarray, int], np.ndarray]
) -> Modes:
    """Decompose at zero mean and unit variance, since EMD-signal's stopping rules are absolute."""
    values = one_lead(signal)
    if max_imfs is not None:
        require_count("max_imfs", max_imfs, 1, _MAX_IMFS)
    if not oscillates(*extrema(values)):
        return Modes(np.empty((0, len(values))), values)

    centred = values - values.mean()
    peak = np.abs(centred).max()
    scale = peak * np.std(centred / peak)  # the squares of very small or large samples would not fit a float
    with np.errstate(divide="ignore", invalid="ignore"):  # one of its stopping rules divides by each sample
        imfs = scale * decompose(centred / scale, max_imfs or _ALL_IMFS)
    return Modes(imfs, values - imfs.sum(axis=0))
