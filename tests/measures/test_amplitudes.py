import numpy as np
import pytest

from beatprint import Labels, Recording
from beatprint.core.annotations import Annotations
from beatprint.measures.amplitudes import standard_columns
from beatprint.results.tables import labels_from_annotations

FS = 500
ANGLES = {"I": 0, "II": 60, "III": 120, "aVR": -150, "aVL": -30, "aVF": 90}
BOUNDS = {"P": (-100, -75, -50), "QRS": (-25, 0, 25), "T": (80, 130, 180)}
# One beat, by the samples from its peak at which it has each height.
P = ([-100, -75, -50], [0, 0.15, 0])
QRS = ([-25, -15, 0, 15, 25], [0, -0.1, 1.2, -0.3, 0])
ST_T = ([25, 30, 80, 130, 180], [0, 0.1, 0.1, 0.4, 0])


def train(wave):
    return np.tile(np.interp(np.arange(FS) - FS // 2, *wave), 10)


def labelled(leads, classes="N" * 10, jitter=0):
    beats = FS // 2 + FS * np.arange(10) + jitter
    waves = {wave: beats[:, None] + np.array(bounds, float) for wave, bounds in BOUNDS.items()}
    recording = Recording(np.column_stack(list(leads.values())), FS, tuple(leads), ("mV",) * len(leads))
    return Labels.of(labels_from_annotations(recording, Annotations(beats, np.array(list(classes)), waves)))


def limb_leads(names, p_deg, qrs_deg, t_deg):
    def lead(name):
        gain = np.sqrt(0.75) if name.startswith("a") else 1
        parts = zip((P, QRS, ST_T), (p_deg, qrs_deg, t_deg), strict=True)
        return gain * sum(train(wave) * np.cos(np.radians(axis - ANGLES[name])) for wave, axis in parts)

    return {name: lead(name) for name in names}


def test_amplitudes_are_those_of_the_usual_beat_whatever_the_offset_and_an_odd_beat():
    signal = train(P) + train(QRS) + train(ST_T) + 5
    signal[3 * FS : 4 * FS] *= 3
    qs = -np.abs(train(QRS)) + train(ST_T)
    table = labelled({"II": signal, "V1": qs}, jitter=np.array([0, 3, -3, 0, 2, -2, 0, 0, 1, -1])).measurements()
    assert table.columns.tolist()[0] == "lead" and table["lead"].tolist() == ["II", "V1"]
    assert table.iloc[0, 1:].tolist() == pytest.approx([0.15, -0.1, 1.2, -0.3, 0.4, 0.1], abs=1e-6)
    assert table.iloc[1, 2:5].tolist() == pytest.approx([-1.2, 0, 0])


@pytest.mark.parametrize("names", [tuple(ANGLES), ("I", "aVF"), ("II", "III")])
@pytest.mark.parametrize("axes", [(50, 30, 45), (10, -70, 100), (-90, 170, -150)])
def test_each_axis_is_the_one_that_was_projected(names, axes):
    assert tuple(labelled(limb_leads(names, *axes)).summary()["axis"].values()) == axes


def test_there_is_no_axis_without_two_limb_leads_that_obey_einthoven_and_a_normal_beat():
    leads = limb_leads(ANGLES, 50, 20, 45)
    each_scaled = {name: lead / np.ptp(lead) for name, lead in leads.items()}
    one_limb = {"II": leads["II"], "V5": leads["I"]}
    for labels in (labelled(each_scaled), labelled(one_limb), labelled(leads, "Q" * 10)):
        assert labels.summary()["axis"] == {"p_deg": None, "qrs_deg": None, "t_deg": None}
    assert labelled(leads, "Q" * 10).measurements()["r_amplitude"].isna().all()


def test_leads_are_known_under_their_usual_spellings():
    names = ["ECG I", "Lead II", "DIII", "AVR", "ecg_avl", "v1", "MLII", "V7", "IV"]
    assert standard_columns(names) == {"I": 0, "II": 1, "III": 2, "aVR": 3, "aVL": 4, "V1": 5}
