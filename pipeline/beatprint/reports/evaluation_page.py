"""The report of an evaluation: its page, and beside it each table as CSV and LaTeX and each figure as SVG."""

import base64
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from beatprint.core.rhythms import NOISE, SCORED_RHYTHMS
from beatprint.io.writing import record_name, write_table
from beatprint.metrics.aggregate import add_up
from beatprint.metrics.beat_scores import NO_BEAT
from beatprint.metrics.interval_scores import SCORED_INTERVALS
from beatprint.metrics.matching import MATCH_WINDOW_MS
from beatprint.metrics.rhythm_scores import DECLINED
from beatprint.metrics.strip_scores import NOISY_STRIP
from beatprint.metrics.trial import TrialResult
from beatprint.metrics.wave_scores import BOUNDARIES
from beatprint.reports import evaluation_plots as plots
from beatprint.reports import score_tables
from beatprint.reports.difference_tables import pairs_of
from beatprint.reports.pages import render
from beatprint.reports.palette import WAVE_COLOURS
from beatprint.reports.score_tables import Result, Table
from beatprint.results.outputs import REPORT_FILE
from beatprint.runtime.version import installed_version

_LEADS = {"one": "one lead", "each": "each lead alone", "together": "all leads together"}
_BEATS = {"own": "our own beats", "reference": "at the reference's beat positions"}
_CLASSES = {"aami": "escape beats count as N", "bxb": "escape beats count as S"}
_MATRICES = ("rhythm_overlap_s", "strip_verdicts")


class _Files(NamedTuple):
    """Writes the tables and figures of one part of a report, under names that start with that part's."""

    folder: Path
    part: str

    def table(self, name: str, table: Table) -> None:
        if table.rows:
            write_table(score_tables.as_numbers(table), self._path("tables", name, "csv"))
            self._path("tables", name, "tex").write_text(score_tables.as_latex(table), "utf-8", "replace")

    def figure(self, name: str, figure: Figure) -> str:
        """Return an address that holds the figure, so that the page stays one file."""
        svg = plots.to_svg(figure)
        self._path("figures", name, "svg").write_bytes(svg)
        return "data:image/svg+xml;base64," + base64.b64encode(svg).decode("ascii")

    def _path(self, subfolder: str, name: str, suffix: str) -> Path:
        (self.folder / subfolder).mkdir(parents=True, exist_ok=True)
        return self.folder / subfolder / f"{record_name(self.part)}--{record_name(name)}.{suffix}"


def write_report(model: str, result: Result, trial_results: Mapping[str, TrialResult], folder: Path) -> None:
    """Write one model's report, from what scores.json holds and each trial's single errors."""
    sections = {}
    for name, trial in result["trials"].items():
        sections[name] = _section(trial, trial_results[name], _Files(folder, name))
    page = render(
        "evaluation.html",
        model=model,
        digest=result["model"],
        caveats=score_tables.caveats({model: result}),
        version=installed_version(),
        trials=sections,
        window_ms=MATCH_WINDOW_MS,
        no_beat=NO_BEAT,
        tint=_tint,
    )
    (folder / REPORT_FILE).write_bytes(page)


def write_comparison_report(
    results: Mapping[str, Result],
    folders: dict[str, str],
    comparison: pd.DataFrame,
    changes: pd.DataFrame,
    folder: Path,
) -> None:
    """Write the report that compares models, whose own reports are in `folders`."""
    pairs = pairs_of(comparison, changes)
    for pair in pairs:
        files = _Files(folder, pair.trial)
        files.table(f"differences {folders[pair.model]}", pair.differences)
        files.table(f"changes {folders[pair.model]}", pair.changes)
    page = render(
        "comparison.html",
        folders=folders,
        caveats=score_tables.caveats(results),
        version=installed_version(),
        pairs=pairs,
        plot=_Files(folder, "all").figure("differences", plots.difference_plot(comparison, Figure())),
    )
    (folder / REPORT_FILE).write_bytes(page)


