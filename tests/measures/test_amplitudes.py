import numpy as np
import pytest

from beatprint import Labels, Recording
from beatprint.core.annotations import Annotations
from beatprint.engine.doubts import find_doubts
from beatprint.measures.axes import standard_columns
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


def labelled(leads, classes="N" * 10, jitter=0, bounds=BOUNDS):
    beats = FS // 2 + FS * np.arange(10) + jitter
    waves = {wave: beats[:, None] + np.array(points, float) for wave, points in bounds.items()}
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


def test_the_p_axis_does_not_hang_on_where_the_wave_is_taken_to_end():
    early = {"I": train(([-100, -85, -70], [0, 0.1, 0])), "aVF": train(([-80, -65, -50], [0, 0.1, 0]))}
    leads = {name: lead + early[name] for name, lead in limb_leads(early, 50, 30, 45).items()}
    whole, cut = (labelled(leads, bounds=BOUNDS | {"P": (-100, -75, end)}).summary()["axis"] for end in (-50, -56))
    assert cut["p_deg"] == pytest.approx(whole["p_deg"], abs=2)


def electrode_doubts(leads):
    labels = labelled(leads)
    doubts = find_doubts(labels, (), detected=False)
    assert (labels.summary()["axis"]["qrs_deg"] is None) == bool(doubts)
    return " ".join(doubts)


def from_electrodes(right_arm, left_arm, left_leg):
    one, two = left_arm - right_arm, left_leg - right_arm
    return {"I": one, "II": two, "III": two - one, "aVR": -(one + two) / 2, "aVL": one - two / 2, "aVF": two - one / 2}


def test_cables_on_the_wrong_limbs_get_a_warning_and_leave_no_axis():
    leads = limb_leads(("I", "II"), 50, 55, 45)
    right_arm, left_arm, leg = 0 * leads["I"], leads["I"], leads["II"]
    other_leg = leg + np.random.default_rng(0).normal(0, 0.004, len(leg))
    chest = {"V6": 1.2 * leads["I"]}
    assert not electrode_doubts(from_electrodes(right_arm, left_arm, leg) | chest)
    assert "lead II is flat" in electrode_doubts(from_electrodes(other_leg, left_arm, leg))
    assert "lead III is flat" in electrode_doubts(from_electrodes(right_arm, other_leg, leg))
    exchanged = from_electrodes(left_arm, right_arm, leg)
    assert "arm electrodes" in electrode_doubts(exchanged | chest)
    assert "arm electrodes" in electrode_doubts(exchanged | {"V5": chest["V6"], "V6": np.nan * leg})


def test_a_right_axis_a_heart_on_the_right_and_a_lost_lead_are_no_exchange():
    upright = {"V6": limb_leads(["I"], 0, 0, 0)["I"]}
    mirrored = limb_leads(ANGLES, 130, 165, 135)
    assert not electrode_doubts(limb_leads(ANGLES, 40, 110, 45) | upright)
    assert not electrode_doubts(mirrored | {"V6": -upright["V6"]})
    assert not electrode_doubts(mirrored)
    assert not electrode_doubts(limb_leads(ANGLES, 50, 30, 45) | {"II": 0 * upright["V6"]})


def test_the_median_beats_are_what_is_measured_and_count_from_the_qrs_peak():
    signal = train(P) + train(QRS) + train(ST_T)
    labels = labelled({"II": signal + 5, "V1": -signal})
    beats = labels.median_beats()
    assert beats.loc[[-150, -30, 0, 260], "II"].tolist() == pytest.approx([0.15, -0.1, 1.2, 0.4])
    assert beats.loc[110].tolist() == labels.measurements()["st_level"].tolist()
    assert labelled({"II": signal}, "Q" * 10).median_beats().shape == (0, 1)


def test_the_median_beat_holds_a_long_pr_and_a_long_qt():
    times = np.arange(2 * FS) - FS
    waves = [([-325, -300, -275], P[1]), QRS, ([250, 340, 360], [0, 0.4, 0])]
    signal = np.tile(sum(np.interp(times, *wave) for wave in waves), 5)
    beats = FS + 2 * FS * np.arange(5)
    points = {"P": waves[0][0], "QRS": BOUNDS["QRS"], "T": waves[2][0]}
    marks = Annotations(
        beats, np.full(5, "N"), {wave: beats[:, None] + np.array(at, float) for wave, at in points.items()}
    )
    labels = Labels.of(labels_from_annotations(Recording(signal[:, None], FS, ("II",), ("mV",)), marks))
    # The P wave is tied to its beat here, whatever limit the labelling has.
    labels.waves["beat"] = np.repeat(np.arange(5), 3)
    labels.beats["pr_ms"] = 600.0
    assert labels.measurements().loc[0, ["p_amplitude", "t_amplitude"]].tolist() == pytest.approx([0.15, 0.4])
    assert labels.median_beats().loc[[-650, 720], "II"].tolist() == [0, 0]


def test_leads_are_known_under_their_usual_spellings():
    names = ["ECG I", "Lead II", "DIII", "AVR", "ecg_avl", "v1", "MLII", "V7", "IV"]
    assert standard_columns(names) == {"I": 0, "II": 1, "III": 2, "aVR": 3, "aVL": 4, "V1": 5}
