"""Pictures of an LGD or CCF back-test, and of a migration matrix."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import PowerNorm
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from matplotlib.ticker import PercentFormatter

from sqlscore.checks.groups import group_texts, group_title, group_values, split
from sqlscore.monitor.migration import Migration
from sqlscore.reports import canvas
from sqlscore.reports.canvas import GREY, RED
from sqlscore.reports.migration import MARKED_BELOW, cell_text, square, state_names
from sqlscore.validate.losses import LossAccuracy

_MOST_WRITTEN = 16  # columns of a matrix whose cells have room for their figures


def loss_figure(result: LossAccuracy, which: Sequence[str]) -> Figure:
    """The panels ``means`` and ``capture``."""
    summary, by = result.summary, len(result.by)
    colours = dict(zip(group_values(summary, by), canvas.colours(len(summary)), strict=True))
    alone = len(summary) == 1

    def coloured(frame: pd.DataFrame) -> Iterator[tuple[Any, pd.DataFrame]]:
        return ((colours[group], part) for group, part in split(frame, by))

    def in_percent(axes: Axes) -> None:
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_formatter(PercentFormatter(1))

    def means(axes: Axes) -> None:
        table = result.table
        both = table[["predicted", "realised"]]
        ends = [min(0, both.min(axis=None)), both.max(axis=None)]
        axes.plot(ends, ends, color=GREY, linestyle=":")
        for colour, part in coloured(table):
            sizes = 8 + 70 * part["n"] / table["n"].max()
            axes.scatter(part["predicted"], part["realised"], sizes, color=colour, linewidths=0)
        axes.set(xlabel="Mean predicted (a larger dot has more rows)", ylabel="Mean realised")
        in_percent(axes)
        canvas.title(axes, f"Realised against predicted, by {'pool' if result.pool else 'segment'}")

    def capture(axes: Axes) -> None:
        axes.plot([0, 1], [0, 1], color=GREY, linestyle=":")
        for colour, part in coloured(result.curve):
            own, best = (part[part["sorted_by"] == name] for name in ("predicted", "realised"))
            axes.plot(own["share"], own["loss_share"], color=colour, label="By prediction")
            if alone:
                axes.plot(best["share"], best["loss_share"], color=GREY, label="Best possible")
                axes.legend(loc="lower right")
        share = "exposure" if result.exposure else "rows"
        axes.set(xlabel=f"Share of {share}, highest first", ylabel="Share of loss")
        in_percent(axes)
        ratio = summary["loss_capture"].iloc[0]
        canvas.title(axes, "Loss capture" + f": {ratio:.4f}" * (alone and pd.notna(ratio)))

    return canvas.draw({"means": means, "capture": capture}, which, group_texts(summary, by))


def migration_figure(result: Migration, which: Sequence[str]) -> Figure:
    """The panel ``matrix``; with groups, one panel for each, named by its values."""
    by, names = result.by, [canvas.short(name, 14) for name in state_names(result)]
    grades, shown = len(result.order), canvas.spaced(len(names), 30)

    def heat_map(title: str, table: pd.DataFrame, axes: Axes) -> None:
        shares, tests = (square(result, table, name) for name in ("share", "p_value"))
        axes.imshow(shares, cmap="Blues", norm=PowerNorm(0.5, 0, 1), aspect="auto")
        for (i, j), share in np.ndenumerate(shares):
            if share > 0 and len(names) <= _MOST_WRITTEN:
                colour, text = "white" if share > 0.4 else "black", cell_text(share, tests[i, j])
                axes.text(j, i, text, ha="center", va="center", color=colour, fontsize=7)
            if tests[i, j] < MARKED_BELOW:
                axes.add_patch(Rectangle((j - 0.5, i - 0.5), 1, 1, fill=False, color=RED, zorder=3))
        axes.axvline(grades - 0.5, color=GREY, visible=bool(result.exits))
        slant = {"rotation": 45, "ha": "right"} if max(map(len, names)) * len(shown) > 50 else {}
        axes.set_xticks(shown, [names[i] for i in shown], **slant)
        axes.set_yticks([i for i in shown if i < grades], [names[i] for i in shown if i < grades])
        axes.set_xlabel(f"To {canvas.short(result.end)} (red: p below {MARKED_BELOW})")
        axes.set_ylabel(f"From {canvas.short(result.start)}")
        axes.grid(visible=False)
        canvas.title(axes, title)

    panels: dict[str, canvas.Panel] = {}
    for group, table in split(result.table, len(by)):
        title = group_title(by, group) or "Migration, in percent of each starting grade"
        panels[group_texts(table[:1], len(by))[0] or "matrix"] = partial(heat_map, title, table)
    size = (
        max(4.4, 1 + 0.42 * min(len(names), _MOST_WRITTEN)),
        max(3.2, 1.2 + 0.28 * min(grades, 20)),
    )
    return canvas.draw(panels, which or list(panels)[: canvas.MOST_PANELS], size=size)
