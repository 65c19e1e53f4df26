"""Pictures of a card's development: cut-offs, correlations, and train against test."""

from __future__ import annotations

from collections.abc import Mapping

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from sqlscore.checks.groups import plain
from sqlscore.reports import canvas
from sqlscore.reports.canvas import BLUE, GREY, RED


def cutoffs_figure(table: pd.DataFrame) -> Figure:
    """What each cut-off approves, the bad rate that comes with it, and any profit."""
    is_text = not pd.api.types.is_numeric_dtype(table["cutoff"])
    cutoff = table["cutoff"].astype(str) if is_text else table["cutoff"].astype(float)

    def approval(axes: Axes) -> None:
        axes.plot(cutoff, table["approval_rate"], "o-", color=BLUE, ms=3)
        axes.set(xlabel="Cut-off", ylim=(0, 1.03))
        axes.yaxis.set_major_formatter(PercentFormatter(1))
        canvas.title(axes, "Share approved")

    def risk(axes: Axes) -> None:
        axes.plot(
            table["approval_rate"], table["bad_rate"], "o-", color=RED, ms=3, label="This score"
        )
        if "against_bad_rate" in table:
            axes.plot(
                table["approval_rate"], table["against_bad_rate"], color=GREY, label="The other"
            )
            axes.legend()
        axes.set(xlabel="Share approved", xlim=(0, 1.03), ylim=(0, None))
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_formatter(PercentFormatter(1))
        canvas.title(axes, "Bad rate of those approved")

    def profit(axes: Axes) -> None:
        axes.plot(cutoff, table["profit"], "o-", color=BLUE, ms=3)
        axes.set_xlabel("Cut-off")
        canvas.title(axes, f"Profit, highest at {plain(table['cutoff'][table['profit'].idxmax()])}")

    panels = {"approval": approval, "risk": risk} | (
        {"profit": profit} if "profit" in table else {}
    )
    return canvas.draw(panels, columns=3, size=(3.8, 3.0))


def samples_figure(curves: Mapping[str, pd.DataFrame]) -> Figure:
    """Each sample's ROC curve."""

    def panel(axes: Axes) -> None:
        axes.plot([0, 1], [0, 1], color=GREY, linewidth=0.8)
        for (name, curve), colour in zip(curves.items(), (BLUE, RED), strict=False):
            axes.plot(curve["x"], curve["y"], color=colour, label=name.capitalize())
        axes.set(xlabel="Share of goods declined", ylabel="Share of bads declined")
        axes.legend(loc="lower right")
        canvas.title(axes, "ROC curve")

    return canvas.draw({"roc": panel}, size=(4.0, 3.4))


def correlations_figure(matrix: pd.DataFrame) -> Figure:
    """A heat map, whose columns go by the numbers of its rows."""
    count = len(matrix)
    names = [f"{canvas.wrapped(name, 44, 2)}  {i}" for i, name in enumerate(matrix.index, 1)]

    def panel(axes: Axes) -> None:
        image = axes.imshow(matrix, cmap="RdBu_r", vmin=-1, vmax=1, aspect="auto")
        axes.set_yticks(range(count), names, fontsize=7.5)
        axes.set_xticks(range(count), [str(i + 1) for i in range(count)], fontsize=6.5)
        axes.grid(visible=False)
        axes.figure.colorbar(image, ax=axes, shrink=0.7, aspect=30)
        for i in range(count if count <= 16 else 0):
            for j, value in enumerate(matrix.iloc[i]):
                ink = "white" if abs(value) > 0.6 else "black"
                axes.text(j, i, f"{value:z.2f}", ha="center", va="center", fontsize=6.5, color=ink)

    return canvas.draw({"correlations": panel}, size=(min(4 + 0.4 * count, 9), 0.9 + 0.24 * count))
