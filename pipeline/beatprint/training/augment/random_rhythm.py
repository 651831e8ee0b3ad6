"""Random sequences of P waves and beats, on which real beats are spliced for training.

Unlike the simulator, which plays one stated rhythm, these draw every rate, coupling and mixture at random, so that a
model meets rhythms of which the training records hold few or none.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from beatprint.core.rhythms import (
    AF_RHYTHMS,
    ATRIAL_FIBRILLATION,
    ATRIAL_FLUTTER,
    AV_BLOCK,
    OTHER_RHYTHM,
    PACED,
    SINUS,
    SUPRAVENTRICULAR_RUN,
    VENTRICULAR_BIGEMINY,
    VENTRICULAR_RUN,
    VENTRICULAR_TRIGEMINY,
)
from beatprint.training.augment.heart import REFRACTORY_S, BeatSequence, Heart

_RR_DEVIATION = 0.15  # of the log sinus interval about the patient's own
_ANY_RATE_SHARE = 0.3  # of sinus rhythms
_BRADYCARDIA_SHARE = 0.25  # of the others
_BRADYCARDIA_RR_S = (1.15, 2.1)
_TACHYCARDIA_SHARE = 0.16  # of the rest
_TACHYCARDIA_RR_S = (0.4, 0.52)
_RESTING_RR_S = (0.55, 0.95)
_EXERCISE_RR_S = (0.31, 0.44)
_SHORTEST_RAMP_S = 30
_RECOVERY_SHARE = 0.4
_PART_OF_RAMP_SHARE = 0.4  # of the ramps, that never reach a resting rate
_TIRED_RR_S = (0.45, 0.55)
_MIN_RR_FOR_DEEP_BREATHS_S = 0.72
_MOST_BREATH_JITTER = 0.22  # of the breath's depth
_FAINT_P_SHARE = 0.4  # of those whose sinus rate is unsteady
_FAINT_P_SIZES = (0.3, 0.7)
_MIXED_SHARE = 0.25  # of fibrillation and flutter, that take turns with each other
_FAST_ATRIA_SHARE = 0.5  # of AV blocks, in which a blocked P wave then falls on the T wave or just after it
_FAST_ATRIA_RR_S = (0.44, 0.66)
_ATRIAL_PACING_SHARE = 0.02
_ANY_RR_S = (0.33, 2.1)
_MIN_RR_FOR_RUNS_S = 0.62
_MIN_RR_FOR_ARRHYTHMIA_S = 0.55
_MIN_RR_FOR_ECTOPY_S = 0.5
_LOG_SINUS_STEPS = (0.3, 4.3)  # the range of the log of the most sinus steps between two episodes


class _RhythmRecipe(NamedTuple):
    """A rhythm that takes turns with sinus: its name, how often it is drawn, and its step."""

    name: str
    weight: float
    step: Callable[[Heart], None]
    persistent: float = 0.3  # the probability that it lasts throughout
    steps: tuple[int, int] = (4, 40)  # in an episode


_RECIPES = (
    _RhythmRecipe(SINUS, 4.0, Heart.sinus),
    _RhythmRecipe(SINUS, 0.6, Heart.competing, 0.3, (2, 15)),
    _RhythmRecipe(SINUS, 0.5, Heart.pause, 0.2, (1, 4)),
    _RhythmRecipe(SINUS, 1.3, Heart.exercise, 1.0),
    _RhythmRecipe(SINUS, 1.3, Heart.deep_breath, 0.8, (15, 100)),
    _RhythmRecipe(SINUS, 0.2, Heart.blocked_atrial, 0.2, (1, 4)),
    _RhythmRecipe(SINUS, 1.4, Heart.multifocal, 0.7, (5, 40)),
    _RhythmRecipe(SINUS, 1.2, Heart.sick_sinus, 0.7, (2, 20)),
    # Atrial bigeminy and trigeminy.
    _RhythmRecipe(SINUS, 0.7, lambda heart: heart.coupled(1, heart.atrial), 0.15, (3, 25)),
    _RhythmRecipe(SINUS, 0.3, lambda heart: heart.coupled(2, heart.atrial), 0.15, (3, 20)),
    _RhythmRecipe(SUPRAVENTRICULAR_RUN, 2.0, Heart.atrial_run, 0.0, (3, 30)),
    _RhythmRecipe(SUPRAVENTRICULAR_RUN, 0.7, Heart.atrial_run, 0.0, (20, 150)),
    _RhythmRecipe(SUPRAVENTRICULAR_RUN, 1.5, Heart.tachycardia, 0.65, (8, 200)),
    _RhythmRecipe(OTHER_RHYTHM, 0.45, Heart.junctional, 0.3, (5, 40)),
    _RhythmRecipe(OTHER_RHYTHM, 0.8, Heart.idioventricular, 0.7, (4, 30)),
    _RhythmRecipe(OTHER_RHYTHM, 0.4, Heart.asystole, 0.0, (1, 1)),
    _RhythmRecipe(VENTRICULAR_BIGEMINY, 0.7, lambda heart: heart.coupled(1, heart.ventricular), 0.3, (3, 25)),
    _RhythmRecipe(VENTRICULAR_TRIGEMINY, 0.4, lambda heart: heart.coupled(2, heart.ventricular), 0.3, (3, 20)),
    _RhythmRecipe(VENTRICULAR_RUN, 0.6, Heart.ventricular_run, 0.0, (3, 20)),
    _RhythmRecipe(VENTRICULAR_RUN, 0.6, Heart.ventricular_tachycardia, 0.3, (4, 150)),
    _RhythmRecipe(ATRIAL_FIBRILLATION, 1.8, Heart.fibrillation, 0.55, (15, 200)),
    _RhythmRecipe(ATRIAL_FLUTTER, 1.3, Heart.flutter, 0.6, (25, 200)),
    # AV block: 2:1, high-grade, Mobitz II, Wenckebach, complete, and without an escape rhythm.
    _RhythmRecipe(AV_BLOCK, 1.3, lambda heart: heart.dropped(1), 0.5, (2, 60)),
    _RhythmRecipe(AV_BLOCK, 0.1, lambda heart: heart.dropped(1, blocked=2), 0.4, (2, 15)),
    _RhythmRecipe(AV_BLOCK, 0.7, lambda heart: heart.dropped(heart.conducted), 0.6, (2, 8)),
    _RhythmRecipe(AV_BLOCK, 0.5, lambda heart: heart.dropped(heart.conducted, heart.wenckebach_s), 0.6, (2, 8)),
    _RhythmRecipe(AV_BLOCK, 0.5, Heart.dissociated, 0.8, (5, 40)),
    _RhythmRecipe(AV_BLOCK, 0.4, Heart.standstill, 0.0, (1, 1)),
    _RhythmRecipe(PACED, 1.2, Heart.paced, 0.55, (5, 150)),
)


def draw_sequence(seconds: float, own_rr_s: float, rng: np.random.Generator) -> BeatSequence:
    """Return a random rhythm, mostly near the patient's own rate, and otherwise at 30 to 200 beats a minute."""
    weights = np.array([recipe.weight for recipe in _RECIPES])
    # Only a long example shows how a sinus tachycardia built up.
    weights[[recipe.step == Heart.exercise for recipe in _RECIPES]] *= np.clip(seconds / 50, 0.4, 2.5)
    recipe = _RECIPES[rng.choice(len(weights), p=weights / weights.sum())]
    heart = _draw_heart(_draw_sinus_rr_s(recipe, own_rr_s, rng), rng)
    persistent = rng.random() < recipe.persistent
    heart.paces_atria = rng.random() < _ATRIAL_PACING_SHARE
    if recipe.step == Heart.exercise:
        _draw_ramp(heart, seconds, rng)
    if recipe.step in (Heart.deep_breath, Heart.sick_sinus):
        _make_unsteady(heart, rng)
    turns = [recipe]
    if recipe.name in AF_RHYTHMS and rng.random() < _MIXED_SHARE:
        turns = [each for each in _RECIPES if each.name in AF_RHYTHMS]
    most_sinus_steps = int(np.exp(rng.uniform(*_LOG_SINUS_STEPS)))

    if not persistent:
        lead_in_steps = min(most_sinus_steps, int(seconds / 3))  # a short example must still reach the episode
        _play(heart, SINUS, Heart.sinus, int(rng.integers(1, 2 + lead_in_steps)))
    while heart.last_beat_s < seconds:
        recipe = turns[rng.integers(len(turns))]
        _play(heart, recipe.name, recipe.step, int(np.exp(rng.uniform(*np.log(recipe.steps)))))
        if not persistent:
            _play(heart, SINUS, Heart.sinus, int(rng.integers(1, most_sinus_steps + 1)))
    return heart.sequence


