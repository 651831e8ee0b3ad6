"""A recording's joins and markers."""

import subprocess
import sys
from dataclasses import replace

import numpy as np

from beatprint.core.recording import Recording, marker_table


def test_a_recording_has_no_joins_and_a_table_of_its_own_without_markers():
    first, second = (Recording(np.zeros((9, 1)), 250, ("II",), ("mV",)) for _ in range(2))
    assert first.joins == ()
    assert list(first.markers) == ["start_s", "stop_s", "text"]
    first.markers.loc[0] = (1.0, 2.0, "rest")
    assert second.markers.empty


def test_markers_are_in_order_outlive_a_change_and_stay_out_of_the_repr():
    markers = marker_table([(5, 5, "Ms Zzyzx"), (1, 2, "rest")])
    recording = replace(Recording(np.zeros((9, 1)), 250, ("II",), ("mV",), markers=markers), name="night")
    assert recording.markers.to_numpy().tolist() == [[1, 2, "rest"], [5, 5, "Ms Zzyzx"]]
    assert "Zzyzx" not in repr(recording)


def test_importing_the_recording_does_not_import_pandas():
    code = "import sys, beatprint.core.recording; sys.exit('pandas' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
