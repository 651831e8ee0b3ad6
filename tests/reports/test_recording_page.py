import json
import re
from dataclasses import replace

import numpy as np
import pytest

from beatprint import Labels, Recording, simulate
from beatprint.core.annotations import Annotations
from beatprint.core.recording import LazySignal, marker_table
from beatprint.core.spans import Span
from beatprint.core.tables import span_table
from beatprint.measures.window import Window
from beatprint.reports.curves import curves
from beatprint.reports.recording_page import recording_page
from beatprint.results.tables import labels_from_annotations

FS, PHONE_PX = 250, 360
PX_PER_S, PX_PER_MV = 100, 40  # 25 mm/s and 10 mm/mV
HOSTILE = "</script><script>alert(1)</script><img src=x>"


class Noise(LazySignal):
    """Two leads of white noise, which no compression shrinks, and a count of what is asked for."""

    def __init__(self, seconds):
        self.seconds, self.reads = seconds, []

    @property
    def shape(self):
        return self.seconds * FS, 2

    def read(self, start, stop):
        self.reads.append(stop - start)
        return np.random.default_rng(start).standard_normal((stop - start, 2))


def labelled(signal, seconds, classes, name="ward"):
    beats = np.asarray(seconds) * FS
    shapes = {"P": (-50, -40, -25), "QRS": (-10, 0, 10), "T": (40, 70, 90)}
    waves = {wave: beats[:, None] + np.array(shape, float) for wave, shape in shapes.items()}
    recording = Recording(signal, FS, ("II", "V1")[: signal.shape[1]], ("mV",) * signal.shape[1], name)
    return Labels.of(
        labels_from_annotations(recording, Annotations(beats, classes, waves, (Span(0, len(signal), "sinus"),)))
    )


def written(labels, folder, **options):
    (folder / "report.html").write_bytes(recording_page(labels, labels.summary(), **options))
    return folder / "report.html"


