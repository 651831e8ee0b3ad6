"""The parts of the report that a long recording has."""

import re
from dataclasses import replace
from datetime import time

import numpy as np
import pytest

from beatprint import Labels, Recording
from beatprint.core.annotations import Annotations
from beatprint.core.rhythms import RHYTHMS
from beatprint.core.spans import Span
from beatprint.core.tables import span_table
from beatprint.measures.window import Window
from beatprint.reports.format import display_name
from beatprint.reports.holter import hourly_table
from beatprint.results.tables import labels_from_annotations

FS = 50
HOURS = 5
FAMILIES = 40


@pytest.fixture(scope="module")
def night():
    """A beat each second from 22:30. Beat 400 n + 50 is of family n.

    There is a V couplet at 22:40, a run of 5 at 23:10 and one of 3 fast beats at 00:20, a pause
    of 4 s at 01:00, fibrillation from 02:00 to 02:30, and no signal in the last 15 minutes.
    """
    samples = HOURS * 3600 * FS
    seconds = np.setdiff1d(np.arange(1, samples // FS - 900), [9001, 9002, 9003])
    seconds = np.sort(np.append(seconds, 6600.5))
    classes = np.where(np.isin(seconds, [600, 601, *range(2400, 2405), 6600, 6600.5, 6601]), "V", "N")
    recording = Recording(np.zeros((samples, 1)), FS, ("II",), ("mV",), "night", time(22, 30))
    edges = np.array([0, 12_600, 14_400, 17_100]) * FS
    rhythms = tuple(map(Span, edges[:-1], edges[1:], ["sinus", "atrial_fibrillation", "sinus"]))
    labels = Labels.of(
        labels_from_annotations(recording, Annotations((seconds * FS).astype(int), classes, rhythms=rhythms))
    )
    rows = labels.beats.index
    labels.beats["family"] = np.where((rows % 400 == 50) & (rows < 400 * FAMILIES), rows // 400, 0)
    labels.beats.loc[classes == "V", "family"] = FAMILIES
    return replace(labels, unusable=span_table("unusable", [(edges[-1], samples, "gap")]))


@pytest.fixture(scope="module")
def report(night, tmp_path_factory):
    return night.save(tmp_path_factory.mktemp("night")) / "report.html"


def words(page, selector):
    return " ".join(page.inner_text(selector).split())


def shown(page):
    return re.search(r"Showing (.+) to (.+?)(?:, strip|\.$)", page.inner_text("#status")).groups()


def test_the_hours_are_those_of_the_clock(night):
    hours = hourly_table(Window.whole(night), night.events)
    columns = {name: [hour[name] for hour in hours] for name in hours[0]}
    assert columns["start_s"] == [0, 1800, 5400, 9000, 12_600, 16_200]
    assert columns["beats"] == [1799, 3600, 3601, 3597, 3600, 900]
    assert columns["V"] == [2, 5, 3, 0, 0, 0]
    assert columns["ventricular_couplet"] == [1, 0, 0, 0, 0, 0]
    assert columns["ventricular_run"] == [0, 1, 1, 0, 0, 0]
    assert columns["pause"] == [0, 0, 0, 1, 0, 0]
    assert columns["fibrillation_or_flutter_share"] == [0, 0, 0, 0, 0.5, 0]
    assert columns["undetermined_share"] == [0] * 6
    assert columns["usable_share"] == [1, 1, 1, 1, 1, 0.5]


def test_the_longest_and_the_fastest_run_lead_to_their_strips(open_page, report):
    page = open_page(report)
    assert "AF or flutter 10.5%" in words(page, ".tiles")
    assert "Ventricular run 2 5 beats 23:10:00 120 bpm 00:20:00 +1d" in words(page, "#tallies")
    assert "00:00:00 +1d 100% 1.00 3,601" in words(page, "#hours")
    page.click("#tallies button:text-is('120 bpm')")
    first, last = shown(page)
    assert first < "00:20:00" < "00:20:01" < last and last.endswith("+1d")


def test_every_rhythm_but_sinus_is_reached_from_the_events(open_page, night, tmp_path):
    names = [name for name in RHYTHMS if name != "sinus"]
    edges = np.arange(0, 15_000 * FS, 30 * FS)
    kinds = np.resize(["sinus", "undetermined"], len(edges) - 1).astype(object)
    kinds[25::30][: len(names)] = names
    rhythms = span_table("rhythms", zip(edges[:-1], edges[1:], kinds, np.ones(len(kinds)), strict=True))
    page = open_page(replace(night, rhythms=rhythms).save(tmp_path) / "report.html")
    for name in map(display_name, names):
        page.locator("#tallies tr", has=page.locator(f"th:text-is('{name}')")).locator("button").first.dispatch_event(
            "click"
        )
        assert page.inner_text("#status").startswith(f"Longest {name}. Showing")
        page.select_option("#kind", name)
        page.dispatch_event("#list tbody tr", "click")
        assert page.inner_text("#status").startswith(f"{name} at ")


def test_each_row_of_the_list_leads_to_its_strip(open_page, report):
    page = open_page(report)
    page.select_option("#kind", "pause")
    assert words(page, "#list tbody") == "01:00:00 +1d Pause 4.0 s 2 15"
    page.select_option("#kind", "")
    for row in page.locator("#list tbody tr").all():
        row.click()
        first, last = shown(page)
        assert first[:8] <= row.locator("button").inner_text()[:8] <= last[:8]
        assert "not included" not in page.inner_text("#status")


def test_a_time_of_day_can_be_typed(open_page, report):
    page = open_page(report)
    for typed in ("1:00", "01:00:01 +1d", "9000"):
        page.fill("#time", typed)
        page.keyboard.press("Enter")
        first, last = shown(page)
        assert first < "01:00:00" < last


def test_a_point_of_the_poincare_plot_leads_to_its_beat(open_page, report):
    page = open_page(report)
    box = page.locator("#poincare").bounding_box()
    page.click("#poincare", position={"x": box["width"] - 20, "y": box["height"] * 0.45})
    assert page.inner_text("#status").startswith("RR 4000 ms, then 1000 ms. Showing 00:59")
    assert page.is_visible("text=The axes are logarithmic")


def test_every_family_is_reachable_and_its_members_can_be_stepped_through(open_page, report):
    page = open_page(report)
    reached = []
    while True:
        for card in page.locator(".families button:visible").all():
            card.click()
            reached.append(page.inner_text("#status").partition(". ")[0])
        if page.is_disabled("#families-forward"):
            break
        page.click("#families-forward")
    assert sorted(reached) == sorted(f"Family {number}" for number in range(FAMILIES + 1))

    page = open_page(report)
    page.click(f".families button:has-text('Family {FAMILIES}')")
    for key, place in (("m", 2), ("m", 3), ("Shift+M", 2), ("Shift+M", 1), ("Shift+M", 10)):
        page.keyboard.press(key)
        assert page.inner_text("#member-place") == f"Family {FAMILIES}: beat {place} of 10"
