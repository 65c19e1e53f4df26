"""What every result object has in common."""

from __future__ import annotations

import os
from dataclasses import dataclass
from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING

import pandas as pd

from sqlscore import saving

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def presenter() -> ModuleType:
    """The module that gives results their text, pages and pictures."""
    # A result must print itself, and reports/ is built on results. This late lookup is the one
    # link that runs up the layers.
    return import_module("sqlscore.reports.present")


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """An immutable answer that prints as a report and renders in a notebook."""

    _summary: pd.DataFrame
    _table: pd.DataFrame

    @property
    def summary(self) -> pd.DataFrame:
        """The headline figures, as a frame that is yours to change."""
        return self._summary.copy()

    @property
    def table(self) -> pd.DataFrame:
        """The detail, as a frame that is yours to change."""
        return self._table.copy()

    def export(self, path: str | os.PathLike[str]) -> None:
        """Write the frames as .xlsx or .json, or the table as .csv. No text becomes a formula."""
        presenter().as_file(self, path)

    def __repr__(self) -> str:
        return presenter().as_text(self)

    def _repr_html_(self) -> str:
        return presenter().as_html(self)


class Plottable:
    """A result that has a picture."""

    def plot(self, *which: str) -> Figure:
        """Draw the result as a matplotlib figure; ``which`` picks panels by name."""
        return presenter().as_figure(self, which)


class Fitted:
    """A result that can be applied to new rows, and kept."""

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write versioned JSON, atomically, for `sqlscore.load` to read."""
        saving.save(self, path)
