import numpy as np
import pandas as pd
import pytest

import beatprint
from beatprint.core.spans import in_spans


@pytest.fixture(scope="module")
def steady():
    """A true result: an N beat each second."""
    return beatprint.simulate(seconds=120, heart_rate=60, variability=0)[1]


@pytest.fixture
def check_tables():
    """Check what the manual promises of any result, whatever a person has said."""

    def check(labels):
        beats, waves = labels.beats, labels.waves
        assert waves["peak"][waves["wave"] == "QRS"].tolist() == beats["sample"].tolist()
        points = waves[["onset", "peak", "offset"]].to_numpy(float, na_value=np.nan).ravel()
        assert (np.diff(points[np.isfinite(points)]) >= 0).all()
        spans = pd.concat([labels.rhythms, labels.unusable]).sort_values("start")
        assert [0, *spans["stop"]] == [*spans["start"], len(labels.recording.signal)]
        assert not in_spans(beats["sample"], labels.unusable[["start", "stop"]].to_numpy()).any()

    return check
