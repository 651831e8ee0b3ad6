import pytest

from beatprint.core.rhythms import RHYTHM_OF_NOTE, RHYTHMS, SCORED_RHYTHMS


@pytest.mark.parametrize(
    ("notes", "name"),
    [
        ("(N (NSR (SBR (BI", "sinus"),
        ("(BII (B3", "av_block"),
        ("(VFL (VF (VFIB", "ventricular_fibrillation"),
        ("(P (PM", "paced"),
    ],
)
def test_the_notes_of_physionets_databases(notes, name):
    assert {RHYTHM_OF_NOTE[note] for note in notes.split()} == {name}


def test_noise_and_asystole_are_no_rhythms_to_score():
    assert not {RHYTHM_OF_NOTE["(NOISE"], RHYTHM_OF_NOTE["(ASYS"]} & set(SCORED_RHYTHMS)


def test_no_note_has_two_meanings():
    assert len(RHYTHM_OF_NOTE) == sum(1 + len(rhythm.other_notes) for rhythm in RHYTHMS.values())
