"""Make abnormal shapes out of real beats: ventricular, aberrant and paced beats, bundle blocks and U waves."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.ndimage import gaussian_filter1d

from beatprint.training.augment.beat_bank import BeatBank, Snippet
from beatprint.transforms.conditioning import FS

# Against the beat's height. After a P wave, only the spike tells pacing from a bundle block.
_FAINTEST_SPIKE = {"paced": 0.15, "tracking": 0.5}


def warped(piece: Snippet, before: float, after: float, pivot: float) -> Snippet:
    """Stretch a piece in time by one factor up to the time `pivot`, and by another from there on."""

    def warp(times: np.ndarray) -> np.ndarray:
        return np.where(times < pivot, times * before, pivot * before + (times - pivot) * after)

    times = warp(piece.times)
    return Snippet(times[0], np.interp(np.arange(times[0], times[-1]), times, piece.samples), warp(piece.marks))


def _pick(pieces: Sequence[Snippet], rng: np.random.Generator) -> Snippet:
    return pieces[int(rng.integers(len(pieces)))]


def abnormal_shape(
    shape: str, host: BeatBank, others: Sequence[BeatBank], height: float, rng: np.random.Generator
) -> Snippet:
    """A real beat of that shape where a donor has one; or else a normal beat, widened, with its T wave opposed."""
    label = "Q" if shape == "paced" and rng.random() < 0.3 else "V"
    real = [donor.complexes[label] for donor in others if donor.complexes[label]]
    if is_real := bool(real) and shape != "aberrant" and rng.random() < 0.8:
        piece = _pick(real[rng.integers(len(real))], rng)
        piece = warped(piece, rng.uniform(0.88, 1.12), rng.uniform(0.9, 1.1), piece.marks[0, 2])
    else:
        normals = [donor.complexes["N"] for donor in (host, *others) if donor.complexes["N"]]
        piece = _pick(normals[rng.integers(len(normals))], rng)
        piece = _widened(piece, rng.uniform(*((1.0, 1.3) if shape == "aberrant" else (1.35, 2.1))), rng)
    samples = piece.samples / (np.ptp(piece.samples) + 1e-9)
    if shape in _FAINTEST_SPIKE and not (is_real and label == "Q"):
        samples = samples + _spike(piece, _FAINTEST_SPIKE[shape], rng)
    gain = np.exp(rng.normal(0.15, 0.45) if shape == "ventricular" else rng.normal(0, 0.3))
    alike = np.sign(max(samples, key=abs) * max(host.complexes["N"][0].samples, key=abs))
    return piece._replace(samples=samples * height * gain * alike * rng.choice([-1, 1], p=[0.4, 0.6]))


def with_bundle_block(host: BeatBank, rng: np.random.Generator) -> BeatBank:
    """The host with every normal beat widened alike, as few training patients have a bundle branch block."""
    factor, seed = rng.uniform(1.3, 1.9), rng.integers(2**32)
    normals = [_widened(piece, factor, np.random.default_rng(seed)) for piece in host.complexes["N"][:12]]
    p_waves = [piece._replace(start=piece.start - 0.04 * FS * (factor - 1)) for piece in host.p_waves]
    return replace(host, p_waves=p_waves, complexes=host.complexes | {"N": normals})


def with_u_waves(host: BeatBank, rng: np.random.Generator) -> BeatBank:
    """The host with a U wave after each T wave, up to half as tall again, which is to be taken for neither T nor P."""
    delay, width, size = rng.uniform([0.06 * FS, 0.035 * FS, 0.2], [0.11 * FS, 0.055 * FS, 1.5])

    def extended(piece: Snippet) -> Snippet:
        piece = piece._replace(samples=np.pad(piece.samples, (0, int(0.2 * FS))))
        height = np.clip(size * np.interp(piece.marks[1, 1], piece.times, piece.samples), -0.05, 0.2)
        u_wave = height * np.exp(-(((piece.times - piece.marks[1, 2] - delay) / width) ** 2))
        return piece._replace(samples=piece.samples + u_wave)

    return replace(host, complexes=host.complexes | {"N": [extended(piece) for piece in host.complexes["N"]]})


def _widened(piece: Snippet, factor: float, rng: np.random.Generator) -> Snippet:
    piece = warped(piece, min(factor, max(0.2 * FS / np.ptp(piece.marks[0]), 1)), 0.9, piece.marks[0, 2])
    samples, times = gaussian_filter1d(piece.samples, 2.5 * factor - 2.2), piece.times
    (qrs_onset, _, qrs_offset), (onset, peak, offset) = piece.marks
    area = samples[(times >= qrs_onset) & (times <= qrs_offset)].sum()
    hump = np.sin(np.pi / 2 * np.interp(times, [(qrs_offset + onset) / 2, peak, offset], [0, 1, 0])) ** 2
    opposed = -np.sign(area) * np.ptp(samples) * rng.uniform(0.15, 0.45) * min(2 * factor - 2, 1)
    return piece._replace(samples=np.where(times > qrs_offset, 0.4, 1) * samples + opposed * hump)


def _spike(piece: Snippet, faintest: float, rng: np.random.Generator) -> np.ndarray:
    """A pacemaker's stimulus where the QRS starts to move: sharp, or as smeared as a Holter's tape leaves it."""
    moving = np.abs(piece.samples) > 0.12 * np.abs(piece.samples).max()
    since = np.arange(len(piece.samples)) - max(int(moving.argmax() - rng.integers(0, 9)), 5)
    pulse = np.exp(-((since / rng.uniform(0.7, 2.8)) ** 2))
    tail = rng.uniform(-0.3, 0.5) * np.exp(-np.abs(since) / rng.uniform(2, 14)) * (since > 0)
    size = np.exp(rng.uniform(np.log(faintest), 0.2)) * rng.choice([-1, 1])
    return np.where(tail > 0, np.maximum(pulse, tail), pulse + tail) * size
