"""Tables of figures as plain text."""

from collections.abc import Mapping, Sequence

import pandas as pd

from beatprint.core.text_safety import printable
from beatprint.reports.format import number, pluralise
from beatprint.reports.score_tables import Result, kind_table, main_figures

MOST_TRIALS_IN_FULL = 2  # with more, only the main figures are printed
INDENT = "  "


def describe_scores(result: Result) -> str:
    """Each trial's main figures with their intervals and, if the trials are few, its rates for beats and waves."""
    blocks = []
    for name, trial in result["trials"].items():
        lines = [f"{printable(name)}: {pluralise(len(trial['records']), 'record')}"]
        for kind in ("beats", "waves"):
            if kind in trial["gross"]["scores"] and len(result["trials"]) <= MOST_TRIALS_IN_FULL:
                headings, rows = kind_table(trial["gross"], kind)
                texts = [[item, *(cell.text for cell in cells)] for item, cells in rows.items()]
                lines += [*(INDENT + line for line in aligned([headings, *texts])), ""]
        figures = [[title, cell.text, cell.interval] for title, cell in main_figures(trial).items()]
        heading = [["", "", "95% interval"]] if any(interval for *_, interval in figures) else []
        blocks.append("\n".join([*lines, *(INDENT + line for line in aligned(heading + figures))]))
    if seen := result["training_records_scored"]:
        blocks.append(f"The model was trained on {len(seen)} of these records, so the figures flatter it.")
    return "\n\n".join(blocks)


def comparison_table(runs: Mapping[str, Mapping[str, float | None]]) -> pd.DataFrame:
    """A row for each run of a sweep, and a column for each figure that any of them gives."""
    table = pd.DataFrame([dict(figures) for figures in runs.values()], index=list(runs), dtype=float)
    return table.rename_axis("run").reset_index()


def describe_comparison(table: pd.DataFrame) -> str:
    """The table of a sweep, turned whichever way is narrower."""
    columns = [["", *table["run"]], *([name, *_figures(table[name])] for name in table.columns[1:])]
    layouts = aligned(list(zip(*columns, strict=True))), aligned(columns)
    return "\n".join(min(layouts, key=lambda lines: max(map(len, lines))))


def aligned(rows: Sequence[Sequence[str]]) -> list[str]:
    """Lines in which the first cells are flush left and the others flush right."""
    cells = [[printable(text) for text in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return ["  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]).rstrip() for row in cells]


def _figures(column: pd.Series) -> list[str]:
    largest = column.abs().max()
    decimals = 4 if not largest > 1 else 0 if (column.dropna() % 1 == 0).all() else 1 if largest >= 10 else 2
    return [number(value, decimals) for value in column]
