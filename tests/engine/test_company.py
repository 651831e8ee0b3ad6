"""Recordings that go through the steps together get exactly what each would get alone."""

import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest

import beatprint
from beatprint.core.recording import as_recording
from beatprint.engine import steps
from beatprint.engine.many import label_each
from beatprint.engine.steps import label_recordings
from beatprint.results.result import Result


def strip(seed, **settings):
    recording, _ = beatprint.simulate(seed=seed, **settings)
    return as_recording(recording.signal, recording.fs)


@pytest.fixture(scope="module")
def recordings():
    rng = np.random.default_rng(0)
    lead = strip(1, seconds=30, fs=250, ventricular_share=0.2).signal[:, 0]
    with_gaps = np.column_stack([lead, -lead + rng.normal(0, 0.1, len(lead)), np.zeros(len(lead))])
    with_gaps[:900, 0] = with_gaps[3000:6800, 1] = np.nan
    return [
        strip(2, seconds=10, fs=500, heart_rate=130, white_mv=0.05),
        as_recording(with_gaps, 250),
        as_recording(rng.standard_normal((2000, 2)), 200),
        as_recording(lead[100:330], 250),
        as_recording(np.zeros(3000), 300),
        strip(3, seconds=13.3, fs=128, heart_rate=45, ventricular_share=0.3, white_mv=0.1),
        as_recording(np.column_stack([lead, strip(4, seconds=30, fs=250, heart_rate=100).signal[:, 0]]), 250),
        *(as_recording(lead[start : start + 1500], 250) for start in range(0, 240, 20)),  # cut at every phase
    ]


@pytest.mark.parametrize("step", [1, -1])
def test_a_result_does_not_depend_on_its_company(recordings, step):
    model = beatprint.load_model()
    for recording, together in zip(recordings[::step], label_recordings(recordings[::step], model), strict=True):
        (alone,) = label_recordings([recording], model)
        np.testing.assert_array_equal(together.result.evidence.probabilities, alone.result.evidence.probabilities)
        for table in ("beats", "waves", "rhythms", "unusable"):
            pd.testing.assert_frame_equal(
                getattr(together.result, table), getattr(alone.result, table), check_exact=True
            )


def test_a_fault_of_our_own_fails_one_recording_of_a_batch(recordings, monkeypatch):
    tabulate = steps.tabulate
    monkeypatch.setattr(steps, "tabulate", lambda ecg, *rest: 1 / 0 if ecg is recordings[1] else tabulate(ecg, *rest))
    outcomes = label_each([0, 99, 1, 2], recordings.__getitem__, beatprint.load_model(), threads=1)
    assert [type(each.result) for each in outcomes] == [Result, IndexError, ZeroDivisionError, Result]


def test_label_many_yields_what_came_before_a_failing_source(recordings):
    def inputs():
        yield from [recordings[0]] * 4
        raise KeyError

    results = beatprint.label_many(inputs())
    assert len([next(results) for _ in range(4)]) == 4
    with pytest.raises(KeyError):
        next(results)


def test_label_many_leaves_the_warnings_of_other_threads_alone(recordings):
    class Elsewhere:
        def __array__(self, *_, **__):
            with ThreadPoolExecutor(1) as other:
                other.submit(warnings.warn, "from another thread", FutureWarning).result()
            assert [str(each.message) for each in said][:1] == ["from another thread"]
            return recordings[0].signal

    with pytest.warns(FutureWarning) as said:
        next(beatprint.label_many([Elsewhere()], 500))
