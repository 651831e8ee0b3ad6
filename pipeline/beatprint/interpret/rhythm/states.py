"""What the rhythm model tells apart: the states that a frame can be in. A stored model lists its own."""

from beatprint.core.rhythms import (
    ATRIAL_FIBRILLATION,
    ATRIAL_FLUTTER,
    AV_BLOCK,
    NOISE,
    PACED,
    SINUS,
    SUPRAVENTRICULAR_RUN,
    UNDETERMINED,
    VENTRICULAR_FIBRILLATION,
    VENTRICULAR_RUN,
)

POOR = "poor"  # beats can be found, but neither their classes nor the rhythm can be told
POOR_QUALITY = 0.5  # a beat's quality is the probability that its frame is neither poor nor noise

# Sinus includes ectopic beats, in any pattern. Undetermined stands for the rhythms that have no name here.
RHYTHMS_WITH_BEATS = (
    SINUS,
    ATRIAL_FIBRILLATION,
    ATRIAL_FLUTTER,
    SUPRAVENTRICULAR_RUN,
    AV_BLOCK,
    PACED,
    VENTRICULAR_RUN,
    UNDETERMINED,
)
STATES = (*RHYTHMS_WITH_BEATS, VENTRICULAR_FIBRILLATION, POOR, NOISE)
