"""Which channels are taken for leads, when their names do not settle it."""

import numpy as np
import pytest
from scipy.signal import lfilter

from beatprint import BeatprintError, BeatprintWarning, read

FS = 250
ROWS = np.arange(12 * FS)


def noise(seed, height=0.01):
    return np.random.default_rng(seed).normal(0, height, len(ROWS))


def eeg(seed):
    return lfilter([1], [1, -0.95], noise(seed, 0.005))


@pytest.fixture
def leads_of(saved):
    def choose(columns):
        rows = np.column_stack(list(columns.values())).round(4)
        return read(saved("\n".join(",".join(map(str, row)) for row in [columns, *rows])), fs=FS).leads

    return choose


TRIGGERS = {
    "pulses": 5.0 * (ROWS % 200 < 8),
    "single samples": 5.0 * (ROWS % 200 == 9),
    "downward": 5.0 - 5.0 * (ROWS % 200 < 8),
    "soft edges": np.convolve(5.0 * (ROWS % 200 < 16), [0.3, 0.4, 0.3], "same"),
    "event codes": (ROWS // 200 % 4 + 1.0) * (ROWS % 200 < 8),
}


@pytest.mark.parametrize("trigger", TRIGGERS)
@pytest.mark.parametrize("names", [("ch1", "ch2"), ("DI", "ECG"), ("ECG gate", "ECG")])
def test_a_trigger_is_not_a_lead(names, trigger, ecg, leads_of):
    assert leads_of({names[0]: TRIGGERS[trigger] + noise(0), names[1]: ecg(FS)}) == names[1:]


def test_a_clipped_lead_is_not_a_trigger(ecg, leads_of):
    assert leads_of({"ch1": ecg(FS).clip(-0.2, 0.4), "ch2": np.roll(ecg(FS), 9)}) == ("ch1", "ch2")


@pytest.mark.parametrize(
    "names", [["V1-V2", "A-S", "E-S", "A-I", "CS12"], ["X", "Y", "Z"], ["D1", "D2", "D3"], ["NASA"]]
)
def test_holter_frank_and_latin_leads_are_kept(names, ecg, leads_of):
    others = {f"{name} [mV]": ecg(FS) * (-0.7) ** (n % 3) + noise(n) for n, name in enumerate(names)}
    assert leads_of({"II [mV]": ecg(FS)} | others) == ("II", *names)


def test_electrodes_accelerometers_and_leaks_are_left_out(ecg, leads_of):
    cap = {f"{name} [mV]": eeg(n) + 0.3 * ecg(FS) for n, name in enumerate(["C31", "C32", "D1", "D2", "D5"])}
    assert leads_of({"ECG [mV]": ecg(FS)} | cap) == ("ECG",)
    assert leads_of({"ECG": ecg(FS), "D1": eeg(1), "D2": eeg(2)}) == ("ECG",)
    steps = {axis: np.roll(ecg(FS), 50 + 40 * n) for n, axis in enumerate("XYZ")}  # spiky, but not with the heart
    assert leads_of({"ECG [mV]": ecg(FS), "Chin [mV]": 0.03 * ecg(FS)} | steps) == ("ECG",)


@pytest.mark.parametrize("name", ["HeartRate", "Pulse", "EMG"])
def test_a_lone_column_that_looks_like_an_ecg_is_one(name, ecg, leads_of):
    with pytest.warns(BeatprintWarning, match=f"{name} looks like one"):
        assert leads_of({name: 340 + 150 * ecg(FS)}) == (name,)
    with pytest.raises(BeatprintError, match="none of its channels"):
        leads_of({name: 70 + np.sin(7 * ROWS / FS)})
