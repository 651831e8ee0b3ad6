"""The result of an evaluation, as scores.json holds it, laid out in tables for programs and for people."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import pandas as pd

from beatprint.core.rhythms import (
    ASYSTOLE,
    ATRIAL_FIBRILLATION,
    ATRIAL_FLUTTER,
    PACED,
    SINUS,
    VENTRICULAR_FIBRILLATION,
    VENTRICULAR_RUN,
)
from beatprint.metrics.aggregate import COUNTS, Key, each_score
from beatprint.metrics.alarm_scores import OTHER_SIGNALS
from beatprint.metrics.beat_scores import AXIS
from beatprint.metrics.rhythm_scores import FIBRILLATION_OR_FLUTTER, VT_OR_VF
from beatprint.metrics.strip_scores import NOISY_STRIP
from beatprint.reports.format import MISSING, display_name, number

Result = dict[str, Any]
Group = dict[str, Any]  # the figures of one record, or of several pooled: "scores", and perhaps "ci95"

ALL_RECORDS = "all"
HEADLINES: dict[str, Key] = {
    **{f"{item} F1": ("beats", item, "f1") for item in ("QRS", "S", "V", "F", "Q")},
    "accuracy": ("beats", "all", "accuracy"),
    "calibration error": ("beats", "all", "calibration_error"),
    "AF or flutter Se": ("rhythms", FIBRILLATION_OR_FLUTTER, "se"),
    "AF or flutter +P": ("rhythms", FIBRILLATION_OR_FLUTTER, "ppv"),
    "VT or VF Se": ("rhythms", VT_OR_VF, "se"),
    "VT or VF +P": ("rhythms", VT_OR_VF, "ppv"),
    "VF Se": ("rhythms", VENTRICULAR_FIBRILLATION, "se"),
    "VF +P": ("rhythms", VENTRICULAR_FIBRILLATION, "ppv"),
    "V run F1": ("run_overlap", VENTRICULAR_RUN, "f1"),
    "VT or VF alarms Se": ("alarms", VT_OR_VF, "se"),
    "VT or VF alarms Sp": ("alarms", VT_OR_VF, "specificity"),
    "asystole alarms Se": ("alarms", ASYSTOLE, "se"),
    "asystole alarms Sp": ("alarms", ASYSTOLE, "specificity"),
    **{f"beats in {item}": ("other_signals", item, "with_beats") for item in OTHER_SIGNALS},
    "AF strips F1": ("strips", ATRIAL_FIBRILLATION, "f1"),
    "flutter strips F1": ("strips", ATRIAL_FLUTTER, "f1"),
    "paced strips F1": ("strips", PACED, "f1"),
    "sinus strips right": ("strips", SINUS, "right"),
    "sinus strips alarmed": ("strips", SINUS, "alarm"),
    "noisy strips right": ("strips", NOISY_STRIP, "right"),
    "strips declined": ("strips", "all", "declined"),
    "rhythm calibration": ("rhythm_confidence", "by_duration", "calibration_error"),
    "strict F1": ("waves", "all", "strict_f1"),
    "P onset F1": ("waves", "P_on", "f1"),
    **{f"{item} MAE, ms": ("intervals", item, "mae_ms") for item in ("PR", "QRS", "QT")},
    "time declined": ("declined", "time", "share"),
}
_RATES = {"se": "Se", "ppv": "+P", "specificity": "Sp", "f1": "F1"}
_ERRORS = {"mean_ms": "Mean, ms", "sd_ms": "SD, ms"}
_EPISODES = {"n": "Marked", "claimed": "Ours"} | _RATES
_MISSED_AS = {"as_sinus": "As sinus", "as_vt_or_vf": "As VT or VF"}
_DECLINED_AS = {"as_undetermined": "Undetermined", "as_unusable": "Unusable"}
_VERDICTS = {"right": "Right", "as_sinus": "As sinus", "as_af": "As AF", "declined": "Declined"}
_FINDINGS = {"alarm": "Alarm", "with_v": "With V", "with_v_or_f": "With V or F", "with_s": "With S"}
_FINDINGS |= {"with_pr": "With PR", "q_share": "Q share"}
# For each table, what it calls the items and the measures. A table is named after its kind of score.
HEADINGS = {
    "beats": ("Beats", {"n": "Marked"} | _RATES),
    "runs": ("Runs by EC57", _EPISODES),
    "run_overlap": ("Runs by overlap", _EPISODES),
    "rhythms": ("Rhythm", {"n": "Seconds"} | _RATES | _MISSED_AS | _DECLINED_AS),
    "episodes": ("Episodes", _EPISODES),
    "strips": ("Verdicts", {"n": "Strips"} | _VERDICTS | {"ppv": "+P", "specificity": "Sp", "f1": "F1"}),
    "findings": ("Findings", {"n": "Strips"} | _FINDINGS),
    "alarms": ("Alarms", {"n": "True", "n_false": "False"} | _RATES),
    "other_signals": ("Signal", {"n": "Channels", "with_beats": "With beats"}),
    "rhythm_confidence": ("Rhythm confidence", {"n": "Seconds or episodes", "calibration_error": "Calibration error"}),
    "waves": ("Boundary", {"n": "Marked"} | _RATES | {"strict_f1": "Strict F1"} | _ERRORS),
    "intervals": ("Interval", {"n": "Marked", "se": "Measured"} | _ERRORS | {"mae_ms": "MAE, ms"}),
    "declined": ("Declined", {"share": "Share", "n": "Of seconds or beats"}),
}
_KIND_OF_TABLE = {"findings": "strips"}  # which have too many measures for one table
_ROW_NAMES = {("waves", "all"): "mean", ("declined", "time"): "time, of either kind", ("strips", "long_pr"): "long PR"}


class Cell(NamedTuple):
    """A figure, as text the figure and its 95% interval, and that interval's ends."""

    value: float | None
    text: str
    interval: str = ""
    ends: Sequence[float] = ()


