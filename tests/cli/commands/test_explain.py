from dataclasses import replace

import numpy as np
import pytest

import beatprint
from beatprint.cli.commands.explain import ExplainConfig, explain
from beatprint.io.writing import write_record
from beatprint.reports import explain_page
from beatprint.runtime.config import compose


@pytest.fixture(scope="module")
def simulated(tmp_path_factory):
    """A record at 1 kHz with a gap from 5 to 7 s and a flat end, and its truth."""
    recording, truth = beatprint.simulate(fs=1000)
    recording.signal[5000:7000], recording.signal[26_000:], recording.signal[12_500] = np.nan, 0, np.nan
    return write_record(replace(recording, leads=("<b>$II",)), tmp_path_factory.mktemp("in")), truth


def test_the_pictures_put_each_beat_at_its_true_time(simulated, tmp_path, monkeypatch):
    figures, png = [], explain_page.png
    monkeypatch.setattr(explain_page, "png", lambda figure: figures.append(figure) or png(figure))
    page = explain(ExplainConfig(start_s=12, seconds=3), simulated[0], tmp_path / "ecg", {})

    pictures = {path.stem for path in page.parent.glob("*.png")}
    assert pictures == {"fingerprints", "imfs", "spectra", "haar", "fswt"}
    assert page.read_text("utf-8").count("data:image/png") == len(pictures)
    assert "&lt;b&gt;$II" in page.read_text("utf-8")

    beats_s = simulated[1].beats.query("12 <= time_s < 15")["time_s"].to_numpy()
    assert [text.get_position()[0] for text in figures[0].axes[0].texts] == pytest.approx(beats_s, abs=0.01)
    for image in (figures[0].axes[2].images[0], figures[-1].axes[1].images[0]):  # the CWT and the FSWT
        finest = image.get_array()[-1]
        strongest_s = np.linspace(*image.get_extent()[:2], len(finest))[finest.argmax()]
        assert np.abs(beats_s - strongest_s).min() < 0.03


@pytest.mark.parametrize(("start_s", "message"), [(3, "gap at 5.0 to 7.0 s"), (27, "is flat"), (29.5, "lasts 30 s")])
def test_a_stretch_without_a_signal_is_refused(simulated, tmp_path, start_s, message):
    with pytest.raises(beatprint.BeatprintError, match=message):
        explain(ExplainConfig(start_s=start_s), simulated[0], tmp_path / "ecg", {})
    assert not list(tmp_path.iterdir())


def test_the_file_of_settings_has_the_defaults():
    assert compose("explain", [], ExplainConfig) == ExplainConfig()


@pytest.mark.parametrize(
    ("override", "message"), [("seconds=600", "from 1 to 20"), ("wavelet.k=9", "below 62.5 Hz"), ("fswt.k=0", "k must")]
)
def test_wrong_settings_are_named(override, message):
    with pytest.raises(beatprint.BeatprintError, match=message):
        compose("explain", [override], ExplainConfig)
