"""The differences between models, laid out in tables for people."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from beatprint.reports.score_tables import HEADLINES, Cell, Table, figure_cell

RECORDS_SHOWN = 5  # of those that gained, and of those that lost


class Pair(NamedTuple):
    """One model against the baseline, in one trial."""

    trial: str
    model: str
    baseline: str
    differences: Table
    changes: Table

    @property
    def title(self) -> str:
        return f"{self.trial}: {self.model} against {self.baseline}"


def main_differences(comparison: pd.DataFrame) -> pd.DataFrame:
    """Return the rows of the main figures, each with its `title`. A class that both models never get right is none."""
    headlines = pd.DataFrame(HEADLINES.values(), columns=["kind", "item", "measure"]).assign(title=list(HEADLINES))
    main = headlines.merge(comparison)
    is_void = (main["measure"] == "f1") & (main["value"] == 0) & (main["baseline_value"] == 0)
    return main[~is_void]


def pairs_of(comparison: pd.DataFrame, changes: pd.DataFrame) -> list[Pair]:
    """Return the tables of each trial and model."""
    main = main_differences(comparison)
    pairs = []
    for trial, model, baseline in comparison[["trial", "model", "baseline"]].drop_duplicates().to_numpy():
        figures, records = (rows[(rows["trial"] == trial) & (rows["model"] == model)] for rows in (main, changes))
        gained = records[records["difference"] > 0].head(RECORDS_SHOWN)
        lost = records[records["difference"] < 0].tail(RECORDS_SHOWN)
        headings = [baseline, model, "Difference"]
        differences = {row["title"]: _cells(row) for row in figures.to_dict("records")}
        moved = {row["record"]: _cells(row) for row in pd.concat([gained, lost]).to_dict("records")}
        by_record = Table([f"By {', '.join(records['measure'].unique())}", *headings], moved)
        pairs.append(Pair(trial, model, baseline, Table(["Figure", *headings], differences), by_record))
    return pairs


def _cells(row: dict[Any, Any]) -> list[Cell]:
    ends = [row[end] for end in ("ci95_low", "ci95_high") if np.isfinite(row.get(end, np.nan))]
    values = [figure_cell(row[column], row["measure"]) for column in ("baseline_value", "value")]
    return [*values, figure_cell(row["difference"], row["measure"], ends)]