class Table(NamedTuple):
    """A heading for the rows' names and one for each cell, and the named rows."""

    headings: list[str]
    rows: dict[str, list[Cell]]


def scores_table(result: Result) -> pd.DataFrame:
    """Return a row for each figure of each trial: pooled, pooled without the records left out, and for each record."""
    rows = []
    for trial, record, group in _groups(result):
        for key, value in each_score(group["scores"]):
            low, high = _interval(group, key) or (None, None)
            rows.append((trial, record, *key, value, low, high))
    numbers = ["value", "ci95_low", "ci95_high"]
    table = pd.DataFrame(rows, columns=["trial", "record", "kind", "item", "measure", *numbers])
    return table.astype(dict.fromkeys(numbers, float))


def confusion_table(result: Result) -> pd.DataFrame:
    """A row for each reference class of each confusion matrix, and a column for each of our classes."""
    rows = [
        (trial, record, marked, *counts.values())
        for trial, record, group in _groups(result)
        for marked, counts in group.get("confusion", {}).items()
    ]
    return pd.DataFrame(rows, columns=["trial", "record", "reference", *AXIS])


def headline(results: Mapping[str, Result]) -> dict[str, float | None]:
    """Return the models' main figures under flat names. A set's only trial goes by the set's, so that runs line up."""
    figures: dict[str, float | None] = {}
    for model, result in results.items():
        uses = Counter(trial["set"] for trial in result["trials"].values())
        for name, trial in result["trials"].items():
            prefix = trial["set"] if uses[trial["set"]] == 1 else name
            if len(results) > 1:
                prefix = f"{model}, {prefix}"
            figures |= {f"{prefix}: {title}": figure.value for title, figure in main_figures(trial).items()}
    return figures


def caveats(results: Mapping[str, Result]) -> list[str]:
    """Return a sentence for each reason why the models' figures are too good."""
    sentences = []
    for model, result in results.items():
        if seen := len(result["training_records_scored"]):
            sentences.append(f"The model {model} was trained on {seen:,} of these records, so the figures flatter it.")
    if reviewed := max(len(result["model_labelled_references"]) for result in results.values()):
        sentences.append(
            f"In {reviewed:,} of these records the reference is partly model-labelled, which flatters a model."
        )
    return sentences


def main_figures(trial: dict[str, Any]) -> dict[str, Cell]:
    """Those of `HEADLINES` that the trial's reference annotations can speak for."""
    figures = {}
    for title, key in _marked_headlines(trial["gross"]).items():
        figures[title] = cell(trial["gross"], key)
        if key == HEADLINES["S F1"] and "without" in trial:
            figures[f"{title} {_without(trial)}"] = cell(trial["without"], key)
    return figures


def kind_tables(group: Group) -> dict[str, Table]:
    """Return those of `HEADINGS` that have rows."""
    tables = {name: _kind_table(group, _KIND_OF_TABLE.get(name, name), *HEADINGS[name]) for name in HEADINGS}
    return {name: table for name, table in tables.items() if table.rows}


def _kind_table(group: Group, kind: str, title: str, all_measures: dict[str, str]) -> Table:
    """Return a row for each item of a kind that either side marked, and a column for each measure that any has."""
    items = {
        item: scores
        for item, scores in group["scores"].get(kind, {}).items()
        if scores.get("n") or scores.get("n_false") or scores.get("ppv") is not None or (kind, item) in _ROW_NAMES
    }
    measures = [measure for measure in all_measures if any(measure in scores for scores in items.values())]
    rows = {}
    for item in items:
        name = _ROW_NAMES.get((kind, item), item_name(item))
        if any(measure in items[item] for measure in measures if measure not in COUNTS):
            rows[name] = [cell(group, (kind, item, measure)) for measure in measures]
    return Table([title, *(all_measures[measure] for measure in measures)], rows)


