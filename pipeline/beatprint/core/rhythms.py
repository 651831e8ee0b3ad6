"""The table of rhythms: each one's name, its notes in WFDB annotation files, and what it implies."""

from dataclasses import dataclass

SINUS = "sinus"
ATRIAL_FIBRILLATION = "atrial_fibrillation"
ATRIAL_FLUTTER = "atrial_flutter"
VENTRICULAR_BIGEMINY = "ventricular_bigeminy"
VENTRICULAR_TRIGEMINY = "ventricular_trigeminy"
SUPRAVENTRICULAR_RUN = "supraventricular_run"
VENTRICULAR_RUN = "ventricular_run"
PACED = "paced"
OTHER_RHYTHM = "other"  # any rhythm that the table lacks


@dataclass(frozen=True)
class Rhythm:
    """One row of the table.

    Attributes
    ----------
    name : str
        As in the result tables and in stored models.
    note : str
        The WFDB note that is written for it.
    other_notes : tuple of str
        More WFDB notes that are read as this rhythm.
    fibrillation_or_flutter : bool
        The atria give no P waves, so no beat is premature and heart rate variability has no meaning.
    hides_atria : bool
        An annotation of this rhythm does not say what the atria are doing.
    min_beats : int
        The fewest beats that make an episode.
    hmm_states : int
        The number of states in its HMM: one for each beat of a repeating pattern.
    """

    name: str
    note: str
    other_notes: tuple[str, ...] = ()
    fibrillation_or_flutter: bool = False
    hides_atria: bool = False
    min_beats: int = 1
    hmm_states: int = 1


RHYTHMS = {
    rhythm.name: rhythm
    for rhythm in (
        Rhythm(SINUS, "(N", other_notes=("(SBR",), hmm_states=2),  # the second state is for isolated ectopic beats
        Rhythm(ATRIAL_FIBRILLATION, "(AFIB", fibrillation_or_flutter=True),
        Rhythm(ATRIAL_FLUTTER, "(AFL", fibrillation_or_flutter=True),
        Rhythm(VENTRICULAR_BIGEMINY, "(B", hides_atria=True, min_beats=5, hmm_states=2),
        Rhythm(VENTRICULAR_TRIGEMINY, "(T", hides_atria=True, min_beats=7, hmm_states=3),
        Rhythm(SUPRAVENTRICULAR_RUN, "(SVTA", min_beats=3),
        Rhythm(VENTRICULAR_RUN, "(VT", other_notes=("(IVR", "(VFL"), hides_atria=True, min_beats=3),
        Rhythm(PACED, "(P", hides_atria=True, min_beats=3),
    )
}

RHYTHM_NAMES = (*RHYTHMS, OTHER_RHYTHM)
RHYTHM_NOTES = {name: rhythm.note for name, rhythm in RHYTHMS.items()}
RHYTHM_OF_NOTE = {note: name for name, rhythm in RHYTHMS.items() for note in (rhythm.note, *rhythm.other_notes)}
AF_RHYTHMS = tuple(name for name, rhythm in RHYTHMS.items() if rhythm.fibrillation_or_flutter)
