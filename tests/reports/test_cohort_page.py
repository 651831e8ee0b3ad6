from dataclasses import replace

import pytest

from beatprint import simulate
from beatprint.cli.cohort.table import write_cohort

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
