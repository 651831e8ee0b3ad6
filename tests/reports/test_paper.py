"""The twelve-lead sheet, and what comes out of a printer."""

import shutil
import subprocess
from dataclasses import replace

import numpy as np
import pytest
from matplotlib.image import imread
from scipy import ndimage

from beatprint import Labels, Recording, simulate
from beatprint.core.annotations import Annotations
from beatprint.core.recording import STANDARD_LEADS
from beatprint.measures.median_beat import median_beat
from beatprint.measures.window import Window
from beatprint.reports.paper import STEPS_PER_MM, TALLEST_MM, median_beats, twelve_lead_sheet
from beatprint.reports.recording_page import recording_page
from beatprint.results.tables import labels_from_annotations

FS = 500
PX_PER_MM = 5


def labelled(signal, leads):
    return Labels.of(labels_from_annotations(Recording(signal, FS, leads, ("mV",) * len(leads)), Annotations()))


def traces_mm(paper):
    steps = [np.array(path[1:].replace("l", " ").split(), int).reshape(-1, 2) for path in paper.paths]
    return [each.cumsum(axis=0) / STEPS_PER_MM for each in steps if len(each) > FS / 2]


@pytest.mark.parametrize(("factor", "gain"), [(1.5, 10), (3, 5), (12, 1.25)])
def test_tall_waves_get_room_or_a_lower_gain_and_are_never_cut(factor, gain):
    recording, labels = simulate(seconds=10, fs=FS, leads=STANDARD_LEADS)
    labels = replace(labels, recording=replace(recording, signal=recording.signal * factor))
    sheet = twelve_lead_sheet(labels)
    beat = median_beat(Window.whole(labels), list(range(12)))
    medians = median_beats(beat, recording, list(range(12)))
    assert sheet.gain == gain and sheet.height <= TALLEST_MM
    for paper in (sheet, medians):
        assert all(trace[:, 1].min() > 0 and trace[:, 1].max() < paper.height for trace in traces_mm(paper))
    heights_mm = [np.ptp(trace[:, 1]) for trace in traces_mm(medians)]
    assert heights_mm == pytest.approx(np.ptp(beat.values, axis=0) * medians.gain, abs=0.05)
    assert f"25 mm/s, {gain:g} mm/mV" in recording_page(labels, labels.summary()).decode()


def test_the_sheet_has_each_lead_in_its_place_and_at_its_time():
    signal = np.zeros((10 * FS, 12))
    for number in range(12):
        signal[round((number // 3 * 2.5 + 1) * FS), number] = (number + 1) / 10
    sheet = twelve_lead_sheet(labelled(signal[:, ::-1], STANDARD_LEADS[::-1]))
    rows = {}
    for _, y, name in sorted(sheet.names):
        rows.setdefault(y, []).append(name)
    assert list(rows.values()) == [
        ["I", "aVR", "V1", "V4"],
        ["II", "aVL", "V2", "V5"],
        ["III", "aVF", "V3", "V6"],
        ["II"],
    ]

    traces = traces_mm(sheet)[:12]
    assert [np.ptp(trace[:, 1]) for trace in traces] == pytest.approx(range(1, 13))
    peaks_mm = [trace[trace[:, 1].argmin(), 0] - traces[0][0, 0] for trace in traces]
    assert peaks_mm == pytest.approx(np.repeat([25, 87.5, 150, 212.5], 3))
    assert twelve_lead_sheet(labelled(signal[:, :11], STANDARD_LEADS[:11])) is None


def test_a_twelve_lead_report_opens_with_the_sheet_and_the_measurements(open_page, tmp_path):
    _, labels = simulate(seconds=10, leads=STANDARD_LEADS)
    page = open_page(labels.save(tmp_path) / "report.html")
    assert [text.split(" ")[0] for text in page.locator("h2:visible").all_inner_texts()[:2]] == ["Twelve", "Median"]
    assert page.locator("#measurements svg text").all_text_contents() == list(STANDARD_LEADS)
    assert f"{labels.summary()['axis']['qrs_deg']:.0f}°" in page.inner_text("#axes")
    assert page.inner_text("#lead option:checked") == "II"

    unscaled = replace(labels, recording=replace(labels.recording, units=("unscaled",) * 12))
    page = open_page(unscaled.save(tmp_path) / "report.html", 360)
    assert "25 mm/s, amplitude unscaled" in page.inner_text("#sheet h2")


@pytest.mark.parametrize("size", ["A4", "Letter"])
@pytest.mark.parametrize(("leads", "heading"), [(("II",), "Strip from"), (STANDARD_LEADS, "Twelve leads")])
def test_on_paper_a_second_is_25_mm_and_a_millivolt_10_mm(open_page, tmp_path, size, leads, heading):
    if not shutil.which("pdftoppm"):
        pytest.skip("install Poppler to test printing")
    square_wave = (np.arange(10 * FS) // (FS // 2) % 2)[:, None] * np.ones(len(leads))
    page = open_page(labelled(square_wave, leads).save(tmp_path) / "report.html")
    page.click("#zoom-in")
    page.click("#gain-up")
    page.pdf(path=tmp_path / "report.pdf", format=size, landscape=True)
    assert "50 mm/s, 20 mm/mV" in page.inner_text("#scale")

    text = subprocess.run(["pdftotext", "report.pdf", "-"], cwd=tmp_path, capture_output=True, text=True, check=True)
    number = str(1 + text.stdout[: text.stdout.index(heading)].count("\f"))
    options = ["-png", "-singlefile", "-r", str(25.4 * PX_PER_MM), "-f", number, "-l", number]
    subprocess.run(["pdftoppm", *options, "report.pdf", "page"], cwd=tmp_path, check=True)
    # One stroke of ink on the heading's page is the ten-second trace.
    strokes, _ = ndimage.label(imread(tmp_path / "page.png")[..., :3].max(axis=2) < 0.75, np.ones((3, 3)))
    sizes_mm = [[(side.stop - side.start) / PX_PER_MM for side in box] for box in ndimage.find_objects(strokes)]
    assert [10.3, 250.1] in [pytest.approx(found, abs=0.35) for found in sizes_mm]  # with the line's own width
