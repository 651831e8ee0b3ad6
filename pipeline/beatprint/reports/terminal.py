"""Tables of figures as plain text."""

import textwrap
from collections.abc import Mapping, Sequence

import pandas as pd

from beatprint.core.text_safety import printable
from beatprint.reports.difference_tables import pairs_of
from beatprint.reports.format import number, pluralise
from beatprint.reports.score_tables import Result, Table, caveats, kind_tables, main_figures

MOST_TRIALS_IN_FULL = 2  # with more, only the main figures are printed
UNPRINTED_TABLES = ("rhythm_confidence", "intervals", "declined")  # which the main figures sum up
INDENT = "  "


def describe_scores(model: str, result: Result) -> str:
    """Return each trial's main figures with their intervals and, if the trials are few, its tables."""
    in_full = len(result["trials"]) <= MOST_TRIALS_IN_FULL
    blocks = []
    for name, trial in result["trials"].items():
        tables = kind_tables(trial["gross"]) if in_full else {}
        parts = [_plain_lines(table) for kind, table in tables.items() if kind not in UNPRINTED_TABLES]
        main = Table(["", ""], {title: [cell] for title, cell in main_figures(trial).items()})
        heading = f"{name}: {pluralise(len(trial['records']), 'record')}"
        blocks.append(_block(heading, [*parts, _lines_with_intervals(main)]))
    return "\n\n".join(blocks + caveats({model: result}))


def describe_differences(results: Mapping[str, Result], comparison: pd.DataFrame, changes: pd.DataFrame) -> str:
    """Return for each trial and model the main figures beside the baseline's, and the records that changed most."""
    blocks = []
    for pair in pairs_of(comparison, changes):
        moved = _plain_lines(pair.changes) if pair.changes.rows else ["No record's score changed."]
        blocks.append(_block(pair.title, [_lines_with_intervals(pair.differences), moved]))
    return "\n\n".join(blocks + caveats(results))


def _block(heading: str, parts: list[list[str]]) -> str:
    body = "\n\n".join("\n".join(filter(None, lines)) for lines in parts)
    return f"{printable(heading)}\n{textwrap.indent(body, INDENT)}"


def _plain_lines(table: Table) -> list[str]:
    return aligned([table.headings, *([name, *(cell.text for cell in cells)] for name, cells in table.rows.items())])


def _lines_with_intervals(table: Table) -> list[str]:
    """The intervals are those of the last column."""
    rows = [[name, *(cell.text for cell in cells), cells[-1].interval] for name, cells in table.rows.items()]
    has_intervals = any(row[-1] for row in rows)
    return aligned([[*table.headings, "95% interval" if has_intervals else ""], *rows])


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
