"""A made-up patient, whose sinus node, ectopic foci and pacemaker add beats to a sequence.

The numbers are the ranges from which a patient is drawn. Names that end in `_s` are in seconds; couplings are shares of
the sinus interval; and the drift, surge, breathing and jitter of the rate are in log RR.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

FOCI = 3  # of each chamber; focus 0 of the atria is the sinus node
REFRACTORY_S = 0.24
_SINUS_NODE = 0
_SHORTEST_ECTOPIC_RR_S = 0.3
_SHORTEST_FIBRILLATION_RR_S = 0.26
_REST_AFTER_VENTRICULAR_S = 0.5
_DRIFT_MEMORY = 0.985  # from one beat to the next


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
class BeatSequence:
    """Beats, P waves and rhythm episodes. A P wave is timed by the QRS that it would lead to, and has a focus.

    `spikes_s` holds the pacing pulses that capture no ventricle. Flutter waves repeat every `flutter_cycle_s`.
    `p_size` scales the sinus node's P waves.
    """

    beats: list[Beat] = field(default_factory=list)
    p_waves: list[tuple[float, int]] = field(default_factory=list)
    rhythms: list[tuple[float, float, str]] = field(default_factory=list)
    spikes_s: list[float] = field(default_factory=list)
    flutter_cycle_s: float = 0.2
    p_size: float = 1.0


class Heart:
    """One patient. Each public method adds a few beats to `sequence`."""

    def __init__(self, rr_s: float, rng: np.random.Generator) -> None:
        self.rng = rng
        self.rr_s = rr_s
        self.sequence = BeatSequence()
        self.last_beat_s = -rng.uniform(0, rr_s) - 0.5
        self.last_sinus_s = self.last_beat_s

        # The sinus rate, which varies less when it is fast.
        variability = min(rr_s, 1)
        self.drift = 0.0
        self.drift_step = rng.uniform(0.002, 0.025) * variability
        self.breathing = 0.3 * rng.random() ** 3 * variability**2
        self.breath_s = np.exp(rng.uniform(np.log(2.8), np.log(12)))
        self.breath_squareness = rng.uniform(0.1, self.breath_s / 4)  # slow breaths move the rate further, and in steps
        self.deep_breathing = rng.uniform(0.1, min(0.12 + 0.03 * self.breath_s, 0.33))
        self.jitter = 0.004 + 0.05 * rng.random() ** 4 * variability
        self.surge = 0.0
        self.surge_target = 0.0

        # Ectopic beats. The caller sets their shares.
        self.atrial_share = 0.0
        self.ventricular_share = 0.0
        self.fusion_share = 0.0
        self.atrial_coupling = rng.uniform(0.5, 0.88)
        self.ventricular_coupling = rng.uniform(0.5, 0.92, FOCI)
        self.focus_shares = rng.dirichlet(np.full(FOCI, 0.4))
        self.main_focus = int(self.focus_shares.argmax())
        self.aberrant_share = 0.5 * (rng.random() < 0.12)

        # Other rhythms and habits.
        self.run_coupling = rng.uniform(0.4, 0.76)
        self.pacing_rr_s = rng.uniform(0.68, 1.05)
        self.fibrillation_rr_s = np.exp(rng.uniform(-0.85, 0.2))
        self.irregularity = rng.uniform(0.12, 0.3)
        self.interpolated_share = 0.8 if rng.random() < 0.25 else 0.03
        self.surge_probability = 0.025 * (rng.random() < 0.25)
        self.competes_with_pacemaker = rng.random() < 0.35
        self.sequence.flutter_cycle_s = rng.uniform(0.18, 0.27)
        self.flutter_ratio = int(rng.choice([2, 3, 4, 5, 6], p=[0.42, 0.14, 0.36, 0.04, 0.04]))
        self.flutter_variation = rng.uniform(0.05, 0.6) * (rng.random() < 0.58)  # the share of beats at another ratio
        self.flutter_jitter_s = np.exp(rng.uniform(np.log(0.0005), np.log(0.008)))
        self.tachycardia_rr_s = rng.uniform(0.26, 0.42)
        self.tachycardia_focus = int(rng.random() < 0.2)  # 0: re-entry through the AV node, which shows no P wave
        self.ramp_times_s = (0.0, 1.0)  # the caller sets when exercise, or recovery, changes the rate, and to what
        self.ramp_rr_s = (rr_s, rr_s)
        self.ventricular_rr_s = rng.uniform(0.25, 0.55)
        self.escape_rr_s = rng.uniform(1.1, 2.0)
        self.idioventricular_rr_s = rng.uniform(1.15, 2.6)
        self.junctional_rr_s = rng.uniform(0.7, 1.5)
        self.wenckebach_s = rng.uniform(0.03, 0.11)
        self.conducted = int(rng.integers(2, 7))  # beats between two blocked P waves
        self.burst_rr_s = rng.uniform(0.45, 0.9)
        self.burst_beats = rng.uniform(1.2, 9)  # on average
        self.escape_share = rng.random() * (rng.random() < 0.35)  # of a sick sinus node's slow beats
        self.paces_atria = False
        self.pacemaker_tracks = rng.random() < 0.12

    def _sinus_interval_s(self) -> float:
        self.drift = _DRIFT_MEMORY * self.drift + self.rng.normal(0, self.drift_step)
        # Now and then the rate surges over a few beats, and falls back.
        if self.rng.random() < (0.1 if self.surge_target else self.surge_probability):
            self.surge_target = 0.0 if self.surge_target else self.rng.uniform(0.12, 0.42) * min(self.rr_s, 1)
        self.surge += (self.surge_target - self.surge) * (0.3 if self.surge_target else 0.45)
        wave = np.sin(2 * np.pi * self.last_sinus_s / self.breath_s)
        breath = self.breathing * np.tanh(self.breath_squareness * wave) / np.tanh(self.breath_squareness)
        log_change = self.drift - self.surge + breath + self.rng.normal(0, self.jitter)
        return max(self.rr_s * np.exp(log_change), REFRACTORY_S)

    def _present_rr_s(self) -> float:
        return self.rr_s * np.exp(self.drift - self.surge)

    def _add(self, time_s: float, label: str, shape: str = "ventricular", share: float = 0.0, focus: int = 0) -> None:
        self.last_beat_s = max(time_s, self.last_beat_s + REFRACTORY_S)
        self.sequence.beats.append(Beat(self.last_beat_s, label, shape, share, focus))

    def _next_p(self, rest_s: float = REFRACTORY_S) -> float:
        """Let the sinus node fire until the ventricles have rested; the earlier P waves are blocked."""
        while True:
            self.last_sinus_s += self._sinus_interval_s()
            self.sequence.p_waves.append((self.last_sinus_s, _SINUS_NODE))
            if self.last_sinus_s >= self.last_beat_s + rest_s:
                return self.last_sinus_s

    def _blocked_p(self) -> None:
        self._next_p(-np.inf)

    def _catch_up_atria(self) -> None:
        """Let the atria go on at their own pace."""
        while self.last_sinus_s + 1.1 * self.rr_s < self.last_beat_s:
            self._blocked_p()

    def normal(self) -> None:
        """Add a conducted sinus beat."""
        beats = self.sequence.beats
        after_ventricular = bool(beats) and beats[-1].label == "V"
        compensated = after_ventricular and self.rng.random() > self.interpolated_share
        if compensated and self.last_sinus_s + 0.2 < self.last_beat_s:
            self._blocked_p()  # the ventricular beat has left the junction refractory
        self._add(self._next_p(_REST_AFTER_VENTRICULAR_S if after_ventricular else REFRACTORY_S), "N")
        if self.paces_atria:
            self.sequence.spikes_s.append(self.last_beat_s - 0.22)

    def atrial(self, rr_s: float | None = None) -> None:
        """Add a premature atrial beat, which resets the sinus node."""
        if not rr_s:
            latest = max(0.9 - self.breathing, 0.6)  # so that it is earlier than any sinus beat
            rr_s = self._present_rr_s() * min(self.atrial_coupling + self.rng.normal(0, 0.04), latest)
        is_aberrant = self.rng.random() < self.aberrant_share
        share = self.rng.uniform(0.15, 0.6) * is_aberrant
        self._add(self.last_beat_s + max(rr_s, _SHORTEST_ECTOPIC_RR_S), "S", "aberrant", share)
        focus = 2 if self.rng.random() < 0.15 else 1
        self.sequence.p_waves.append((self.last_beat_s, focus))
        self.last_sinus_s = self.last_beat_s + self.rng.uniform(-0.03, 0.25) * self.rr_s

    def ventricular(self, rr_s: float | None = None, focus: int | None = None) -> None:
        """Add a ventricular beat."""
        if focus is None:
            focus = int(self.rng.choice(FOCI, p=self.focus_shares))
        if not rr_s:
            longest_s = self.rr_s**0.4 * 0.85  # the coupling grows little as the sinus rate falls
            coupling_s = self.ventricular_coupling[focus] * min(self._present_rr_s(), longest_s)
            rr_s = coupling_s * np.exp(self.rng.normal(0, 0.05))
        self._add(self.last_beat_s + rr_s, "V", share=1.0, focus=focus)

    def fusion(self) -> None:
        """Add a sinus beat that is fused with a ventricular one."""
        share = self.rng.uniform(0.25, 0.6)
        conducted_s = self._next_p()
        self._add(conducted_s - share * self.rng.uniform(0, 0.06), "F", share=share, focus=self.main_focus)

    def sinus(self) -> None:
        """Add a sinus beat, and at times an ectopic beat or a couplet."""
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
        """Let a ventricular focus fire at about the time of the sinus beat: now before it, now with it."""
        for _ in range(self.rng.integers(1, 6)):
            self.normal()
        draw = self.rng.random()
        if draw < 0.7:
            self.fusion()
        if draw > 0.5:
            self.ventricular(focus=self.main_focus)

    def coupled(self, normals: int, ectopic: Callable[[], None]) -> None:
        """Add one cycle of bigeminy or trigeminy."""
        for _ in range(normals):
            self.normal()
        ectopic()

    def multifocal(self) -> None:
        """Add a few sinus beats, and premature atrial beats that differ much in their coupling."""
        for _ in range(self.rng.geometric(0.5)):
            self.normal()
        for _ in range(self.rng.geometric(0.6)):
            coupling = min(self.atrial_coupling * np.exp(self.rng.normal(-0.05, 0.14)), 0.86)
            self.atrial(self._present_rr_s() * coupling)

    def atrial_run(self) -> None:
        """Add one beat of a supraventricular run."""
        self.atrial(self.rr_s * self.run_coupling * np.exp(self.rng.normal(0, 0.035)))

    def sick_sinus(self) -> None:
        """Add a few slow beats, some after a pause, and then a burst of atrial beats at an ordinary rate."""
        for _ in range(self.rng.geometric(0.55)):
            self.last_sinus_s += self.rng.exponential(0.4) * self.rr_s * (self.rng.random() < 0.2)
            if self.rng.random() < self.escape_share:
                self._conduct_without_p(self.last_sinus_s + self._sinus_interval_s() - self.last_beat_s)
            else:
                self.normal()
        for _ in range(self.rng.geometric(1 / self.burst_beats)):
            self.atrial(min(self.burst_rr_s, 0.65 * self.rr_s) * np.exp(self.rng.normal(0, 0.035)))

    def blocked_atrial(self) -> None:
        """Add sinus beats, and a premature P wave that is not conducted but resets the sinus node."""
        for _ in range(self.rng.integers(1, 12)):
            self.normal()
        self.last_sinus_s += self.rng.uniform(0.42, 0.6) * min(self.rr_s, 1) ** 0.5
        self.sequence.p_waves.append((self.last_sinus_s, 1))
        self.normal()

    def exercise(self) -> None:
        """Add a sinus beat at a rate that climbs or falls, and then stays."""
        self.rr_s = float(np.interp(self.last_beat_s, self.ramp_times_s, self.ramp_rr_s))
        self.drift *= 0.9
        self.normal()

    def deep_breath(self) -> None:
        """Add a beat of a marked respiratory sinus arrhythmia."""
        self.breathing = self.deep_breathing
        self.normal()

    def tachycardia(self) -> None:
        """Add one beat of a steady supraventricular tachycardia."""
        self._add(self.last_beat_s + self.tachycardia_rr_s + self.rng.normal(0, self.jitter / 5), "S")
        if self.tachycardia_focus:
            self.sequence.p_waves.append((self.last_beat_s, self.tachycardia_focus))
        self.last_sinus_s = self.last_beat_s

    def junctional(self) -> None:
        """Add a beat of junctional rhythm."""
        self._conduct_without_p(self.junctional_rr_s * self.rng.normal(1, 0.012))

    def idioventricular(self) -> None:
        """Add a beat of a ventricular escape rhythm, with the atria at rest."""
        self.ventricular(self.idioventricular_rr_s * self.rng.normal(1, 0.015), self.main_focus)
        self.last_sinus_s = self.last_beat_s

    def asystole(self) -> None:
        """Let the whole heart stand still for some seconds."""
        self.last_sinus_s = self.last_beat_s + np.exp(self.rng.uniform(np.log(2.5), np.log(60)))
        self.normal()

    def ventricular_tachycardia(self) -> None:
        """Add one beat of a steady ventricular tachycardia."""
        self.ventricular(self.ventricular_rr_s * self.rng.normal(1, 0.02), self.main_focus)
        self._catch_up_atria()

    def standstill(self) -> None:
        """Let the ventricles stand still for some seconds, while the atria, and perhaps a pacemaker, go on."""
        paced = self.rng.random() < 0.2
        longest_s = 12 if paced else 25  # far from any beat, a P wave and a smeared pulse are a P wave and a narrow QRS
        resume_s = self.last_beat_s + np.exp(self.rng.uniform(np.log(2), np.log(longest_s)))
        while self.last_sinus_s < resume_s:
            self._blocked_p()
            if paced:
                self.sequence.spikes_s.append(self.last_sinus_s - 0.03)
        self.normal()

    def ventricular_run(self) -> None:
        """Add one beat of a ventricular run."""
        rr_s = max(self.run_coupling * self.rng.normal(0.85, 0.04), _SHORTEST_ECTOPIC_RR_S)
        self.ventricular(rr_s, self.main_focus)

    def _conduct_without_p(self, rr_s: float) -> None:
        self._add(self.last_beat_s + rr_s, "N")
        if self.rng.random() < self.ventricular_share:
            self.ventricular(rr_s=self.rng.uniform(0.36, 0.6))
        self.last_sinus_s = self.last_beat_s

    def fibrillation(self) -> None:
        """Add a beat of atrial fibrillation, after a shifted log-normal interval."""
        factor = np.exp(self.rng.normal(0, 1.5 * self.irregularity))
        excess_s = (self.fibrillation_rr_s - _SHORTEST_FIBRILLATION_RR_S) * factor
        self._conduct_without_p(_SHORTEST_FIBRILLATION_RR_S + excess_s)

    def flutter(self) -> None:
        """Add a beat of atrial flutter, conducted at a fixed or a varying ratio."""
        ratio = self.flutter_ratio
        if self.rng.random() < self.flutter_variation:
            ratio = self.rng.choice([2, 3, 4])
        cycle_s = self.sequence.flutter_cycle_s
        next_s = (round(self.last_beat_s / cycle_s) + ratio) * cycle_s  # in step with the flutter waves
        jitter_s = self.flutter_jitter_s + 0.02 * self.flutter_variation * (ratio - 1.5)
        self._conduct_without_p(next_s - self.last_beat_s + self.rng.normal(0, jitter_s))

    def dropped(self, conducted: int, lengthening_s: float = 0.0, blocked: int = 1) -> None:
        """Add one cycle of second-degree AV block; of Wenckebach's type if the PR interval lengthens."""
        for number in range(conducted):
            self._add(self._next_p() + lengthening_s * np.sqrt(number), "N")
        for _ in range(blocked):
            self._next_p(0)

    def dissociated(self) -> None:
        """Add an escape beat of complete AV block."""
        escape_rr_s = max(self.escape_rr_s, 1.4 * self.rr_s) * self.rng.normal(1, 0.01)
        self._add(self.last_beat_s + escape_rr_s, "N")
        self._catch_up_atria()

    def pause(self) -> None:
        """Let the sinus node rest; it resumes, or the junction or a ventricle escapes."""
        self.normal()
        self.last_sinus_s += self.rr_s * self.rng.uniform(0.3, 1.6)
        if self.rng.random() < 0.5:
            from_ventricle = self.rng.random() < 0.3
            self._add(self.last_sinus_s + 0.8 * self.rr_s, "V" if from_ventricle else "N", share=float(from_ventricle))
            self.last_sinus_s = self.last_beat_s
        for _ in range(self.rng.integers(4, 25)):
            self.normal()

    def paced(self) -> None:
        """Add a paced beat, which may be fused with a conducted one."""
        if self.pacemaker_tracks:
            time_s = self._next_p()
        else:
            time_s = self.last_beat_s + self.rng.normal(self.pacing_rr_s, self.jitter / 4 + 0.006)
        share = self.rng.uniform(0.1, 0.8) if self.rng.random() < self.fusion_share else 1.0
        if self.competes_with_pacemaker and not self.pacemaker_tracks:
            # The sinus node, at about the pacing rate, drifts in and out of step.
            share = float(np.clip(0.8 + 0.7 * np.sin(time_s / self.breath_s), 0.15, 1))
            self.last_sinus_s = time_s + 0.2 * (share - 0.15)
            self.sequence.p_waves.append((self.last_sinus_s, _SINUS_NODE))
        self._add(time_s, "Q", "tracking" if self.pacemaker_tracks else "paced", share)
        self._catch_up_atria()
        if self.rng.random() < self.ventricular_share / 2:
            self.ventricular(rr_s=self.rng.uniform(0.45, 0.62))
