"""Pictures of stability, calibration, and figures over time."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from sqlscore.checks.groups import group_texts, split
from sqlscore.monitor.psi import Stability
from sqlscore.reports import canvas
from sqlscore.reports.canvas import BLUE, GREY, RED
from sqlscore.validate.calibration import Calibration

# The column that predicts a rate, and its name in a legend.
_FORECASTS = {"bad_rate": ("mean_pd", "Mean PD"), "realised": ("predicted", "Predicted")}


def stability_figure(result: Stability, which: Sequence[str]) -> Figure:
    """One panel a column: its shares then and now, or with groups, its PSI in each."""
    summary, table, by = result.summary, result.table, len(result.by)

    def panel(name: str, axes: Axes) -> None:
        own = summary[summary["column"] == name]
        if by:
            trend(f"PSI of {name}", group_texts(own, by), own["psi"], axes)
            return
        bins = table[table["column"] == name]
        places = np.arange(len(bins))
        axes.bar(places - 0.2, bins["expected"], 0.4, color=GREY, label="Baseline")
        axes.bar(places + 0.2, bins["actual"], 0.4, color=BLUE, label="Now")
        axes.yaxis.set_major_formatter(PercentFormatter(1))
        axes.margins(y=0.2)
        axes.legend(loc="upper center", ncols=2)
        canvas.label_places(axes, bins["label"].tolist(), 21)
        canvas.title(axes, f"{name}: PSI {own['psi'].item():.4f}")

    panels = {name: partial(panel, name) for name in summary["column"].unique()}
    shown = which or list(panels)[: canvas.MOST_PANELS]
    return canvas.draw(panels, shown, columns=3, size=(6.0, 3.4) if len(shown) == 1 else (4.0, 3.3))


def calibration_figure(result: Calibration, which: Sequence[str]) -> Figure:
    """The panel ``rates``: each grade's bad rate against its PD."""
    table, by = result.table, len(result.by)
    parts = [part for _, part in split(table, by)]

    def rates(axes: Axes) -> None:
        top = table[["pd", "rate"]].max(axis=None)
        axes.plot([0, top], [0, top], color=GREY, linestyle=":")
        for colour, part in zip(canvas.colours(len(parts)), parts, strict=True):
            axes.plot(part["pd"], part["rate"], "o", color=colour, ms=4)
        axes.set(xlabel="Mean PD", ylabel="Bad rate")
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_formatter(PercentFormatter(1))
        canvas.title(axes, "Bad rate against PD, by grade")

    names = [group_texts(part, by)[0] for part in parts]
    return canvas.draw({"rates": rates}, which, names, size=(6.0, 3.4))


def trends_figure(periods: Sequence[str], frame: pd.DataFrame, titles: Mapping[str, str]) -> Figure:
    """One panel for each column of ``frame`` that ``titles`` names."""

    def panel(name: str, axes: Axes) -> None:
        trend(titles[name], periods, frame[name], axes)
        places = range(len(periods))
        if name == "auc":
            axes.vlines(places, frame["auc_low"], frame["auc_high"], color=BLUE, linewidth=0.8)
        if name in _FORECASTS:
            axes.yaxis.set_major_formatter(PercentFormatter(1))
        if name in _FORECASTS and _FORECASTS[name][0] in frame:
            forecast, label = _FORECASTS[name]
            axes.plot(places, frame[forecast], "s--", color=RED, ms=2, lw=1, label=label)
            low, high = axes.get_ylim()
            axes.set_ylim(low, high + (high - low) / 5)
            axes.legend(loc="upper left", borderpad=0)

    return canvas.draw({name: partial(panel, name) for name in titles}, size=(4.4, 2.8))


def trend(title: str, periods: Sequence[str], values: pd.Series, axes: Axes) -> None:
    """A figure by period."""
    axes.plot(range(len(periods)), values, "o-", color=BLUE, ms=3)
    if values.name == "psi":  # on the scale of the customary 0.1, so that noise looks small
        axes.axhline(0.1, color=GREY, linestyle=":")
        axes.set_ylim(bottom=0)
    axes.set_xlim(-0.5, len(periods) - 0.5)
    canvas.label_places(axes, periods, 12)
    canvas.title(axes, title)
