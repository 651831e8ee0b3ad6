"""The report of an evaluation."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from beatprint.core.rhythms import NOISE, SCORED_RHYTHMS
from beatprint.metrics.aggregate import add_up
from beatprint.metrics.beat_scores import NO_BEAT
from beatprint.metrics.interval_scores import SCORED_INTERVALS
from beatprint.metrics.matching import MATCH_WINDOW_MS
from beatprint.metrics.rhythm_scores import DECLINED
from beatprint.metrics.strip_scores import NOISY_STRIP
from beatprint.metrics.trial import TrialResult
from beatprint.metrics.wave_scores import BOUNDARIES
from beatprint.reports import evaluation_plots as plots
from beatprint.reports.pages import render
from beatprint.reports.palette import WAVE_COLOURS
from beatprint.reports.score_tables import Result, item_name, kind_table, main_figures, record_table

_LEADS = {"one": "one lead", "each": "each lead alone", "together": "all leads together"}
_BEATS = {"own": "our own beats", "reference": "at the reference's beat positions"}
_CLASSES = {"aami": "escape beats count as N", "bxb": "escape beats count as S"}


def evaluation_page(result: Result, trial_results: Mapping[str, TrialResult]) -> bytes:
    """The page, from what scores.json holds and each trial's single errors."""
    trials = {name: _section(trial, trial_results[name]) for name, trial in result["trials"].items()}
    return render(
        "evaluation.html",
        result=result,
        version=result["beatprint_version"],
        trials=trials,
        window_ms=MATCH_WINDOW_MS,
        no_beat=NO_BEAT,
        tint=_tint,
    )


def _section(trial: dict[str, Any], trial_result: TrialResult) -> dict[str, Any]:
    gross = trial["gross"]
    without = trial.get("without")
    return {
        "conditions": _conditions(trial),
        "main": main_figures(trial),
        "tables": {kind: kind_table(gross, kind) for kind in gross["scores"]},
        "confusion": gross.get("confusion"),
        "rhythm_overlap": _without_empty(gross.get("rhythm_overlap_s", {})),
        "strip_verdicts": _without_empty(gross.get("strip_verdicts", {})),
        "left_out": without["left_out"] if without else [],
        "without": {kind: kind_table(without, kind) for kind in without["scores"]} if without else {},
        "records": record_table(trial),
        "calibration": _calibration_curves(trial_result),
        "histograms": _histograms(trial_result),
        "agreement": _agreement(trial_result),
        "mistakes": [
            (record, mistake, plots.to_data_uri(plots.mistake_strip(mistake)))
            for record, mistake in trial_result.mistakes.items()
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


def _calibration_curves(trial_result: TrialResult) -> dict[str, str]:
    counts = add_up(trial_result.counts.values())
    bins = {}
    if "calibration" in counts:
        bins["beats"] = counts["calibration"]
    if "rhythm_calibration" in counts:
        bins["seconds"], bins["episodes"] = counts["rhythm_calibration"]
    return {claims: plots.to_data_uri(plots.calibration_curve(rows, claims)) for claims, rows in bins.items()}


def _conditions(trial: dict[str, Any]) -> list[str]:
    words = [_LEADS[trial["leads"]]]
    if "beats" in trial["gross"]["scores"]:
        words += [_BEATS[trial["beats"]], _CLASSES[trial["classes"]]]
    if trial["noise"]:
        words.append("recorded noise {} at {} dB".format(*trial["noise"].split(":")))
    if trial["strip_s"]:
        words.append(f"cut into strips of {trial['strip_s']:g} s")
    return words


def _histograms(trial_result: TrialResult) -> dict[str, str]:
    charts = {}
    for name, (wave, _, strict_ms) in BOUNDARIES.items():
        errors_ms = np.concatenate([[], *trial_result.errors_ms.get(name, [])])
        title = item_name(name)
        if len(errors_ms):
            charts[title] = plots.to_data_uri(plots.error_histogram(errors_ms, title, strict_ms, WAVE_COLOURS[wave]))
    return charts


def _agreement(trial_result: TrialResult) -> dict[str, str]:
    charts = {}
    for column, name in enumerate(SCORED_INTERVALS):
        pairs = np.hstack([np.empty((2, 0)), *(intervals[:, :, column] for intervals in trial_result.intervals)])
        marked_ms, found_ms = pairs[:, np.isfinite(pairs).all(axis=0)]
        if len(marked_ms):
            charts[name] = plots.to_data_uri(plots.bland_altman(marked_ms, found_ms, name))
    return charts