def _draw_sinus_rr_s(recipe: _RhythmRecipe, own_rr_s: float, rng: np.random.Generator) -> float:
    rr_s = own_rr_s * np.exp(rng.normal(0, _RR_DEVIATION))
    if recipe.step == Heart.sinus:
        if rng.random() < _ANY_RATE_SHARE:
            rr_s = np.exp(rng.uniform(*map(np.log, _ANY_RR_S)))
        elif rng.random() < _BRADYCARDIA_SHARE:
            rr_s = rng.uniform(*_BRADYCARDIA_RR_S)
        elif rng.random() < _TACHYCARDIA_SHARE:
            rr_s = rng.uniform(*_TACHYCARDIA_RR_S)
    elif recipe.step == Heart.exercise:
        rr_s = rng.uniform(*_RESTING_RR_S)
    elif recipe.step == Heart.deep_breath:
        rr_s = max(rr_s, _MIN_RR_FOR_DEEP_BREATHS_S * rng.uniform(1, 1.4))
    elif recipe.step == Heart.sick_sinus:
        rr_s = rng.uniform(*_BRADYCARDIA_RR_S)
    elif recipe.name == SUPRAVENTRICULAR_RUN:  # a slow sinus node leaves the most room for other foci
        slowing = rng.uniform(1, 2)
        rr_s = max(rr_s, _MIN_RR_FOR_RUNS_S) * (slowing if rng.random() < 0.4 else 1)
    elif recipe.name == AV_BLOCK and rng.random() < _FAST_ATRIA_SHARE:
        rr_s = rng.uniform(*_FAST_ATRIA_RR_S)
    else:
        rr_s = max(rr_s, _MIN_RR_FOR_ARRHYTHMIA_S)
    return float(rr_s)


