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
AV_BLOCK = "av_block"  # second or third degree
VENTRICULAR_FIBRILLATION = "ventricular_fibrillation"  # with ventricular flutter
UNDETERMINED = "undetermined"  # readable signal whose rhythm cannot be told

VENTRICULAR_COUPLET = "ventricular_couplet"  # an event, which is scored beside the runs
NOISE = "noise"  # a reason for unusable signal, which reference annotations mark as a rhythm

# These occur only in reference annotations.
OTHER_RHYTHM = "other"  # any rhythm that the table lacks
ASYSTOLE = "asystole"
IDIOVENTRICULAR = "idioventricular"
VENTRICULAR_ECTOPY = "ventricular_ectopy"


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
    scored : bool
        A reference annotation of this kind says which name is right. Otherwise its time is left out of the scores.
    """

    name: str
    note: str
    other_notes: tuple[str, ...] = ()
    fibrillation_or_flutter: bool = False
    scored: bool = True


RHYTHMS = {
    rhythm.name: rhythm
    for rhythm in (
        Rhythm(SINUS, "(N", other_notes=("(NSR", "(SBR", "(BI")),
        Rhythm(ATRIAL_FIBRILLATION, "(AFIB", fibrillation_or_flutter=True),
        Rhythm(ATRIAL_FLUTTER, "(AFL", fibrillation_or_flutter=True),
        Rhythm(VENTRICULAR_BIGEMINY, "(B"),
        Rhythm(VENTRICULAR_TRIGEMINY, "(T"),
        Rhythm(SUPRAVENTRICULAR_RUN, "(SVTA"),
        Rhythm(VENTRICULAR_RUN, "(VT"),
        Rhythm(PACED, "(P", other_notes=("(PM",)),
        Rhythm(AV_BLOCK, "(BII", other_notes=("(B3",)),
        Rhythm(VENTRICULAR_FIBRILLATION, "(VF", other_notes=("(VFL", "(VFIB")),
        Rhythm(UNDETERMINED, "(UNDET", scored=False),
        Rhythm(NOISE, "(NOISE", scored=False),
        Rhythm(ASYSTOLE, "(ASYS", scored=False),
        # Annotators mark these two over spans of which only parts are ventricular runs.
        Rhythm(IDIOVENTRICULAR, "(IVR", other_notes=("(VER",), scored=False),
        Rhythm(VENTRICULAR_ECTOPY, "(HGEA", scored=False),
    )
}

# Those that a result can have, and so a person can give.
NAMED_RHYTHMS = (
    SINUS,
    ATRIAL_FIBRILLATION,
    ATRIAL_FLUTTER,
    SUPRAVENTRICULAR_RUN,
    VENTRICULAR_RUN,
    VENTRICULAR_BIGEMINY,
    VENTRICULAR_TRIGEMINY,
    PACED,
    AV_BLOCK,
    VENTRICULAR_FIBRILLATION,
    UNDETERMINED,
)
RHYTHM_NAMES = (*RHYTHMS, OTHER_RHYTHM)
RHYTHM_NOTES = {name: rhythm.note for name, rhythm in RHYTHMS.items()}
RHYTHM_OF_NOTE = {note: name for name, rhythm in RHYTHMS.items() for note in (rhythm.note, *rhythm.other_notes)}
AF_RHYTHMS = tuple(name for name, rhythm in RHYTHMS.items() if rhythm.fibrillation_or_flutter)
SCORED_RHYTHMS = tuple(name for name, rhythm in RHYTHMS.items() if rhythm.scored)
