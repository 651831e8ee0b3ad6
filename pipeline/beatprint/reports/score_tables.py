"""The result of an evaluation, as scores.json holds it, laid out in tables for programs and for people."""

from collections import Counter
from collections.abc import Iterator
from typing import Any, NamedTuple

import pandas as pd

from beatprint.metrics.aggregate import each_score
from beatprint.metrics.beat_scores import AXIS
from beatprint.metrics.rhythm_scores import FIBRILLATION_OR_FLUTTER
from beatprint.reports.format import display_name, number

Result = dict[str, Any]
Group = dict[str, Any]  # the figures of one record, or of several pooled: "scores", and perhaps "ci95"
Key = tuple[str, str, str]  # kind, item and measure

ALL_RECORDS = "all"
HEADLINES: dict[str, Key] = {
    **{f"{item} F1": ("beats", item, "f1") for item in ("QRS", "S", "V", "F", "Q")},
    "accuracy": ("beats", "all", "accuracy"),
    "calibration error": ("beats", "all", "calibration_error"),
    "AF or flutter Se": ("rhythms", FIBRILLATION_OR_FLUTTER, "se"),
    "AF or flutter +P": ("rhythms", FIBRILLATION_OR_FLUTTER, "ppv"),
    "strict F1": ("waves", "all", "strict_f1"),
    "P onset F1": ("waves", "P_on", "f1"),
    **{f"{item} MAE, ms": ("intervals", item, "mae_ms") for item in ("PR", "QRS", "QT")},
}
_RATES = {"se": "Se", "ppv": "+P", "f1": "F1"}
_ERRORS = {"mean_ms": "Mean, ms", "sd_ms": "SD, ms"}
# For each kind of score, what its table calls the items and the measures.
HEADINGS = {
    "beats": ("Beats", {"n": "Marked"} | _RATES),
    "rhythms": ("Rhythm", {"n": "Seconds"} | _RATES),
    "waves": ("Boundary", {"n": "Marked"} | _RATES | {"strict_f1": "Strict F1"} | _ERRORS),
    "intervals": ("Interval", {"n": "Marked", "se": "Measured"} | _ERRORS | {"mae_ms": "MAE, ms"}),
}


class Cell(NamedTuple):
    """A figure, and as text the figure and its 95% interval."""

    value: float | None
    text: str
    interval: str


class Table(NamedTuple):
    """A heading for the rows' names and one for each cell, and the named rows."""

    headings: list[str]
    rows: dict[str, list[Cell]]


def scores_table(result: Result) -> pd.DataFrame:
    """A row for each figure of each trial: pooled, pooled without the records left out, and for each record."""
    rows = [
        (trial, record, *key, value, *(_look_up(group.get("ci95", {}), key) or (None, None)))
        for trial, record, group in _groups(result)
        for key, value in each_score(group["scores"])
    ]
    return pd.DataFrame(rows, columns=["trial", "record", "kind", "item", "measure", "value", "ci95_low", "ci95_high"])


def confusion_table(result: Result) -> pd.DataFrame:
    """A row for each reference class of each confusion matrix, and a column for each of our classes."""
    rows = [
        (trial, record, marked, *counts.values())
        for trial, record, group in _groups(result)
        for marked, counts in group.get("confusion", {}).items()
    ]
    return pd.DataFrame(rows, columns=["trial", "record", "reference", *AXIS])


def headline(result: Result) -> dict[str, float | None]:
    """The main figures under flat names. A set's name stands for its trial if it has only one, so that runs line up."""
    uses = Counter(trial["set"] for trial in result["trials"].values())
    return {
        f"{trial['set'] if uses[trial['set']] == 1 else name}: {title}": cell.value
        for name, trial in result["trials"].items()
        for title, cell in main_figures(trial).items()
    }


def main_figures(trial: dict[str, Any]) -> dict[str, Cell]:
    """Those of `HEADLINES` that the trial's reference marks can speak for."""
    figures = {}
    for title, key in _marked_headlines(trial["gross"]).items():
        figures[title] = cell(trial["gross"], key)
        if key == HEADLINES["S F1"] and "without" in trial:
            figures[f"{title} {_without(trial)}"] = cell(trial["without"], key)
    return figures


def kind_table(group: Group, kind: str) -> Table:
    """A row for each item of a kind that either side marked."""
    title, measures = HEADINGS[kind]
    rows = {
        item_name(item): [cell(group, (kind, item, measure)) for measure in measures]
        for item, scores in group["scores"][kind].items()
        if scores.get("n") or scores.get("ppv") is not None or (kind, item) == ("waves", "all")
    }
    return Table([title, *measures.values()], rows)


def record_table(trial: dict[str, Any]) -> Table:
    """A row for each record."""
    gross = trial["gross"]
    keys = {title: key for title, key in _marked_headlines(gross).items() if key[0] != "beats"}
    if "beats" in gross["scores"]:
        items = [item for item, scores in gross["scores"]["beats"].items() if scores.get("n")]
        words = {"n": "marked", "se": "Se", "ppv": "+P"}
        rates = {f"{item} {word}": ("beats", item, measure) for item in items for measure, word in words.items()}
        keys = {"accuracy": HEADLINES["accuracy"]} | rates | keys
    rows = {record: [cell(group, key) for key in keys.values()] for record, group in trial["records"].items()}
    return Table(["Record", *keys], rows)


def cell(group: Group, key: Key) -> Cell:
    """One figure. Its text is empty if the item has no such measure, and a dash if it is undefined."""
    kind, item, measure = key
    scores = group["scores"].get(kind, {}).get(item, {})
    if measure not in scores:
        return Cell(None, "", "")
    decimals = 0 if measure == "n" else 1 if measure.endswith("_ms") else 4
    ends = _look_up(group.get("ci95", {}), key) or ()
    return Cell(scores[measure], number(scores[measure], decimals), " to ".join(number(end, decimals) for end in ends))


def item_name(item: str) -> str:
    """``P_on`` as ``P onset``."""
    wave, _, end = item.rpartition("_")
    return f"{wave} {end}set" if end in ("on", "off") else "mean" if item == "all" else display_name(item)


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


def _look_up(scores: dict[str, Any], key: Key) -> Any:
    return scores.get(key[0], {}).get(key[1], {}).get(key[2])