def _section(trial: dict[str, Any], trial_result: TrialResult, files: _Files) -> dict[str, Any]:
    gross = trial["gross"]
    without = trial.get("without", {"left_out": [], "scores": {}})
    tables = score_tables.kind_tables(gross) | {"records": score_tables.record_table(trial)}
    tables_without = score_tables.kind_tables(without)
    matrices = {name: _without_empty(gross.get(name, {})) for name in _MATRICES}
    matrices["confusion"] = gross.get("confusion", {})

    for name, table in tables.items():
        files.table(name, table)
    for name, table in tables_without.items():
        files.table(f"{name} without", table)
    for name in filter(matrices.get, matrices):
        files.table(name, score_tables.matrix_table(matrices[name]))
    return {
        "conditions": _conditions(trial),
        "main": score_tables.main_figures(trial),
        "tables": tables,
        **matrices,
        "left_out": without["left_out"],
        "without": tables_without,
        "calibration": _calibration_curves(trial_result, files),
        "histograms": _histograms(trial_result, files),
        "agreement": _agreement(trial_result, files),
        "mistakes": [
            (record, mistake, files.figure(f"mistake {number}", plots.mistake_strip(mistake)))
            for number, (record, mistake) in enumerate(trial_result.mistakes.items(), 1)
        ],
    }


def _tint(marked: str, claimed: str) -> str:
    """Return the CSS colour of a cell in a matrix of rhythms: right, wrong, or neither."""
    if marked in (NOISE, NOISY_STRIP):
        return "--accent" if claimed in DECLINED else "--alert"
    if marked not in SCORED_RHYTHMS or claimed in DECLINED:
        return "--grey"
    return "--accent" if claimed == marked else "--alert"


def _without_empty(matrix: dict[str, dict[str, float]]) -> dict[str, dict[str, float]]:
    rows = {name: row for name, row in matrix.items() if any(row.values())}
    used = {column for row in rows.values() for column, value in row.items() if value}
    return {name: {column: row[column] for column in row if column in used} for name, row in rows.items()}


def _calibration_curves(trial_result: TrialResult, files: _Files) -> dict[str, str]:
    counts = add_up(trial_result.counts.values())
    bins = {}
    if "calibration" in counts:
        bins["beats"] = counts["calibration"]
    if "rhythm_calibration" in counts:
        bins["seconds"], bins["episodes"] = counts["rhythm_calibration"]
    curves = {claims: plots.calibration_curve(rows, claims) for claims, rows in bins.items()}
    return {claims: files.figure(f"calibration {claims}", curve) for claims, curve in curves.items()}


def _conditions(trial: dict[str, Any]) -> list[str]:
    words = [_LEADS[trial["leads"]]]
    if "beats" in trial["gross"]["scores"]:
        words += [_BEATS[trial["beats"]], _CLASSES[trial["classes"]]]
    if trial["noise"]:
        words.append("recorded noise {} at {} dB".format(*trial["noise"].split(":")))
    if trial["strip_s"]:
        words.append(f"cut into strips of {trial['strip_s']:g} s")
    return words


def _histograms(trial_result: TrialResult, files: _Files) -> dict[str, str]:
    charts = {}
    for name, (wave, _, strict_ms) in BOUNDARIES.items():
        errors_ms = np.concatenate([[], *trial_result.errors_ms.get(name, [])])
        title = score_tables.item_name(name)
        if len(errors_ms):
            histogram = plots.error_histogram(errors_ms, title, strict_ms, WAVE_COLOURS[wave])
            charts[title] = files.figure(f"errors {name}", histogram)
    return charts


def _agreement(trial_result: TrialResult, files: _Files) -> dict[str, str]:
    charts = {}
    for column, name in enumerate(SCORED_INTERVALS):
        pairs = np.hstack([np.empty((2, 0)), *(intervals[:, :, column] for intervals in trial_result.intervals)])
        marked_ms, found_ms = pairs[:, np.isfinite(pairs).all(axis=0)]
        if len(marked_ms):
            charts[name] = files.figure(f"agreement {name}", plots.bland_altman(marked_ms, found_ms, name))
    return charts
