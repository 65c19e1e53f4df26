"""Pictures of bins: a figure for each bin, feature by feature."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sqlscore.binning.bins import Evaluation
from sqlscore.checks.groups import plain, split
from sqlscore.errors import InputError
from sqlscore.reports import canvas
from sqlscore.reports.canvas import BLUE, GREY, RED


def bins_figure(result: Evaluation, which: Sequence[str]) -> Figure:
    """One panel a feature: its WoE by bin, as bars, or as a line for each group."""
    table, by = result.table, len(result.by)
    groups = [group for group, _ in split(table, by)]
    palette = dict(zip(groups, canvas.colours(len(groups)), strict=True))

    def panel(name: str, axes: Axes) -> None:
        own = table[table["feature"] == name]
        shown = own.drop_duplicates("bin").sort_values("bin")
        place = {number: i for i, number in enumerate(shown["bin"])}
        if by:
            for group, part in split(own, by):
                part = part.sort_values("bin")
                axes.plot(part["bin"].map(place), part["woe"], "o-", color=palette[group], ms=3)
        else:
            colours = [RED if woe > 0 else BLUE for woe in shown["woe"]]
            axes.bar(range(len(shown)), shown["woe"], color=colours)
        axes.axhline(0, color=GREY, linewidth=0.8)
        axes.set_ylabel("WoE (higher is riskier)")
        canvas.label_places(axes, shown["label"].tolist(), 21)
        canvas.title(axes, name if by else f"{name}: IV {own['iv'].sum():.4f}")

    panels = {name: partial(panel, name) for name in table["feature"].unique()}
    if not panels:
        raise InputError("No feature has bins to plot. The status column of .summary says why.")
    names = [", ".join(map(plain, group)) for group in groups]
    return canvas.draw(panels, which or list(panels)[: canvas.MOST_PANELS], names, 3, (4.0, 3.3))
