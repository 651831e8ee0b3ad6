from dataclasses import replace

import numpy as np
import pytest

from beatprint.core.annotations import Annotations
from beatprint.core.spans import Span
from beatprint.metrics.calibration import calibration_error
from beatprint.metrics.episode_scores import (
    count_episode_confidence,
    count_episodes,
    count_run_overlap,
    episode_metrics,
)
from beatprint.metrics.rhythm_scores import RHYTHM_GROUPS

AF, FLUTTER, RUN = "atrial_fibrillation", "atrial_flutter", "ventricular_run"


def spans(*rows):
    return tuple(Span(*row) for row in rows)


def episodes(reference, found):
    counts = count_episodes(Annotations(rhythms=spans(*reference)), Annotations(rhythms=spans(*found)))
    return episode_metrics(counts, RHYTHM_GROUPS)


def beats(classes, *rhythms):
    """A beat every 100 samples, from sample 0."""
    return Annotations(100 * np.arange(len(classes)), np.array(list(classes), "U1"), rhythms=spans(*rhythms))


def runs(reference, found):
    return episode_metrics(count_run_overlap(reference, found), [RUN])


def test_any_overlap_finds_an_episode_but_touching_does_not():
    reference = [(0, 100, AF), (100, 200, "sinus"), (200, 300, AF)]
    result = episodes(reference, [(0, 10, AF), (99, 120, AF), (150, 200, AF)])
    assert result[AF] == pytest.approx({"n": 2, "claimed": 3, "se": 1 / 2, "ppv": 2 / 3, "f1": 4 / 7})
    assert (result["sinus"]["se"], result["sinus"]["f1"]) == (0, 0)
    assert np.isnan(result["paced"]["f1"])


def test_neighbours_of_one_kind_are_one_episode():
    result = episodes([(0, 10, AF), (10, 20, FLUTTER), (20, 30, FLUTTER)], [])
    assert [result[name]["n"] for name in (AF, FLUTTER, "fibrillation_or_flutter")] == [1, 1, 1]


def test_an_episode_wholly_in_noise_is_not_scored():
    assert episodes([(0, 100, "noise"), (100, 200, "sinus")], [(0, 50, RUN), (90, 110, RUN)])[RUN]["claimed"] == 1


def test_by_overlap_a_run_is_three_or_more_v_or_f_beats():
    result = runs(beats("VFNVNVVVNVVNFVVV"), beats("VVNVNVVNNNNNNNNN", (450, 750, RUN), (850, 1050, RUN)))
    assert result[RUN] == {"n": 2, "claimed": 2, "se": 0.5, "ppv": 0.5, "f1": 0.5}


def test_runs_that_touch_ventricular_flutter_are_left_out():
    reference = replace(beats("VVVNNNN"), ignored=spans((150, 450, "ventricular_flutter")))
    result = runs(reference, beats("", (400, 600, RUN)))[RUN]
    assert (result["n"], result["claimed"]) == (0, 0)


def test_confidence_is_weighed_by_scored_time_and_by_episode():
    # 90 s at 0.95, of which 60 s are right; 10 s at 0.55 and wrong. Noise and undetermined time do not count.
    reference = spans((0, 60, "sinus"), (60, 110, AF), (110, 200, "noise"))
    found = spans((0, 90, "sinus"), (90, 100, "undetermined"), (100, 150, FLUTTER), (150, 200, AF))
    by_duration, by_episode = count_episode_confidence(reference, found, np.array([0.95, 0.1, 0.55, 0.2]), fs=1)
    assert calibration_error(by_duration) == pytest.approx((0.95 * 90 - 60 + 0.55 * 10) / 100)
    assert calibration_error(by_episode) == pytest.approx((0.05 + 0.55) / 2)
