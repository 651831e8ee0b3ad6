"""How often each alteration is drawn, and the order in which they are made."""

from dataclasses import dataclass

import numpy as np

from beatprint.training.augment.draw_out import with_drawn_out_waves, with_other_t_waves, with_shifted_st
from beatprint.training.augment.examples import Example
from beatprint.training.augment.noise import Noises
from beatprint.training.augment.perturb import (
    augment,
    with_altered_st,
    with_dropout,
    with_ringing_pulses,
    with_ventricular_tachyarrhythmia,
)

_MARKED_ALTERATIONS = ((1.0, with_drawn_out_waves), (0.4, with_other_t_waves), (0.2, with_shifted_st))


@dataclass(frozen=True)
class AugmentationSettings:
    """How examples are drawn.

    Attributes
    ----------
    lengths_s : (float, float)
        The range of their lengths.
    noisy, worst_db : float
        The share with added noise, and its worst signal-to-noise ratio.
    first_lead : float
        The share drawn from the first lead, on top of its fair share.
    altered_st, tachyarrhythmia, dropout, drowned : float
        The shares with an altered ST-T, with a fast ventricular rhythm, with a segment that holds no ECG, and with a
        spell of heavy noise.
    ringing : float
        The share with a monitor's pacing pulses.
    blocked : float
        The share of the real ones in which some beats are taken out.
    asystole : float
        The share of the real ones in which the heart stops.
    drawn_out : float
        The share of those with marked waves in which they are drawn out. Fewer get other T waves or ST segments.
    """

    lengths_s: tuple[float, float]
    noisy: float
    worst_db: float
    first_lead: float
    altered_st: float = 0.0
    tachyarrhythmia: float = 0.0
    dropout: float = 0.0
    drowned: float = 0.0
    ringing: float = 0.0
    blocked: float = 0.0
    asystole: float = 0.0
    drawn_out: float = 0.0


def alter(example: Example, settings: AugmentationSettings, noises: Noises, rng: np.random.Generator) -> Example:
    """Alter the heart's waves and rhythm, and then the recording of them."""
    if settings.drawn_out and len(example.annotations.waves["T"]):
        for share, change in _MARKED_ALTERATIONS:
            if rng.random() < share * settings.drawn_out:
                example = change(example, rng)
    if rng.random() < settings.altered_st:
        example = with_altered_st(example, rng)
    if settings.ringing and rng.random() < settings.ringing:
        example = with_ringing_pulses(example, rng)
    if rng.random() < settings.dropout:
        example = with_dropout(example, noises, rng)
    if rng.random() < settings.tachyarrhythmia:
        example = with_ventricular_tachyarrhythmia(example, rng)
    return augment(example, noises, rng, noisy=settings.noisy, worst_db=settings.worst_db, drowned=settings.drowned)
