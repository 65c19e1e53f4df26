"""Which page and which picture each kind of result has."""

from __future__ import annotations

import os
from collections.abc import Sequence
from importlib import import_module
from typing import TYPE_CHECKING, Any

from sqlscore.atomic import replacing
from sqlscore.reports import export, markup, text
from sqlscore.reports.layout import Block

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Named rather than imported, so that printing a result never loads matplotlib.
_PAGES = {
    "Calibration": "monitoring.calibration_page",
    "Development": "development.page",
    "LossAccuracy": "losses.page",
    "Migration": "migration.page",
    "Report": "verdict.page",
    "Scorecard": "scorecard.page",
    "Stability": "monitoring.stability_page",
    "Tally": "tally.page",
    "Model": "models.page",
    "Bins": "bins.page",
    "Evaluation": "bins.page",
    "Pdo": "pdo.page",
    "Separation": "separation.page",
}
_FIGURES = {
    "Calibration": "monitor_plots.calibration_figure",
    "Stability": "monitor_plots.stability_figure",
    "Bins": "bin_plots.bins_figure",
    "Evaluation": "bin_plots.bins_figure",
    "LossAccuracy": "backtest_plots.loss_figure",
    "Migration": "backtest_plots.migration_figure",
    "Pdo": "score_plots.pdo_figure",
    "Separation": "score_plots.separation_figure",
}


def _find(table: dict[str, str], result: Any) -> Any:
    module, function = table[type(result).__name__].split(".")
    return getattr(import_module(f"sqlscore.reports.{module}"), function)


def as_blocks(result: Any) -> list[Block]:
    """A result's report, before it is given a medium."""
    return _find(_PAGES, result)(result)


def as_text(result: Any) -> str:
    """A result's report for the terminal."""
    return text.render(as_blocks(result))


def as_html(result: Any) -> str:
    """A result's report for a notebook."""
    return markup.fragment(as_blocks(result))


def as_page(result: Any) -> str:
    """A report, or a card's development, as one HTML page."""
    if type(result).__name__ == "Development":
        return import_module("sqlscore.reports.development_document").page(result)
    return import_module("sqlscore.reports.document").page(
        result.findings, result.summary, result.table
    )


def as_figure(result: Any, which: Sequence[str]) -> Figure:
    """A result's picture."""
    return _find(_FIGURES, result)(result, which)


def draw_cutoffs(table: Any, path: str | os.PathLike[str]) -> None:
    """Write the picture of a cut-off table."""
    with replacing(path) as scratch:
        import_module("sqlscore.reports.card_plots").cutoffs_figure(table).savefig(scratch, dpi=150)


def as_frames(result: Any) -> dict[str, Any]:
    """A result's frames by name. A report has one for each table of its page."""
    if type(result).__name__ == "Report":
        return import_module("sqlscore.reports.sheets").frames(result)
    return {"summary": result.summary, "table": result.table}


def as_file(result: Any, path: str | os.PathLike[str]) -> None:
    """A result's frames, written in the form that the file's ending says."""
    export.write(as_frames(result), path, "table")
