"""When the atria and the ventricles of the simulated heart fire. All times are onsets, in seconds."""

from collections.abc import Callable
from itertools import cycle
from math import pi, sin, sqrt
from typing import NamedTuple

import numpy as np

from beatprint.core.rhythms import (
    ATRIAL_FIBRILLATION,
    ATRIAL_FLUTTER,
    AV_BLOCK,
    PACED,
    SINUS,
    SUPRAVENTRICULAR_RUN,
    VENTRICULAR_BIGEMINY,
    VENTRICULAR_RUN,
    VENTRICULAR_TRIGEMINY,
)
from beatprint.simulation.morphology import PRESETS
from beatprint.simulation.settings import AvBlock, SimulationSettings

REFRACTORY_S = 0.24
FLUTTER_HZ = 5.0
_MIN_RR_S = 1.01 * REFRACTORY_S
_FIRST_QRS_S = 0.45
_PR_EXPONENT = 0.25  # PR and P shorten with this power of the RR interval, above 60 beats a minute
_MAYER_HZ = 0.1
BREATHING_HZ = 0.25
_SWING_SHARES = (0.45, 0.45, 0.1)  # of the RR variance: Mayer waves, breathing, jitter
# These four are shares of the sinus interval.
_ATRIAL_COUPLING = 0.7
_VENTRICULAR_COUPLING = 0.62
_COUPLING_JITTER = 0.02
_ATRIAL_PAUSE = 1.1
_FUSION_LEAD_S = 0.04
_FIBRILLATION_SPREAD = 0.22  # standard deviation of log RR
_RUN_RR_S = 0.375
_RUN_SPEEDUP = 0.75
_ESCAPE_RR_S = 1.57
_ESCAPE_SLOWDOWN = 1.37
# The added delay of successive P waves; None is a blocked one.
_DELAYS_S: dict[AvBlock, tuple[float | None, ...]] = {
    "none": (0.0,),
    "first_degree": (0.1,),
    "wenckebach": (0.01, 0.08, 0.12, None),
    "mobitz_2": (0.0, 0.0, 0.0, None),
    "complete": (None,),
}


class BeatSequence(NamedTuple):
    """The events of a recording, in time order."""

    qrs_s: np.ndarray
    labels: np.ndarray
    p_s: np.ndarray
    ectopic_p: np.ndarray
    episodes: list[tuple[float, str]]  # each lasts until the next


def atrial_scale(heart_rate: float) -> float:
    """What PR and P are multiplied by at this rate."""
    return min(1.0, 60 / heart_rate) ** _PR_EXPONENT


def play_rhythm(settings: SimulationSettings, rng: np.random.Generator) -> BeatSequence:
    """Play the rhythm for the length of the recording, and a little beyond."""
    heart = _Heart(settings, rng)
    blocks_beats = None in _DELAYS_S[settings.av_block]
    episodes: list[tuple[float, str]] = []
    while heart.now < settings.seconds:
        in_sinus = settings.episode_s is not None and max(heart.now, 0) // settings.episode_s % 2 == 0
        rhythm = SINUS if in_sinus else settings.rhythm
        name = AV_BLOCK if blocks_beats else rhythm
        if not episodes or episodes[-1][1] != name:
            episodes.append((heart.now + REFRACTORY_S if episodes else 0.0, name))
        heart.steps[rhythm]()
    if settings.av_block == "complete":
        heart.escape()
    beats = _excitable(sorted(heart.beats))
    atria = sorted(heart.atria)
    return BeatSequence(
        np.array([at for at, _ in beats], float),
        np.array([label for _, label in beats], "U1"),
        np.array([at for at, _ in atria], float),
        np.array([ectopic for _, ectopic in atria], bool),
        episodes,
    )


def _excitable(beats: list[tuple[float, str]]) -> list[tuple[float, str]]:
    kept = beats[:1]
    for beat in beats[1:]:
        if beat[0] - kept[-1][0] >= REFRACTORY_S:
            kept.append(beat)
    return kept


