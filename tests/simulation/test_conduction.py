import numpy as np
import pytest

from beatprint.simulation.conduction import play_rhythm
from beatprint.simulation.settings import SimulationSettings


def play(**settings):
    return play_rhythm(SimulationSettings(**{"seconds": 600} | settings), np.random.default_rng(0))


@pytest.mark.parametrize("rate", [30, 72, 200])
def test_rate_and_variability_are_as_set(rate):
    rr = np.diff(play(heart_rate=rate, variability=0.05).qrs_s)
    assert 60 / rr.mean() == pytest.approx(rate, rel=0.01)
    assert rr.std() / rr.mean() == pytest.approx(0.05, rel=0.1)


def test_ectopic_beats_have_their_shares_and_come_early():
    events = play(seconds=3000, supraventricular_share=0.1, ventricular_share=0.2, fusion_share=0.05)
    assert [np.mean(events.labels == label) for label in "SVF"] == pytest.approx([0.1, 0.2, 0.05], abs=0.015)
    assert np.diff(events.qrs_s)[np.isin(events.labels[1:], ["S", "V"])].max() < 0.8 * 60 / 72


def test_a_ventricular_beat_has_a_compensatory_pause():
    events = play(heart_rate=60, variability=0, ventricular_share=0.1)
    early = np.flatnonzero(events.labels == "V")
    np.testing.assert_allclose(events.qrs_s[early + 1] - events.qrs_s[early - 1], 2)


@pytest.mark.parametrize(
    ("rhythm", "pattern"),
    [
        ("ventricular_bigeminy", "NVNVNV"),
        ("ventricular_trigeminy", "NVNNVNNV"),
        ("supraventricular_run", "SSSS"),
        ("ventricular_run", "VVVV"),
        ("paced", "QQQQ"),
    ],
)
def test_each_rhythm_has_its_pattern(rhythm, pattern):
    assert "".join(play(rhythm=rhythm).labels[5:40]).count(pattern) >= 3


def test_fibrillation_has_no_p_waves_and_no_memory():
    events = play(rhythm="atrial_fibrillation")
    rr = np.diff(events.qrs_s)
    assert not len(events.p_s)
    assert rr.std() / rr.mean() > 0.15
    assert abs(np.corrcoef(rr[1:], rr[:-1])[0, 1]) < 0.1


@pytest.mark.parametrize(("block", "conducted"), [("first_degree", 1), ("wenckebach", 0.75), ("mobitz_2", 0.75)])
def test_a_block_lets_its_share_through(block, conducted):
    events = play(av_block=block)
    pr_s = events.qrs_s - events.p_s[np.searchsorted(events.p_s, events.qrs_s) - 1]
    assert len(events.qrs_s) / len(events.p_s) == pytest.approx(conducted, abs=0.01)
    assert (pr_s[0] + 0.01 < pr_s[1] < pr_s[2]) == (block == "wenckebach")
    assert (pr_s.min() > 0.2) == (block == "first_degree")


def test_episodes_take_turns_with_sinus():
    starts, names = zip(*play(seconds=59, rhythm="paced", episode_s=20).episodes, strict=True)
    assert names == ("sinus", "paced", "sinus")
    assert starts == pytest.approx([0, 20, 40], abs=1.2)