def _draw_heart(rr_s: float, rng: np.random.Generator) -> Heart:
    """Half of the patients have atrial ectopic beats and half ventricular ones, mostly few."""
    heart = Heart(rr_s, rng)
    if rr_s > _MIN_RR_FOR_ECTOPY_S:
        shares = 0.25 * rng.random(2) ** 2
        heart.atrial_share, heart.ventricular_share = shares * (rng.random(2) < 0.5)
        fusion_share = 0.3 * rng.random()
        if heart.ventricular_share > 0 and rng.random() < 0.35:
            heart.fusion_share = fusion_share
    return heart


def _draw_ramp(heart: Heart, seconds: float, rng: np.random.Generator) -> None:
    """Let the rate climb from rest or fall to it, within a long example; a short one shows a part of that."""
    length_s = max(rng.uniform(0.25, 0.8) * seconds, _SHORTEST_RAMP_S * rng.uniform(1, 3))
    recovers = rng.random() < _RECOVERY_SHARE
    start_s = (0.5 * rng.random() + 0.5 * recovers) * (seconds - length_s)
    fastest_s = rng.uniform(*_EXERCISE_RR_S)
    if rng.random() < _PART_OF_RAMP_SHARE:
        heart.rr_s = rng.uniform(*_TIRED_RR_S)
        start_s, length_s = 0, max(seconds, length_s)
    heart.ramp_times_s = (start_s, start_s + length_s)
    heart.ramp_rr_s = (fastest_s, heart.rr_s) if recovers else (heart.rr_s, fastest_s)


def _make_unsteady(heart: Heart, rng: np.random.Generator) -> None:
    """No two breaths are alike, and where the P wave is faint only the timing tells sinus rhythm from fibrillation."""
    heart.jitter = max(heart.jitter, heart.deep_breathing * rng.uniform(0, _MOST_BREATH_JITTER))
    if rng.random() < _FAINT_P_SHARE:
        heart.sequence.p_size = rng.uniform(*_FAINT_P_SIZES)


def _play(heart: Heart, name: str, step: Callable[[Heart], None], steps: int) -> None:
    """Add an episode of one or more steps."""
    start_s = heart.last_beat_s + REFRACTORY_S / 2
    for _ in range(steps):
        step(heart)
    heart.sequence.rhythms.append((start_s, heart.last_beat_s + REFRACTORY_S / 2, name))