class _Heart:
    """Each step adds one cycle of its rhythm, and moves `now` to where the cycle's last QRS is due."""

    def __init__(self, settings: SimulationSettings, rng: np.random.Generator) -> None:
        self.settings = settings
        self.rng = rng
        self.rr = 60 / settings.heart_rate
        self.pr = PRESETS[settings.preset].pr_s * atrial_scale(settings.heart_rate)
        self.phases = rng.uniform(0, 2 * pi, 2)
        self.delays = cycle(_DELAYS_S[settings.av_block])
        self.now = _FIRST_QRS_S - self.rr
        self.beats: list[tuple[float, str]] = []
        self.atria: list[tuple[float, bool]] = []
        # A premature beat brings a normal one with it, so its probability in a step exceeds its share of the beats.
        shares = np.array([settings.supraventricular_share, settings.ventricular_share, settings.fusion_share])
        self.probabilities = shares / (1 - shares[:2].sum())
        self.steps: dict[str, Callable[[], None]] = {
            SINUS: self.sinus,
            ATRIAL_FIBRILLATION: self.fibrillation,
            ATRIAL_FLUTTER: self.flutter,
            VENTRICULAR_BIGEMINY: self.premature_ventricular,
            VENTRICULAR_TRIGEMINY: self.trigeminy,
            SUPRAVENTRICULAR_RUN: lambda: self.conduct(self.run_rr(), "S"),
            VENTRICULAR_RUN: lambda: self.fire(self.run_rr(), "V"),
            PACED: lambda: self.fire(self.rr, "Q"),
        }

    def sinus_rr(self) -> float:
        mayer, breathing, jitter = _SWING_SHARES
        mayer_phase = 2 * pi * _MAYER_HZ * self.now + self.phases[0]
        breathing_phase = 2 * pi * BREATHING_HZ * self.now + self.phases[1]
        swing = sqrt(2 * mayer) * sin(mayer_phase)
        swing += sqrt(2 * breathing) * sin(breathing_phase)
        swing += sqrt(jitter) * self.rng.standard_normal()
        return self.rr * (1 + self.settings.variability * swing)

    def run_rr(self) -> float:
        return min(_RUN_RR_S, _RUN_SPEEDUP * self.rr) * self.rng.normal(1, _COUPLING_JITTER / 2)

    def coupling(self, share: float) -> float:
        return self.rr * self.rng.normal(share, _COUPLING_JITTER)

    def advance(self, rr: float) -> None:
        self.now = max(self.now + max(rr, _MIN_RR_S), _FIRST_QRS_S)

    def fire(self, rr: float, label: str) -> None:
        """A QRS without a P wave."""
        self.advance(rr)
        self.beats.append((self.now, label))

    def conduct(self, rr: float, label: str = "N") -> None:
        """A P wave, and its QRS if the AV node lets it through."""
        self.advance(rr)
        self.atria.append((self.now - self.pr, label == "S"))
        if (delay := next(self.delays)) is not None:
            self.beats.append((self.now + delay - _FUSION_LEAD_S * (label == "F"), label))

    def sinus(self) -> None:
        label = "N"
        if self.beats:
            label = "SVFN"[np.searchsorted(np.cumsum(self.probabilities), self.rng.random(), "right")]
        if label == "S":
            self.conduct(self.coupling(_ATRIAL_COUPLING), "S")
            self.conduct(_ATRIAL_PAUSE * self.sinus_rr())
        elif label == "V":
            self.premature_ventricular()
        else:
            self.conduct(self.sinus_rr(), label)

    def premature_ventricular(self) -> None:
        """The sinus node keeps its pace, so its next P finds the ventricles busy and the pause is compensatory."""
        if self.beats:
            last_qrs_s, _ = self.beats[-1]
            onset_s = max(self.now, last_qrs_s) + self.coupling(_VENTRICULAR_COUPLING)
            self.beats.append((onset_s, "V"))
            self.advance(self.sinus_rr())
            self.atria.append((self.now - self.pr, False))
        self.conduct(self.sinus_rr())

    def trigeminy(self) -> None:
        self.premature_ventricular()
        self.conduct(self.sinus_rr())

    def fibrillation(self) -> None:
        if self.rng.random() < self.probabilities[1]:
            self.fire(self.coupling(_VENTRICULAR_COUPLING), "V")
        self.fire(self.rr * self.rng.lognormal(-(_FIBRILLATION_SPREAD**2) / 2, _FIBRILLATION_SPREAD), "N")

    def flutter(self) -> None:
        waves_per_beat = max(2, round(self.rr * FLUTTER_HZ))
        self.fire(waves_per_beat / FLUTTER_HZ, "N")

    def escape(self) -> None:
        """A junctional pacemaker that is slower than the atria and takes no notice of them."""
        rr = max(_ESCAPE_RR_S, _ESCAPE_SLOWDOWN * self.rr)
        self.beats += [(float(at), "N") for at in np.arange(_FIRST_QRS_S + REFRACTORY_S, self.now + rr, rr)]
