import numpy as np
import pytest

from beatprint import Labels, Recording
from beatprint.core.annotations import Annotations
from beatprint.core.spans import Span
from beatprint.results.tables import labels_from_annotations


@pytest.fixture(scope="session")
def heart():
    """Make labels from the interval before each beat. Each other measure is one value, or one for each beat.

    The T wave peaks 80 ms before it ends. `signal` turns the seconds and the beats' times into samples.
    """

    def make(rr_ms, classes="N", pr_ms=160, qrs_ms=80, qt_ms=400, rhythms=None, signal=None, fs=1000):
        beats = np.round(np.cumsum(rr_ms) * fs / 1000)
        onsets = beats - 0.04 * fs
        pr, qrs, qt = (np.broadcast_to(ms, len(beats)) * fs / 1000 for ms in (pr_ms, qrs_ms, qt_ms))
        waves = {
            "P": (onsets - pr)[:, None] + np.array([0, 0.04, 0.08]) * fs,
            "QRS": np.column_stack([onsets, beats, onsets + qrs]),
            "T": (onsets + qt)[:, None] - np.array([0.2, 0.08, 0]) * fs,
        }
        waves = {wave: rows[np.isfinite(rows[:, 1])].round() for wave, rows in waves.items()}
        samples = int(beats[-1] + fs)
        values = np.zeros(samples) if signal is None else signal(np.arange(samples) / fs, beats / fs)
        spans = [
            Span(round(a * fs), min(round(b * fs), samples), name) for a, b, name in rhythms or [(0, 1e6, "sinus")]
        ]
        marks = Annotations(beats.astype(int), np.resize(list(classes), len(beats)), waves, tuple(spans))
        return Labels.of(labels_from_annotations(Recording(values[:, None], fs, ("II",), ("mV",)), marks))

    return make
