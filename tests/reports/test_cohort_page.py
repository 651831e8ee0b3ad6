from dataclasses import replace

import pytest

from beatprint import simulate
from beatprint.cli.cohort.table import write_cohort
from beatprint.core.tables import span_table

SECONDS = {"b #1 100%": 9, "<script>alert(1)": 100, "javascript:c": 20}
FAILURE = {"input": "bad.csv", "folder": "", "status": "failed", "reason": "<b>empty</b>", "summary": None}


@pytest.fixture(scope="module")
def index(tmp_path_factory):
    out, entries = tmp_path_factory.mktemp("cohort"), []
    for name, seconds in SECONDS.items():
        recording, labels = simulate(seconds=seconds)
        labels = replace(labels, recording=replace(recording, name=name))
        labels.save(out / name)
        entries.append({"input": name, "folder": name, "status": "ok", "reason": "", "summary": labels.summary()})
    write_cohort([*entries, FAILURE], out)
    return out / "index.html"


def names(page):
    return page.locator("tbody th:visible").all_inner_texts()


def test_rows_sort_by_value_with_missing_ones_last_and_can_be_filtered(open_page, index):
    page, by_length = open_page(index), sorted(SECONDS, key=SECONDS.get)
    page.click("th:has-text('Duration')")
    assert names(page) == [*by_length, "bad.csv"]
    page.click("th:has-text('Duration')")
    assert names(page) == [*by_length[::-1], "bad.csv"]
    page.fill("#filter", "<B>EMPTY")
    assert names(page) == ["bad.csv"]


def test_rows_sort_by_quality_and_by_main_rhythm(open_page, tmp_path):
    entries = []
    for name, rhythm, quality in (("a", "sinus", 0.6), ("b", "paced", 0.9), ("c", "atrial_flutter", 0.3)):
        labels = simulate(rhythm=rhythm)[1]
        labels.beats["quality"] = quality
        entries.append({"input": name, "folder": name, "status": "ok", "reason": "", "summary": labels.summary()})
    write_cohort(entries, tmp_path)
    page = open_page(tmp_path / "index.html")
    page.click("th:has-text('Quality')")
    assert names(page) == ["c", "a", "b"]
    page.click("th:has-text('Main rhythm')")
    assert names(page) == ["c", "b", "a"]
    assert "0.30\tatrial flutter" in page.inner_text("tbody tr")


@pytest.fixture(scope="module")
def wide_index(tmp_path_factory):
    """Long names, large counts and a warning; and a recording in which nothing could be read."""
    out = tmp_path_factory.mktemp("wide")
    good = simulate(rhythm="supraventricular_run")[1].summary() | {"beats": 812_345, "duration_s": 86_340}
    good["classes"] |= {"S": 12_345, "V": 45_678}
    recording, labels = simulate()
    lost = span_table("unusable", [(0, len(recording.signal), "flat")])
    unread = replace(labels, beats=labels.beats[:0], rhythms=labels.rhythms[:0], unusable=lost).summary()
    entries = [("sub-01_ses-02_task-rest_recording-cardiac_physio", good, ""), ("unread", unread, "found no ECG " * 9)]
    rows = [{"input": a, "folder": a, "status": "ok", "summary": b, "reason": c} for a, b, c in entries]
    write_cohort([*rows, FAILURE], out)
    return out / "index.html"


def test_sorting_for_the_worst_puts_unreadable_recordings_first(open_page, wide_index):
    page = open_page(wide_index)
    for heading, clicks in (("Quality", 1), ("Usable", 1), ("mined", 2)):
        for _ in range(clicks):
            page.locator("th button", has_text=heading).press("Enter")
        assert set(names(page)[:2]) == {"unread", "bad.csv"}


@pytest.mark.parametrize(("media", "width"), [("screen", 1280), ("print", 990)])
def test_every_column_fits_across_a_laptop_and_a_page(open_page, wide_index, media, width):
    page = open_page(wide_index, width)
    page.emulate_media(media=media)
    box = page.locator("thead th").last.bounding_box()
    assert box["x"] + box["width"] <= width


def test_back_returns_to_the_order_and_the_filter(open_page, index):
    page = open_page(index)
    page.dblclick("th:has-text('Duration')")
    page.fill("#filter", "script")
    page.get_by_role("link", name="javascript:c").click()
    page.wait_for_url("**/report.html")
    page.go_back()
    assert (names(page), page.input_value("#filter")) == (["<script>alert(1)", "javascript:c"], "script")
    assert page.inner_text("th[aria-sort=descending]") == "Duration"


def test_each_name_leads_to_its_report(open_page, index):
    page = open_page(index, 360)
    for name in SECONDS:
        page.get_by_role("link", name=name).click()
        page.wait_for_url("**/report.html")
        assert page.inner_text("h1") == name
        page.go_back()


def test_a_cohort_too_large_to_list_says_so_and_keeps_its_failures(open_page, tmp_path, monkeypatch):
    monkeypatch.setattr("beatprint.reports.cohort_page.MOST_ROWS", 2)
    write_cohort([FAILURE | {"input": "a", "status": "ok"}] * 3 + [FAILURE], tmp_path)
    page = open_page(tmp_path / "index.html")
    assert names(page) == ["bad.csv", "a"]
    assert "lists 2 of them" in page.inner_text(".alert")
