import numpy as np
import pytest

from beatprint.core.spans import Span
from beatprint.interpret.rhythm.decoder import decode_episodes
from beatprint.interpret.rhythm.hmm import CompetingHmms
from beatprint.interpret.rhythm.states import STATES

FS = 100
HMMS = CompetingHmms(STATES, np.full(len(STATES), 0.03), min_probability=0.4)
BEATS = np.arange(30, 6000, 100)


def episodes(middle, beats=BEATS, unusable=()):
    """Sinus rhythm, with another state from 20 to 40 s."""
    states = np.repeat([0, STATES.index(middle), 0], 10)
    probabilities = 0.9 * np.eye(len(STATES))[states] + 0.1 / len(STATES)
    return decode_episodes(HMMS, probabilities, beats, unusable, 6000, FS)


def test_borders_lie_between_beats_and_the_confidence_is_the_mean_probability():
    found = episodes("atrial_flutter")
    assert [episode[:3] for episode in found] == [
        (0, 1980, "sinus"),
        (1980, 3980, "atrial_flutter"),
        (3980, 6000, "sinus"),
    ]
    assert found[1].confidence == pytest.approx(0.9 + 0.1 / len(STATES))


@pytest.mark.parametrize(
    ("state", "name"), [("ventricular_run",) * 2, ("ventricular_fibrillation",) * 2, ("paced", "noise")]
)
def test_without_beats_there_is_only_a_ventricular_rhythm_or_noise(state, name):
    beats = BEATS[(BEATS < 2000) | (BEATS > 4000)]
    assert episodes(state, beats, [Span(2000, 4000, "no_ecg")])[1][:3] == (2000, 4000, name)


def test_a_quiet_pause_is_no_noise():
    assert "noise" not in [episode.name for episode in episodes("noise", BEATS[(BEATS < 2000) | (BEATS > 4000)])]


def test_a_noise_that_ends_the_signal_is_not_taken_for_a_quiet_pause():
    states = np.repeat([0, STATES.index("noise")], [10, 20])
    probabilities = 0.9 * np.eye(len(STATES))[states] + 0.1 / len(STATES)
    found = decode_episodes(HMMS, probabilities, BEATS[BEATS < 3100], [Span(3200, 6000, "no_ecg")], 6000, FS)
    assert [episode[:3] for episode in found] == [(0, 1980, "sinus"), (1980, 6000, "noise")]