def view(page):
    """The first and last second that the status line says are shown."""
    times = re.search(r"Showing (\S+) to ([\d:.]+\d)", page.inner_text("#status")).groups()
    return [np.dot([float(part) for part in time.split(":")], [3600, 60, 1]) for time in times]


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    """A 1 mV pulse each second; V at 30 and 90 s, S at 45, doubt at 60, a pause from 70 to 74, flat from 110 on."""
    seconds = np.setdiff1d(np.arange(1, 110), [71, 72, 73])
    signal = np.isin(np.arange(120 * FS) // 25, seconds * 10)[:, None].astype(float)
    labels = labelled(signal, seconds, np.select([np.isin(seconds, [30, 90]), seconds == 45], ["V", "S"], "N"))
    labels.beats.loc[seconds == 60, "confidence"] = 0.42
    labels = replace(labels, unusable=span_table("unusable", [Span(110 * FS, 120 * FS, "flat")]))
    return written(labels, tmp_path_factory.mktemp("report"))


def test_the_summary_comes_first(open_page, report):
    text = " ".join(open_page(report).inner_text("main").split())
    assert text.startswith("Usable 91.7% Signal quality 1.00 of 1 Beats 106 Mean rate 58 bpm")
    assert "Median PR 160 ms Median QRS 80 ms Median QT 400 ms" in text
    assert "V ventricular 2 1.9%" in text
    assert "Pause 1 4 s 4 s" in text


def test_unclassified_beats_are_not_shown_as_paced(open_page, tmp_path):
    labels = labelled(np.zeros((20 * FS, 1)), np.arange(1, 11), np.array(list("NNNQQQQNNN")))
    labels.beats.loc[4:6, "confidence"] = np.nan
    rhythms = [(0, 5 * FS, "av_block", 0.75), (5 * FS, 11 * FS, "undetermined", np.nan)]
    rhythms.append((11 * FS, 15 * FS, "ventricular_fibrillation", 0.9))
    unusable = span_table("unusable", [Span(15 * FS, 20 * FS, "noise")])
    page = open_page(written(replace(labels, rhythms=span_table("rhythms", rhythms), unusable=unusable), tmp_path))
    text = " ".join(page.inner_text("main").split())
    assert "Q paced 1 10.0% ? unclassified 3 30.0%" in text
    assert "Undetermined 1 6 s 6 s – AV block 1 5 s 5 s 0.75 Ventricular fibrillation 1 4 s 4 s 0.90" in text
    assert "Unusable: noise 1 5 s" in text
    page.keyboard.press("q")
    assert page.inner_text("#status").startswith("Q beat 1 of 1, at 0:00:04")
    page.keyboard.press("c")
    assert page.inner_text("#status").startswith("Unclassified 1 of 3, at 0:00:05")


def test_the_trace_is_drawn_at_the_standard_speed_and_gain(open_page, report):
    dark = open_page(report).evaluate("""() => {
        const { data } = document.getElementById("ecg").getContext("2d").getImageData(0, 70, 600, 150);
        return Array.from({ length: 600 * 150 }, (_, pixel) => data[4 * pixel] < 140 && data[4 * pixel + 3] > 128);
    }""")
    rows, columns = np.nonzero(np.reshape(dark, (150, 600)))
    assert np.ptp(rows) == pytest.approx(PX_PER_MV, abs=2)
    tops_s = columns[(rows < rows.min() + 5) & (columns < 550)] / PX_PER_S
    assert set(np.round((tops_s - 0.05) * 5) / 5) == {1, 2, 3, 4, 5}


def ink_height(page, selector):
    """The height in CSS pixels of the trace on a canvas, between the first lead's name and the letters at the foot."""
    return page.locator(selector).first.evaluate("""(canvas) => {
        const ratio = canvas.height / parseFloat(canvas.style.height);
        const copy = new OffscreenCanvas(canvas.width, canvas.height).getContext("2d");
        copy.drawImage(canvas, 0, 0);
        const { data, width } = copy.getImageData(60 * ratio, 42 * ratio, 600 * ratio, canvas.height - 62 * ratio);
        const rows = [];
        for (let at = 0; at < data.length; at += 4) {
            if (data[at] < 90 && data[at + 2] < 90 && data[at + 3] > 128) rows.push(Math.floor(at / 4 / width));
        }
        return (rows.at(-1) - rows[0]) / ratio;
    }""")


def test_a_tall_beat_lowers_the_gain_on_the_screen_and_gets_room_on_paper(open_page, tmp_path):
    seconds = np.arange(1, 40)
    signal = np.isin(np.arange(40 * FS) // 25, seconds * 10)[:, None].astype(float)
    signal[3 * FS : 4 * FS] *= 8
    recording = Recording(signal, FS, ("II",), ("mV",))
    labels = Labels.of(labels_from_annotations(recording, Annotations(seconds * FS, np.full(39, "N"))))
    page = open_page(written(labels, tmp_path))
    assert ", 5 mm/mV" in page.inner_text("#scale")
    assert ink_height(page, "#ecg") == pytest.approx(4 * PX_PER_MV, abs=3)
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    assert ", 10 mm/mV" in page.text_content("#printed-scale")
    assert ink_height(page, "#ecg") == pytest.approx(8 * PX_PER_MV, abs=3)
    page.evaluate("dispatchEvent(new Event('afterprint'))")
    page.keyboard.press("ArrowRight")
    assert ", 10 mm/mV" in page.inner_text("#scale")


def test_an_unknown_rhythm_is_not_shown_as_no_fibrillation(open_page, tmp_path):
    labels = labelled(np.zeros((10 * FS, 1)), np.arange(1, 10), np.full(9, "N"))
    labels.rhythms["rhythm"] = "undetermined"
    page = open_page(written(labels, tmp_path))
    assert "AF or flutter – Undetermined 100.0%" in " ".join(page.inner_text(".tiles").split())
    assert "undetermined throughout" in page.inner_text(".alert")


def test_a_join_is_shown_as_no_loss_of_signal(open_page, tmp_path):
    labels = labelled(np.zeros((60 * FS, 1)), np.arange(1, 60), np.full(59, "N"))
    page = open_page(written(replace(labels, unusable=span_table("unusable", [(7624, 7625, "join")])), tmp_path))
    text = " ".join(page.inner_text("main").split())
    assert "Usable 100.0%" in text and "has 2 parts" in text and "Unusable:" not in text
    page.click("#list tr:has-text('join')")
    assert np.mean(view(page)) == pytest.approx(30.5, abs=0.1)


def test_markers_are_numbered_and_have_their_text_only_when_it_is_asked_for(open_page, tmp_path):
    labels = labelled(np.zeros((60 * FS, 1)), np.arange(1, 60), np.full(59, "N"))
    markers = marker_table([(-9, -5, "before"), (20, 20, "Zzyzx"), (30, 90, HOSTILE)])
    labels = replace(labels, recording=replace(labels.recording, markers=markers))
    data_text = "unpack(byId('packed-data').textContent).text()"
    page = open_page(written(labels, tmp_path))
    assert "Zzyzx" not in page.content() + page.evaluate(data_text)
    assert json.loads(page.evaluate(data_text))["lanes"][0]["flags"] == [[20, "2"], [30, "3"]]
    page.click("#list tr:has-text('marker 2')")
    assert np.mean(view(page)) == pytest.approx(20, abs=0.1)

    page = open_page(written(labels, tmp_path, marker_text=True), PHONE_PX)
    page.select_option("#kind", "marker")
    assert page.locator("#list td.text").all_text_contents() == ["marker 2: Zzyzx", f"marker 3: {HOSTILE}"]


def test_qtc_st_level_and_variability_are_plotted_over_time(open_page, tmp_path):
    samples = np.arange(180 * FS)
    lowered = (samples % FS > 12) & (samples % FS < 60) & (samples > 120 * FS)
    labels = labelled(-0.2 * lowered[:, None], np.arange(1, 180), np.full(179, "N"))
    charts = curves(Window.whole(labels), [0])
    lines = {(chart["title"], line["name"]): line["values"] for chart in charts for line in chart["lines"]}
    assert lines == {
        ("QTc, ms", ""): [400] * 3,
        ("ST level, mV", "II"): [0, 0, -0.2],
        ("Variability, ms", "SDNN"): [0] * 3,
        ("Variability, ms", "RMSSD"): [0] * 3,
    }
    page = open_page(written(labels, tmp_path))
    page.click("#trend", position={"x": (150 + page.locator("#trend").bounding_box()["width"]) / 2, "y": 350})
    assert np.mean(view(page)) == pytest.approx(90, abs=1)


def test_keys_jump_to_each_kind_of_event(open_page, report):
    page = open_page(report)
    for key, second in (("v", 30), ("v", 90), ("v", 30), ("s", 45), ("d", 60), ("p", 72), ("u", 110), ("Shift+V", 90)):
        page.keyboard.press(key)
        assert np.mean(view(page)) == pytest.approx(second, abs=0.1), key


def test_the_view_pans_and_zooms(open_page, report):
    page = open_page(report)
    _, span = view(page)
    page.keyboard.press("ArrowRight")
    assert view(page)[0] == pytest.approx(0.8 * span, abs=0.1)
    page.hover("#ecg", position={"x": 500, "y": 100})
    page.mouse.down()
    page.hover("#ecg", position={"x": 500 - 2 * PX_PER_S, "y": 100})
    page.mouse.up()
    assert view(page)[0] == pytest.approx(0.8 * span + 2, abs=0.1)
    page.click("#zoom-in")
    assert np.ptp(view(page)) == pytest.approx(span / 2, abs=0.15)


def test_a_typed_time_and_pointing_at_a_beat_give_its_intervals(open_page, report):
    page = open_page(report)
    page.fill("#time", "1:00")
    page.keyboard.press("Enter")
    page.hover("#ecg")
    assert " ".join(page.inner_text("#tip").split()) == (
        "N at 0:01:00.00 (beat 59) Confidence 0.42 Quality 1.00 "
        "RR 1000 ms PR 160 ms QRS 80 ms ST 120 ms QT 400 ms QTc 400 ms"
    )


def test_after_a_typed_time_the_keys_jump_again(open_page, report):
    page = open_page(report)
    page.fill("#time", "1:00")
    page.keyboard.press("Enter")
    page.keyboard.press("v")
    assert (page.input_value("#time"), np.mean(view(page))) == ("1:00", pytest.approx(90, abs=0.1))


@pytest.mark.parametrize("width", [PHONE_PX, 900, 1366])
def test_a_wide_range_of_rates_stays_in_its_card(open_page, tmp_path, width):
    page = open_page(written(simulate(seconds=30, heart_rate=125, variability=0.1)[1], tmp_path), width)
    assert re.search(r"1\d\d–1\d\d", page.inner_text(".tiles"))
    assert page.locator(".tiles dd").evaluate_all("all => all.every(dd => dd.scrollWidth <= dd.clientWidth)")


def test_a_phone_moves_the_ecg_by_the_trend_the_buttons_and_the_families(open_page, report):
    page = open_page(report, PHONE_PX)
    page.click("#trend", position={"x": (36 + page.locator("#trend").bounding_box()["width"]) / 2, "y": 50})
    assert np.mean(view(page)) == pytest.approx(60, abs=1)
    page.click("[data-jump=V]")
    assert np.mean(view(page)) == pytest.approx(90, abs=0.1)
    page.click(".families button:has-text('S beats')")
    assert np.mean(view(page)) == pytest.approx(45, abs=0.1)


def test_families_are_listed_by_size_with_their_classes(open_page, tmp_path):
    labels = labelled(np.zeros((10 * FS, 1)), np.arange(1, 7), np.array(list("NVNSVN")))
    labels.beats["family"] = [0, 1, 0, 0, 1, 0]
    texts = open_page(written(labels, tmp_path)).locator(".families button").all_inner_texts()
    assert [" ".join(text.split()) for text in texts] == ["Family 0 66.7% 3 N, 1 S", "Family 1 33.3% 2 V"]


def test_names_from_a_file_stay_text(open_page, tmp_path):
    recording, labels = simulate(seconds=5, leads=("II", "V1"))
    labels = replace(labels, recording=replace(recording, name=HOSTILE, leads=(HOSTILE, "V1")))
    page = open_page(written(labels, tmp_path), PHONE_PX)
    assert page.inner_text("h1") == page.text_content("#lead option[value='0']") == HOSTILE


@pytest.mark.parametrize(("samples", "beats"), [(1, 0), (2 * FS, 1), (60 * FS, 0)])
def test_a_page_with_little_to_show_works(open_page, tmp_path, samples, beats):
    labels = labelled(np.full((samples, 1), np.nan), np.arange(1, beats + 1), np.full(beats, "N"))
    page = open_page(written(labels, tmp_path))
    for key in ("ArrowRight", "v", "-", "r"):
        page.keyboard.press(key)
    page.hover("#ecg")
    assert page.is_visible("text=No beats were found") == (not beats)


def test_a_day_makes_a_small_page_from_a_small_part_of_the_signal(open_page, tmp_path):
    signal, seconds = Noise(86_400), np.arange(1, 86_399)
    classes = np.select([seconds == 54_321, seconds % 7 == 0], ["S", "V"], "N")
    path = written(labelled_lazily(signal, seconds, classes), tmp_path)
    assert path.stat().st_size < 20e6
    assert max(signal.reads) < 60 * FS and sum(signal.reads) < len(signal) / 10

    page = open_page(path)
    page.keyboard.press("s")
    assert np.mean(view(page)) == pytest.approx(54_321, abs=0.1)
    assert re.search(r"V beats\t\d{3}\t12,342\tspread over all", page.inner_text("#viewer"))


def labelled_lazily(signal, seconds, classes):
    labels = labelled(np.broadcast_to(0.0, signal.shape), seconds, classes)
    return replace(labels, recording=replace(labels.recording, signal=signal))
