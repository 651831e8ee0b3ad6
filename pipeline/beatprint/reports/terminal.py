"""Tables of figures as plain text."""

import textwrap
from collections.abc import Mapping, Sequence

import pandas as pd

from beatprint.core.text_safety import printable
from beatprint.reports.format import number, pluralise
from beatprint.reports.score_tables import Group, Result, kind_table, main_figures

MOST_TRIALS_IN_FULL = 2  # with more, only the main figures are printed
PRINTED_KINDS = ("beats", "runs", "rhythms", "episodes", "strips", "waves")
INDENT = "  "


def describe_scores(result: Result) -> str:
    """Return each trial's main figures with their intervals and, if the trials are few, its tables."""
    in_full = len(result["trials"]) <= MOST_TRIALS_IN_FULL
    blocks = []
    for name, trial in result["trials"].items():
        lines = _table_lines(trial["gross"]) if in_full else []
        figures = [[title, cell.text, cell.interval] for title, cell in main_figures(trial).items()]
        if any(interval for _, _, interval in figures):
            figures.insert(0, ["", "", "95% interval"])
        lines += aligned(figures)
        heading = f"{printable(name)}: {pluralise(len(trial['records']), 'record')}"
        blocks.append(heading + "\n" + textwrap.indent("\n".join(lines), INDENT))
    seen = result["training_records_scored"]
    if seen:
        blocks.append(f"The model was trained on {len(seen)} of these records, so the figures flatter it.")
    if reviewed := result.get("model_labelled_references"):
        blocks.append(
            f"In {len(reviewed)} of these records the reference is partly model-labelled, which flatters a model."
        )
    return "\n\n".join(blocks)


def _table_lines(group: Group) -> list[str]:
    lines = []
    for kind in PRINTED_KINDS:
        if kind not in group["scores"]:
            continue
        headings, rows = kind_table(group, kind)
        texts = [[item, *(cell.text for cell in cells)] for item, cells in rows.items()]
        if texts:
            lines += [*aligned([headings, *texts]), ""]
    return lines


def comparison_table(runs: Mapping[str, Mapping[str, float | None]]) -> pd.DataFrame:
    """A row for each run of a sweep, and a column for each figure that any of them gives."""
    table = pd.DataFrame([dict(figures) for figures in runs.values()], index=list(runs), dtype=float)
    return table.rename_axis("run").reset_index()


def describe_comparison(table: pd.DataFrame) -> str:
    """Return the table of a sweep, with the runs as rows or as columns, whichever is narrower."""
    columns = [["", *table["run"]]]
    columns += [[name, *_figures(table[name])] for name in table.columns[1:]]
    runs_as_rows = aligned(list(zip(*columns, strict=True)))
    runs_as_columns = aligned(columns)
    narrower = min(runs_as_rows, runs_as_columns, key=lambda lines: max(map(len, lines)))
    return "\n".join(narrower)


def aligned(rows: Sequence[Sequence[str]]) -> list[str]:
    """Return lines in which the first cells are flush left and the others flush right."""
    cells = [[printable(text) for text in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    lines = []
    for name, *values in cells:
        padded = [name.ljust(widths[0]), *map(str.rjust, values, widths[1:])]
        lines.append("  ".join(padded).rstrip())
    return lines


def _figures(column: pd.Series) -> list[str]:
    largest = column.abs().max()
    if not largest > 1:  # shares, or nothing at all
        decimals = 4
    elif (column.dropna() % 1 == 0).all():
        decimals = 0
    else:
        decimals = 1 if largest >= 10 else 2
    return [number(value, decimals) for value in column]