def matrix_table(matrix: dict[str, dict[str, float]]) -> Table:
    """Return a matrix of amounts, with a row for each of the reference's names and a column for each of ours."""
    rows = {display_name(name): [Cell(n, number(n)) for n in row.values()] for name, row in matrix.items()}
    return Table(["Reference", *map(display_name, next(iter(matrix.values())))], rows)


def as_numbers(table: Table) -> pd.DataFrame:
    """Return a table for programs: figures in full, and after a column that has intervals, two for their ends."""
    columns: list[tuple[str, list]] = [(table.headings[0], list(table.rows))]
    headings = [heading.replace("+P", "PPV") for heading in table.headings[1:]]  # +P is a formula to a spreadsheet
    for heading, *cells in zip(headings, *table.rows.values(), strict=True):
        columns.append((heading, [each.text.strip(MISSING) if each.value is None else each.value for each in cells]))
        if any(each.ends for each in cells):
            for index, end in enumerate(("low", "high")):
                columns.append((f"{heading} {end}", [each.ends[index] if each.ends else None for each in cells]))
    return pd.concat([pd.Series(values, name=heading) for heading, values in columns], axis=1)


def as_latex(table: Table) -> str:
    """Return a table as it is shown, for LaTeX's booktabs package."""
    texts = [
        [name, *(f"{each.text} ({each.interval})" if each.interval else each.text for each in cells)]
        for name, cells in table.rows.items()
    ]
    frame = pd.DataFrame(texts, columns=table.headings).replace(MISSING, "--")
    return frame.to_latex(index=False, escape=True, column_format="l" + "r" * (len(table.headings) - 1))


def record_table(trial: dict[str, Any]) -> Table:
    """Return a row for each record."""
    gross = trial["gross"]
    if "strips" in gross["scores"]:
        return _strip_table(trial["records"])
    keys = {}
    if "beats" in gross["scores"]:
        keys["accuracy"] = HEADLINES["accuracy"]
        marked_items = [item for item, scores in gross["scores"]["beats"].items() if scores.get("n")]
        for item in marked_items:
            for measure, word in (("n", "marked"), ("se", "Se"), ("ppv", "+P")):
                keys[f"{item} {word}"] = ("beats", item, measure)
    keys |= {title: key for title, key in _marked_headlines(gross).items() if key[0] != "beats"}
    rows = {record: [cell(group, key) for key in keys.values()] for record, group in trial["records"].items()}
    return Table(["Record", *keys], rows)


def cell(group: Group, key: Key) -> Cell:
    """Return one figure. Its text is empty if the item has no such measure, and a dash if it is undefined."""
    kind, item, measure = key
    scores = group["scores"].get(kind, {}).get(item, {})
    if measure not in scores:
        return Cell(None, "")
    return figure_cell(scores[measure], measure, _interval(group, key))


def figure_cell(value: float | None, measure: str, ends: Sequence[float] = ()) -> Cell:
    """Return a figure, with as many decimals as its measure needs."""
    decimals = 4
    if measure in COUNTS:
        decimals = 0
    elif measure.endswith("_ms"):
        decimals = 1
    interval = " to ".join(number(end, decimals) for end in ends)
    return Cell(value, number(value, decimals), interval, ends)


def item_name(item: str) -> str:
    """Return ``P_on`` as ``P onset``."""
    wave, _, end = item.rpartition("_")
    return f"{wave} {end}set" if end in ("on", "off") else display_name(item)


def _strip_table(records: dict[str, Group]) -> Table:
    """Return each strip's class, our verdict (one for each lead that was labelled alone), and what we found in it."""
    measures = {"right": "Right"} | _FINDINGS
    rows = {}
    for record, group in records.items():
        ((strip_class, verdicts),) = group["strip_verdicts"].items()
        given = ", ".join(display_name(verdict) for verdict, count in verdicts.items() if count)
        rows[record] = [Cell(None, display_name(strip_class)), Cell(None, given)]
        rows[record] += [cell(group, ("strips", strip_class, measure)) for measure in measures]
    return Table(["Record", "Class", "Verdict", *measures.values()], rows)


def _marked_headlines(group: Group) -> dict[str, Key]:
    items = {title: group["scores"].get(kind, {}).get(item) for title, (kind, item, _) in HEADLINES.items()}
    return {title: HEADLINES[title] for title, scores in items.items() if scores and scores.get("n") != 0}


def _groups(result: Result) -> Iterator[tuple[str, str, Group]]:
    for name, trial in result["trials"].items():
        yield name, ALL_RECORDS, trial["gross"]
        if "without" in trial:
            yield name, f"{ALL_RECORDS} {_without(trial)}", trial["without"]
        for record, group in trial["records"].items():
            yield name, record, group


def _without(trial: dict[str, Any]) -> str:
    return f"without {', '.join(trial['without']['left_out'])}"


def _interval(group: Group, key: Key) -> list[float]:
    """Return the ends of a figure's 95% interval; none if it has no interval."""
    kind, item, measure = key
    return group.get("ci95", {}).get(kind, {}).get(item, {}).get(measure, [])
