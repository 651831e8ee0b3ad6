"""The result of an evaluation, and its files."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from functools import cached_property, partial
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import pandas as pd

from beatprint.core.errors import UsageError
from beatprint.core.paths import expand_home
from beatprint.evaluation.settings import EvaluateConfig
from beatprint.io.atomic import atomic_dir
from beatprint.io.writing import write_table
from beatprint.metrics.paired import CHANGE_COLUMNS, DIFFERENCE_COLUMNS, paired_differences, record_changes
from beatprint.metrics.trial import TrialResult
from beatprint.model.model import MODEL_FILE
from beatprint.reports import terminal
from beatprint.reports.score_tables import confusion_table, scores_table
from beatprint.results.outputs import write_json
from beatprint.runtime.config import save_config

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_PAIR_COLUMNS = ["trial", "baseline", "model"]
# What an earlier evaluation may have left in a folder, and this one may not replace.
_OBSOLETE = ("scores.json", "comparison.csv", "changes.csv", "tables/*--*", "figures/*--*", "model-*/*")


class ModelResult(NamedTuple):
    """What one model's scores.json holds, and the counts and single errors of each of its trials."""

    figures: dict[str, Any]
    trials: dict[str, TrialResult]


class Evaluation:
    """The scores of one model or several, as `evaluate` returns them. Printing it shows the main figures."""

    def __init__(self, config: EvaluateConfig, models: dict[str, ModelResult]) -> None:
        self._config = config
        self._models = models

    @cached_property
    def scores(self) -> pd.DataFrame:
        """A row for each figure of each model. The pooled ones have the record ``all``, and may have an interval.

        The columns are `trial`, `record`, `kind`, `item`, `measure`, `value`, `ci95_low`, `ci95_high` and `model`.
        """
        return self._of_each_model(scores_table)

    @cached_property
    def confusion(self) -> pd.DataFrame:
        """The beats of each `trial`, `record`, `reference` class and `model`, with a column for each of our classes."""
        return self._of_each_model(confusion_table)

    @cached_property
    def comparison(self) -> pd.DataFrame:
        """A row for each pooled figure of each `model` but the first, which is the `baseline`; empty for one model.

        `difference` is `value` less `baseline_value`. Its interval, `ci95_low` to `ci95_high`, is paired by patient.
        """
        paired = partial(paired_differences, resamples=self._config.resamples, seed=self._config.seed)
        return self._against_the_first(paired, DIFFERENCE_COLUMNS)

    @cached_property
    def changes(self) -> pd.DataFrame:
        """As `comparison`, for one overall `measure` of each `record`: from the greatest gain to the greatest loss."""
        return self._against_the_first(record_changes, CHANGE_COLUMNS)

    def plot(self) -> "Figure":
        """Draw the main differences between the models, with their intervals."""
        from matplotlib import pyplot

        from beatprint.reports.evaluation_plots import difference_plot

        if len(self._models) == 1:
            raise UsageError("the plot compares models; give evaluate two or more, or see the report that save writes")
        figure = difference_plot(self.comparison, pyplot.figure())
        if "inline" in pyplot.get_backend():  # Jupyter would draw it twice: as the cell's result, and as an open figure
            figure._repr_html_ = partial(pyplot.close, figure)  # type: ignore[method-assign]
        return figure

    def save(self, folder: str | PathLike[str]) -> None:
        """Write the report, its tables and figures, and the scores, as `beatprint evaluate` does."""
        with output_folder(expand_home(folder)) as staging:
            write_evaluation(self, staging)

    def __repr__(self) -> str:
        figures = figures_by_model(self)
        if len(figures) == 1:
            return terminal.describe_scores(*figures.popitem())
        return terminal.describe_differences(figures, self.comparison, self.changes)

    def _of_each_model(self, table: Callable[[dict[str, Any]], pd.DataFrame]) -> pd.DataFrame:
        tables = [table(figures).assign(model=name) for name, figures in figures_by_model(self).items()]
        return pd.concat(tables, ignore_index=True)

    def _against_the_first(
        self, table: Callable[[TrialResult, TrialResult], pd.DataFrame], columns: list[str]
    ) -> pd.DataFrame:
        (baseline, first), *others = self._models.items()
        rows = []
        for trial, counted in first.trials.items():
            for name, other in others:
                compared = table(counted, other.trials[trial])
                rows += [(trial, baseline, name, *row) for row in compared.itertuples(index=False)]
        return pd.DataFrame(rows, columns=_PAIR_COLUMNS + columns)


def figures_by_model(evaluation: Evaluation) -> dict[str, dict[str, Any]]:
    """Return what each model's scores.json holds."""
    return {name: result.figures for name, result in evaluation._models.items()}


def output_folder(out: Path) -> AbstractContextManager[Path]:
    """Return the staging of an evaluation's files, which refuses an unfit folder before any work is done."""
    if (out / MODEL_FILE).exists():
        raise UsageError(f"{out}: holds a model, whose configuration would be replaced; choose another --out")
    return atomic_dir(out, obsolete=_OBSOLETE)


def write_evaluation(evaluation: Evaluation, folder: Path) -> None:
    """Write every file. Of several models, each has its own report in a numbered folder."""
    from beatprint.reports.evaluation_page import write_comparison_report, write_report

    save_config(evaluation._config, folder)
    write_table(evaluation.scores, folder / "scores.csv")
    write_table(evaluation.confusion, folder / "confusion.csv")
    models = evaluation._models
    is_alone = len(models) == 1
    folders = {name: "." if is_alone else f"model-{number}" for number, name in enumerate(models, 1)}
    for name, (figures, trials) in models.items():
        write_report(name, figures, trials, folder / folders[name])
        write_json(figures, folder / folders[name] / "scores.json")
    if not is_alone:
        write_table(evaluation.comparison, folder / "comparison.csv")
        write_table(evaluation.changes, folder / "changes.csv")
        figures_of = figures_by_model(evaluation)
        write_comparison_report(figures_of, folders, evaluation.comparison, evaluation.changes, folder)
