import numpy as np
import pandas as pd
import pytest

from beatprint.core.annotations import Annotations
from beatprint.core.spans import Span
from beatprint.metrics.alarm_scores import JudgedAlarm, alarm_metrics, count_alarm


def counted(kind, is_true, *events, rhythms=()):
    """A minute at 1 Hz."""
    table = pd.DataFrame(events, columns=["start", "stop", "event", "beats", "rate_bpm"])
    return count_alarm(JudgedAlarm(kind, is_true), Annotations(rhythms=rhythms), table, samples=60, fs=1)


@pytest.mark.parametrize(
    ("kind", "event", "raised"),
    [
        ("asystole", (50, 55, "pause", 2, 12), 1),
        ("asystole", (20, 60, "pause", 1, np.nan), 1),  # no beat follows
        ("asystole", (50, 53, "pause", 2, 20), 0),
        ("asystole", (30, 40, "pause", 2, 6), 0),
        ("vt_or_vf", (50, 52, "ventricular_run", 5, 140), 1),
        ("vt_or_vf", (50, 52, "ventricular_run", 4, 140), 0),
        ("vt_or_vf", (50, 55, "ventricular_run", 6, 70), 0),
        ("vt_or_vf", (50, 55, "pause", 2, 12), 0),
    ],
)
def test_an_alarm_is_raised_by_its_own_cause_shortly_before(kind, event, raised):
    assert alarm_metrics(counted(kind, True, event))[kind]["se"] == raised


def test_true_alarms_give_the_sensitivity_and_false_ones_the_specificity():
    fibrillation = (Span(50, 60, "ventricular_fibrillation"),)
    raised = sum(counted("vt_or_vf", is_true, rhythms=fibrillation) for is_true in (True, False))
    scores = alarm_metrics(raised + 3 * counted("vt_or_vf", False))
    assert scores == {
        "vt_or_vf": {"n": 1, "n_false": 4, "se": 1, "ppv": 0.5, "f1": 2 / 3, "specificity": 0.75},
        "all": {"right": 0.8},
    }
