from dataclasses import replace

import numpy as np
import pytest

from beatprint import evaluate, simulate
from beatprint.cli.commands.simulate import SimulateConfig, write_simulations
from beatprint.core.annotations import Annotations
from beatprint.datasets.sets import SETS
from beatprint.evaluation.result import figures_by_model
from beatprint.io.writing import write_record
from beatprint.metrics.errors import Mistake
from beatprint.reports import evaluation_plots

HOSTILE = "<script>alert(1)"


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    """Two records, scored against labels that are exact but for the second record's beats 10 to 12, which are V."""
    folder = tmp_path_factory.mktemp("evaluation")
    _, second = write_simulations(SimulateConfig(seconds=20, records=2), out=folder / "records")
    for suffix in (".hea", ".atr", ".wave"):
        second.with_suffix(suffix).rename(second.with_name(HOSTILE + suffix))

    def label(model, recording, beats):
        labels = simulate(seconds=20, seed=int(recording.name != "normal_0"))[1]
        if recording.name != "normal_0":
            labels.beats.loc[10:12, "label"] = "V"
        return replace(labels, recording=recording)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("beatprint.evaluation.evaluate._label", label)
        evaluate(folder, model={"a": None, HOSTILE: None}, settings=["resamples=20"], out=folder / "out")
    return folder / "out/model-1/report.html"


@pytest.mark.parametrize("width", [1366, 360])
def test_the_comparison_has_its_plot_and_leads_to_each_models_report(open_page, report, width):
    page = open_page(report.parent.with_name("report.html"), width)
    assert page.evaluate("[...document.images].filter((image) => image.naturalWidth).length") == 1
    assert page.locator("h2").last.inner_text() == f"own: {HOSTILE} against a"
    assert page.get_by_role("link", name="a", exact=True).get_attribute("href") == "model-1/report.html"


@pytest.mark.parametrize("width", [1366, 360])
def test_the_page_has_every_table_and_plot(open_page, report, width):
    page = open_page(report, width)
    assert page.locator(".confusion tbody tr").first.locator("td").all_inner_texts()[1:] == ["0", "3", "0", "0", "0"]
    drawn = page.evaluate("[...document.images].filter((image) => image.naturalWidth).map(({ alt }) => alt)")
    kinds = ["Calibration"] * 3 + ["Histogram"] * 6 + ["Bland-Altman"] * 3 + ["A"]  # beats, seconds, episodes
    assert [alt.split()[0] for alt in drawn] == kinds
    caption = page.inner_text("figcaption")
    assert caption.startswith(f"own/{HOSTILE}, lead II") and caption.endswith(": 3 disagreements")


def test_records_sort_by_their_scores(open_page, report):
    page = open_page(report)
    page.click(".sortable th:has-text('accuracy')")
    assert page.locator(".sortable tbody th").all_inner_texts() == [f"own/{HOSTILE}", "own/normal_0"]


@pytest.mark.parametrize("width", [1366, 360])
def test_strips_are_scored_by_class_with_the_calibration_of_their_rhythms(open_page, tmp_path, monkeypatch, width):
    """Four strips, one of each class, all called sinus with a confidence of 0.8 but for the noisy one."""
    folder = tmp_path / "challenge-2017"
    recording, truth = simulate(seconds=10)
    names = [f"A0700{number}" for number in range(4)]
    for name in names:
        write_record(replace(recording, name=name), folder / "training2017")
    (folder / "REFERENCE-v3.csv").write_text("".join(f"{n},{label}\n" for n, label in zip(names, "NAO~", strict=True)))

    def label(model, recording, beats):
        rhythm = "undetermined" if recording.name == names[-1] else "sinus"
        return replace(truth, rhythms=truth.rhythms.assign(rhythm=rhythm, confidence=0.8))

    monkeypatch.setattr("beatprint.evaluation.evaluate.ensure_records", lambda data, records: None)
    monkeypatch.setitem(SETS, "cinc2017-test", tuple(f"training2017/{name}" for name in names))
    monkeypatch.setattr("beatprint.evaluation.evaluate._label", label)
    result = evaluate("cinc2017-test", settings=["resamples=20"], data=tmp_path, out=tmp_path / "out")

    scores = figures_by_model(result)["shipped"]["trials"]["cinc2017-test"]["gross"]["scores"]
    assert [scores["strips"][name]["right"] for name in ("sinus", "atrial_fibrillation", "noisy")] == [1, 0, 1]
    assert scores["declined"]["time"]["share"] == 0.25
    assert scores["rhythm_confidence"]["by_episode"] == pytest.approx({"n": 2, "calibration_error": 0.3})
    assert ["noisy", "1", "1.0000"] in [line.split()[:3] for line in repr(result).splitlines()]
    page = open_page(tmp_path / "out/report.html", width)
    assert page.locator(".confusion tbody td").all_inner_texts() == ["1", "0"] * 3 + ["0", "1"]
    assert page.evaluate("[...document.images].filter((image) => image.naturalWidth).length") == 2


def test_bland_altman_draws_the_bias_and_the_limits_of_agreement():
    (axes,) = evaluation_plots.bland_altman(np.array([100.0, 200.0]), np.array([110.0, 230.0]), "PR").axes
    points, *levels = axes.lines
    assert points.get_xydata().tolist() == [[105, 10], [215, 30]]
    assert [line.get_ydata()[0] for line in levels] == pytest.approx([20, 20 - 19.6, 20 + 19.6])


def test_a_strip_has_the_reference_above_and_ours_below():
    marks = (Annotations(np.array([150]), np.array([label])) for label in "NV")
    (axes,) = evaluation_plots.mistake_strip(Mistake("II", "mV", 100, 100, np.zeros(600), np.array([150]), *marks)).axes
    places = {text.get_text(): text.xy for text in axes.texts if text.get_text() in "NV"}
    assert places["N"] == (1.5, 1) and places["V"][0] == 1.5 and places["V"][1] < 0
