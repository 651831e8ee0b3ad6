"""The joins and markers of a Recording that was made by hand."""

import numpy as np
import pandas as pd
import pytest

from beatprint import BeatprintError, Recording
from beatprint.io.inputs import to_recording


def made(**fields):
    return Recording(np.zeros((1000, 1)), 250, ("II",), ("mV",), **fields)


def test_joins_are_put_in_order_and_kept_within_the_signal():
    assert to_recording(made(joins=np.array([700, 0, 300, 700, 1000])), None).joins == (300, 700)


@pytest.mark.parametrize(
    "fields", [{"joins": (2.5,)}, {"joins": 300}, {"markers": [(1, 2, "rest")]}, {"markers": pd.DataFrame({"at": [1]})}]
)
def test_other_joins_and_markers_are_refused(fields):
    with pytest.raises(BeatprintError, match=f"the Recording's {next(iter(fields))} must be"):
        to_recording(made(**fields), None)
