"""Random timetables of P waves and beats, on which real beats are spliced for training.

Unlike the simulator, which plays one stated rhythm, these draw every rate, coupling and mixture at random, so that a
model meets rhythms of which the training records hold few or none.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from beatprint.core.rhythms import (
    ATRIAL_FIBRILLATION,
    ATRIAL_FLUTTER,
    OTHER_RHYTHM,
    PACED,
    SINUS,
    SUPRAVENTRICULAR_RUN,
    VENTRICULAR_BIGEMINY,
    VENTRICULAR_RUN,
    VENTRICULAR_TRIGEMINY,
)

FOCI = 3  # ectopic foci of each chamber; focus 0 of the atria is the sinus node
_REFRACTORY_S = 0.27


class Beat(NamedTuple):
    """A beat: its normal shape, mixed with the given share of another.

    That is "ventricular", "aberrant", "paced", or "tracking" where the pacemaker follows the P wave.
    """

    time_s: float
    label: str
    shape: str = "ventricular"
    share: float = 0.0
    focus: int = 0


@dataclass
class Schedule:
    """Beats, P waves and rhythm episodes. A P wave is timed by the QRS that it would lead to, and has a focus."""

    beats: list[Beat] = field(default_factory=list)
    p_waves: list[tuple[float, int]] = field(default_factory=list)
    rhythms: list[tuple[float, float, str]] = field(default_factory=list)


class _Heart:
    """One made-up patient. Each method adds a few beats to the schedule."""

    def __init__(self, rr_s: float, rng: np.random.Generator) -> None:
        self.rng, self.rr, self.out = rng, rr_s, Schedule()
        self.node = self.last = -rng.uniform(0, rr_s) - 0.5  # when the sinus node, and the ventricles, last fired
        self.drift, self.wander = 0.0, rng.uniform(0.002, 0.025) * min(rr_s, 1)
        self.breathing, self.breath_s = 0.16 * rng.random() ** 3 * min(rr_s, 1) ** 2, rng.uniform(3, 9)
        self.jitter = 0.004 + 0.05 * rng.random() ** 4 * min(rr_s, 1)
        self.atrial_coupling, self.ventricular_coupling = rng.uniform(0.5, 0.84), rng.uniform(0.5, 0.92, FOCI)
        self.foci = rng.dirichlet(np.full(FOCI, 0.4))
        self.atrial_share, self.ventricular_share = 0.0, 0.0
        self.fusion_share, self.aberrance = 0.0, 0.5 * (rng.random() < 0.12)
        self.run_rr, self.pacing_rr = rng.uniform(0.4, 0.76), rng.uniform(0.68, 1.05)
        self.fibrillation_rr, self.irregularity = np.exp(rng.uniform(-0.85, 0.2)), rng.uniform(0.12, 0.3)
        self.interpolation = 0.8 if rng.random() < 0.15 else 0.03
        self.arousal, self.urge, self.surge = 0.025 * (rng.random() < 0.25), 0.0, 0.0
        self.rivalry = rng.random() < 0.25
        self.flutter_s, self.tracking = rng.uniform(0.18, 0.26), rng.random() < 0.12

    def interval(self) -> float:
        self.drift = 0.985 * self.drift + self.rng.normal(0, self.wander)
        if self.rng.random() < (0.1 if self.urge else self.arousal):  # the rate surges over a few beats, and falls back
            self.urge = 0.0 if self.urge else self.rng.uniform(0.12, 0.42) * min(self.rr, 1)
        self.surge += (self.urge - self.surge) * (0.3 if self.urge else 0.45)
        breath = self.breathing * np.sin(2 * np.pi * self.node / self.breath_s)
        return max(self.rr * np.exp(self.drift - self.surge + breath + self.rng.normal(0, self.jitter)), _REFRACTORY_S)

    def add(self, time_s: float, label: str, shape: str = "ventricular", share: float = 0.0, focus: int = 0) -> None:
        self.last = max(time_s, self.last + _REFRACTORY_S)
        self.out.beats.append(Beat(self.last, label, shape, share, focus))

    def next_p(self, rest_s: float = _REFRACTORY_S) -> float:
        """Let the sinus node fire until the ventricles have rested; the earlier P waves are blocked."""
        while True:
            self.node += self.interval()
            self.out.p_waves.append((self.node, 0))
            if self.node >= self.last + rest_s:
                return self.node

    def normal(self) -> None:
        after_ventricular = bool(self.out.beats) and self.out.beats[-1].label == "V"
        if after_ventricular and self.rng.random() > self.interpolation and self.node + 0.2 < self.last:
            self.next_p(-np.inf)  # the ventricular beat has left the junction refractory to the next P wave
        self.add(self.next_p(0.5 if after_ventricular else _REFRACTORY_S), "N")

    def atrial(self, rr_s: float | None = None) -> None:
        rr_s = rr_s or self.rr * np.exp(self.drift - self.surge) * min(
            self.atrial_coupling + self.rng.normal(0, 0.04), 0.86 - self.breathing
        )
        aberrant = self.rng.random() < self.aberrance
        self.add(self.last + max(rr_s, 0.3), "S", "aberrant", self.rng.uniform(0.15, 0.6) * aberrant)
        self.out.p_waves.append((self.last, 1 + (self.rng.random() < 0.15)))
        self.node = self.last + self.rng.uniform(-0.03, 0.25) * self.rr

    def ventricular(self, rr_s: float | None = None, focus: int | None = None) -> None:
        focus = int(self.rng.choice(FOCI, p=self.foci)) if focus is None else focus
        usual = self.ventricular_coupling[focus] * min(self.rr * np.exp(self.drift - self.surge), self.rr**0.4 * 0.85)
        self.add(self.last + (rr_s or usual * np.exp(self.rng.normal(0, 0.05))), "V", share=1.0, focus=focus)

    def fusion(self) -> None:
        share = self.rng.uniform(0.25, 0.6)
        self.add(self.next_p() - share * self.rng.uniform(0, 0.06), "F", share=share, focus=int(self.foci.argmax()))

    def sinus(self) -> None:
        self.normal()
        draw = self.rng.random()
        if draw < self.atrial_share:
            for _ in range(1 + (self.rng.random() < 0.12)):
                self.atrial()
        elif draw > 1 - self.ventricular_share:
            for _ in range(1 + (self.rng.random() < 0.1)):
                self.ventricular()
        elif self.rng.random() < self.fusion_share:
            self.fusion()

    def competing(self) -> None:
        """A ventricular focus fires at about the time of the sinus beat: now before it, now with it."""
        for _ in range(self.rng.integers(1, 6)):
            self.normal()
        draw = self.rng.random()
        if draw < 0.7:
            self.fusion()
        if draw > 0.5:
            self.ventricular(focus=int(self.foci.argmax()))

    def coupled(self, normals: int, ectopic: Callable[[], None]) -> None:
        for _ in range(normals):
            self.normal()
        ectopic()

    def atrial_run(self) -> None:
        self.atrial(self.rr * self.run_rr * np.exp(self.rng.normal(0, 0.035)))

    def ventricular_run(self) -> None:
        self.ventricular(max(self.run_rr * self.rng.normal(0.85, 0.04), 0.3), int(self.foci.argmax()))

    def irregular(self, rr_s: float) -> None:
        self.add(self.last + rr_s, "N")
        if self.rng.random() < self.ventricular_share:
            self.ventricular(self.rng.uniform(0.36, 0.6))
        self.node = self.last

    def fibrillation(self) -> None:
        self.irregular(0.26 + (self.fibrillation_rr - 0.26) * np.exp(self.rng.normal(0, 1.5 * self.irregularity)))

    def flutter(self) -> None:
        usual = 2 if self.fibrillation_rr < 0.65 else 4
        ratio = self.rng.choice([2, 3, 4]) if self.rng.random() < 4 * (self.irregularity - 0.16) else usual
        self.irregular(self.flutter_s * ratio + self.rng.normal(0, 0.012))

    def dropped(self, conducted: int, lengthening_s: float) -> None:
        for number in range(conducted):
            self.add(self.next_p() + lengthening_s * np.sqrt(number), "N")
        self.next_p(0)

    def dissociated(self) -> None:
        self.add(self.last + (1 + self.run_rr) * self.rng.normal(1, 0.01), "N")
        self.catch_up()

    def catch_up(self) -> None:
        """The atria go on at their own pace."""
        while self.node + 1.1 * self.rr < self.last:
            self.next_p(-np.inf)

    def pause(self) -> None:
        """The sinus node rests; it resumes, or the junction or a ventricle escapes."""
        self.normal()
        self.node += self.rr * self.rng.uniform(0.3, 1.6)
        if self.rng.random() < 0.5:
            from_ventricle = self.rng.random() < 0.3
            self.add(self.node + 0.8 * self.rr, "V" if from_ventricle else "N", share=float(from_ventricle))
            self.node = self.last
        for _ in range(self.rng.integers(4, 25)):
            self.normal()

    def paced(self) -> None:
        time_s = (
            self.next_p() if self.tracking else self.last + self.rng.normal(self.pacing_rr, self.jitter / 4 + 0.006)
        )
        share = self.rng.uniform(0.3, 0.8) if self.rng.random() < self.fusion_share else 1.0
        if self.rivalry and not self.tracking:  # the sinus node, at about the pacing rate, drifts in and out of step
            share = float(np.clip(0.9 + 0.7 * np.sin(time_s / self.breath_s), 0.3, 1))
            self.node = time_s + 0.2 * (share - 0.3)
            self.out.p_waves.append((self.node, 0))
        self.add(time_s, "Q", "tracking" if self.tracking else "paced", share)
        self.catch_up()
        if self.rng.random() < self.ventricular_share / 2:
            self.ventricular(self.rng.uniform(0.45, 0.62))


class _RhythmRecipe(NamedTuple):
    """A rhythm that takes turns with sinus: its name, how often it is drawn, and its step."""

    name: str
    weight: float
    step: Callable[[_Heart], None]
    persistent: float = 0.3  # the chance that it lasts throughout
    steps: tuple[int, int] = (4, 40)  # in an episode


_STORIES = (
    _RhythmRecipe(SINUS, 4.0, _Heart.sinus),
    _RhythmRecipe(SINUS, 0.6, _Heart.competing, 0.3, (2, 15)),
    _RhythmRecipe(SINUS, 0.5, _Heart.pause, 0.2, (1, 4)),
    _RhythmRecipe(OTHER_RHYTHM, 0.8, lambda heart: heart.coupled(1, heart.atrial), 0.15, (3, 25)),
    _RhythmRecipe(OTHER_RHYTHM, 0.3, lambda heart: heart.coupled(2, heart.atrial), 0.15, (3, 20)),
    _RhythmRecipe(SUPRAVENTRICULAR_RUN, 2.0, _Heart.atrial_run, 0.0, (3, 30)),
    _RhythmRecipe(VENTRICULAR_BIGEMINY, 0.7, lambda heart: heart.coupled(1, heart.ventricular), 0.3, (3, 25)),
    _RhythmRecipe(VENTRICULAR_TRIGEMINY, 0.4, lambda heart: heart.coupled(2, heart.ventricular), 0.3, (3, 20)),
    _RhythmRecipe(VENTRICULAR_RUN, 0.6, _Heart.ventricular_run, 0.0, (3, 20)),
    _RhythmRecipe(ATRIAL_FIBRILLATION, 1.8, _Heart.fibrillation, 0.55, (25, 200)),
    _RhythmRecipe(ATRIAL_FLUTTER, 0.6, _Heart.flutter, 0.6, (60, 200)),
    _RhythmRecipe(OTHER_RHYTHM, 0.4, lambda heart: heart.dropped(1, 0.0), 0.4, (2, 30)),
    _RhythmRecipe(OTHER_RHYTHM, 0.4, lambda heart: heart.dropped(int(heart.rng.integers(2, 7)), 0.0), 0.5, (1, 8)),
    _RhythmRecipe(OTHER_RHYTHM, 0.3, lambda heart: heart.dropped(int(heart.rng.integers(2, 6)), 0.06), 0.5, (1, 8)),
    _RhythmRecipe(OTHER_RHYTHM, 0.5, _Heart.dissociated, 0.8, (5, 40)),
    _RhythmRecipe(PACED, 1.0, _Heart.paced, 0.55, (5, 150)),
)


def draw_schedule(seconds: float, own_rr_s: float, rng: np.random.Generator) -> Schedule:
    """A random rhythm, mostly near the donor's own rate, and otherwise at 30 to 200 beats a minute."""
    weights = np.array([story.weight for story in _STORIES])
    story = _STORIES[rng.choice(len(weights), p=weights / weights.sum())]
    rr_s = own_rr_s * np.exp(rng.normal(0, 0.15))
    if story.name == SINUS and rng.random() < 0.3:
        rr_s = np.exp(rng.uniform(np.log(0.29), np.log(2.1)))
    elif story.name == SUPRAVENTRICULAR_RUN:  # a slow sinus node leaves the most room for other foci
        rr_s = max(rr_s, 0.62) * rng.uniform(1, 2) ** (rng.random() < 0.4)
    elif story.name != SINUS:
        rr_s = max(rr_s, 0.55)
    heart = _Heart(float(rr_s), rng)
    if rr_s > 0.5:
        heart.atrial_share, heart.ventricular_share = 0.25 * rng.random(2) ** 2 * (rng.random(2) < 0.5)
        heart.fusion_share = 0.3 * rng.random() * (heart.ventricular_share > 0 and rng.random() < 0.35)
    persistent, rest = rng.random() < story.persistent, int(np.exp(rng.uniform(0.3, 4.3)))
    if not persistent:
        _play(heart, SINUS, _Heart.sinus, int(rng.integers(1, 2 + min(rest, int(seconds / 3)))))
    while heart.last < seconds:
        _play(heart, story.name, story.step, int(np.exp(rng.uniform(*np.log(story.steps)))))
        _play(heart, SINUS, _Heart.sinus, 0 if persistent else int(rng.integers(1, rest + 1)))
    return heart.out


def _play(heart: _Heart, name: str, step: Callable[[_Heart], None], steps: int) -> None:
    start = heart.last + _REFRACTORY_S / 2
    for _ in range(steps):
        step(heart)
    if steps:
        heart.out.rhythms.append((start, heart.last + _REFRACTORY_S / 2, name))
