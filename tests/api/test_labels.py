import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import wfdb
from matplotlib import pyplot

from beatprint import BeatprintError, Labels, Recording, simulate
from beatprint.core.annotations import Annotations
from beatprint.core.spans import Span
from beatprint.core.tables import span_table
from beatprint.results.tables import labels_from_annotations

FS = 250


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    pyplot.close("all")


@pytest.fixture
def labels():
    """Ten seconds: eight beats a second apart with PR 160, QRS 80 and QT 400 ms, then a flat second."""
    beats = np.arange(1, 9) * FS
    shapes = {"P": (-50, -40, -25), "QRS": (-10, 0, 10), "T": (40, 70, 90)}
    waves = {wave: beats[:, None] + np.array(shape, float) for wave, shape in shapes.items()}
    marks = Annotations(beats, np.array(list("NNVNNSNN")), waves, (Span(0, 9 * FS, "sinus"),))
    signal = np.sin(np.arange(10 * FS) / 20)[:, None] * [1, 2]
    labels = Labels.of(labels_from_annotations(Recording(signal, FS, ("II", "V1"), ("mV", "mV"), "ward 7"), marks))
    return replace(labels, unusable=span_table("unusable", [Span(9 * FS, 10 * FS, "flat")]))


def test_the_summary(labels):
    summary = labels.summary()
    assert (summary["duration_s"], summary["usable_share"], summary["heart_rate"]["mean_bpm"]) == (10, 0.9, 60)
    assert summary["classes"] == {"N": 6, "S": 1, "V": 1, "F": 0, "Q": 0}
    assert list(summary["median_intervals"].values()) == [1000, 160, 80, 120, 400, 400, 240, 80]
    assert summary["rhythms"] == {"sinus": {"count": 1, "total_s": 9, "longest_s": 9}}
    assert summary["hrv"]["sdnn_ms"] is None


def test_labels_print_as_a_few_lines(labels):
    assert repr(labels).splitlines() == [
        "Labels of ward 7: 10 s at 250 Hz, leads II, V1",
        "  beats     8 (6 N, 1 S, 1 V)",
        "  rate      60 bpm, from 60 to 60",
        "  medians   PR 160, QRS 80, QT 400, QTc 400 ms",
        "  rhythms   sinus 9 s",
        "  unusable  flat 1 s",
    ]


@pytest.fixture
def troubled(labels):
    """Beat 0 is paced and beats 1 and 2 have no class; AV block, doubt, noise and ventricular fibrillation follow."""
    labels.beats.loc[0:2, "label"] = "Q"
    labels.beats.loc[1:2, "confidence"] = np.nan
    rhythms = [(0, 1000, "av_block"), (1000, 2100, "undetermined"), (2250, 2500, "ventricular_fibrillation")]
    return replace(
        labels,
        rhythms=span_table("rhythms", [(*row, 0.9) for row in rhythms]),
        unusable=span_table("unusable", [Span(2100, 2250, "noise")]),
    )


def test_a_q_without_a_confidence_is_unclassified_and_not_paced(troubled):
    assert (troubled.summary()["classes"]["Q"], troubled.summary()["unclassified_beats"]) == (3, 2)
    assert "8 (4 N, 1 S, 1 Q, 2 unclassified)" in repr(troubled)
    assert "undetermined 4.4 s, AV block 4 s, ventricular fibrillation 1 s" in repr(troubled)
    assert "".join(text.get_text() for text in troubled.plot().axes[0].texts) == "Q??NNSNN"


def test_noise_and_ventricular_fibrillation_are_annotated_as_wfdb_does(troubled, tmp_path):
    written = wfdb.rdann(str(troubled.save(tmp_path, report=False) / "ward_7"), "beats")
    rows = zip(written.sample, written.symbol, written.aux_note, written.subtype, strict=True)
    assert [row for row in rows if row[1] not in "NSQ"] == [
        (0, "+", "(BII", 0),
        (1000, "+", "(UNDET", 0),
        (2100, "+", "(NOISE", 0),
        (2100, "~", "noise", -1),
        (2250, "~", "", 0),
        (2250, "+", "(VF", 0),
        (2250, "[", "", 0),
        (2499, "]", "", 0),
    ]


def test_a_name_cannot_steer_the_terminal(labels):
    assert "\x1b" not in repr(replace(labels, recording=replace(labels.recording, name="a\x1b[2J")))


def test_saved_files_read_back(labels, tmp_path):
    folder = labels.save(tmp_path / "out")
    assert json.loads((folder / "summary.json").read_text()) == labels.summary()
    for name in ("beats", "waves", "rhythms", "unusable"):
        table = getattr(labels, name)
        pd.testing.assert_frame_equal(pd.read_csv(folder / f"{name}.csv", dtype=dict(table.dtypes)), table)
    beats, waves = (wfdb.rdann(str(folder / "ward_7"), extension) for extension in ("beats", "waves"))
    assert ("".join(beats.symbol), beats.aux_note[0], beats.fs) == ("+NNVNNSNN+~~", "(N", FS)
    assert beats.sample[1:-3].tolist() == labels.beats["sample"].tolist()
    assert "".join(waves.symbol) == "(p)(N)(t)" * 8
    assert waves.sample.tolist() == labels.waves[["onset", "peak", "offset"]].to_numpy().ravel().tolist()


def test_saving_again_leaves_nothing_stale_and_spares_the_users_files(labels, tmp_path):
    labels.save(tmp_path)
    (tmp_path / "mine.beats").write_text("mine")
    replace(labels, recording=replace(labels.recording, name="other")).save(tmp_path, report=False)
    left = {path.name for pattern in ("*.beats", "*.html") for path in tmp_path.glob(pattern)}
    assert left == {"mine.beats", "other.beats"}


@pytest.mark.parametrize("signal", [np.zeros(1), np.zeros(5000), np.full(5000, np.nan), np.full(5000, np.inf)])
def test_a_recording_without_beats_is_printed_drawn_and_saved(signal, tmp_path):
    labels = Labels.of(labels_from_annotations(Recording(signal[:, None], FS, ("1",), ("unscaled",)), Annotations()))
    assert "none found" in repr(labels)
    labels.plot().savefig(tmp_path / "strip.png")
    assert b"No beats were found" in (labels.save(tmp_path / "out") / "report.html").read_bytes()
    assert labels.summary()["heart_rate"]["mean_bpm"] is None


def test_the_plot_shows_the_chosen_stretch_and_lead(labels):
    (axes,) = labels.plot(2.5, 4, lead="v1").axes
    assert axes.get_xlim() == (2.5, 6.5)
    np.testing.assert_array_equal(axes.lines[0].get_ydata(), labels.recording.signal[625:1625, 1])
    classes, waves = axes.texts[:4], axes.texts[4:]
    assert [(text.get_text(), text.xy[0]) for text in classes] == [("V", 3), ("N", 4), ("N", 5), ("S", 6)]
    assert "".join(text.get_text() for text in waves) == "PPPPTTTT"


def test_the_plot_has_the_proportions_of_ecg_paper():
    (axes,) = simulate(seconds=10)[1].plot().axes
    width, height = axes.transData.transform((0.2, 0.5)) - axes.transData.transform((0, 0))
    assert width == pytest.approx(height)


@pytest.mark.parametrize(
    ("options", "message"),
    [({"start_s": 10}, "below 10"), ({"seconds": 0}, "above 0"), ({"lead": "V2"}, "choose from II, V1")],
)
def test_a_plot_of_nothing_is_refused(labels, options, message):
    with pytest.raises(BeatprintError, match=message):
        labels.plot(**options)
