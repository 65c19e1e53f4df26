"""Pictures of bins: each one's volume and bad rate, feature by feature."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from sqlscore.arguments import match_name
from sqlscore.binning.bins import Evaluation
from sqlscore.checks.groups import plain, split
from sqlscore.errors import InputError
from sqlscore.reports import canvas
from sqlscore.reports.canvas import BLUE, RED

_BARS = "#b9cfe8"


def bins_figure(result: Evaluation, which: Sequence[str]) -> Figure:
    """One panel a feature. With groups, each has its own line of bad rates."""
    table, by = result.table, len(result.by)
    groups = [group for group, _ in split(table, by)]
    palette = dict(zip(groups, canvas.colours(len(groups)) if by else [RED], strict=False))
    features = dict(list(table.groupby("feature", sort=False)))
    if not features:
        raise InputError("No feature has bins to plot. The status column of .summary says why.")

    def panel(name: str, axes: Axes) -> None:
        own = features[name]
        rates = _volumes(axes, own)
        for group, part in split(own, by):
            _rates(rates, own, part, "rate", color=palette[group])
        canvas.title(rates, name if by else f"{name}: IV {own['iv'].sum():.4f}", 36)

    shown = [match_name(name, list(features), "plot") for name in which]
    shown = shown or list(features)[: canvas.MOST_PANELS]
    names = [", ".join(map(plain, group)) for group in groups]
    size = 4.8, 0.5 + max(_height(features[name]) for name in shown)
    return canvas.draw({name: partial(panel, name) for name in shown}, (), names, 3, size)


def feature_figure(own: pd.DataFrame) -> Figure:
    """One feature, with ``rate_test`` beside its bad rate if it has that."""

    def panel(axes: Axes) -> None:
        rates = _volumes(axes, own)
        _rates(rates, own, own, "rate", color=RED)
        if "rate_test" in own:
            _rates(rates, own, own, "rate_test", color=RED, linestyle="", marker="x", ms=5)
            rates.set_xlabel("Bad rate (×: in test)")

    return canvas.draw({"bins": panel}, size=(4.3, _height(own)))


def _bins(own: pd.DataFrame) -> pd.DataFrame:
    """Each bin once, in the order of the table, with its weight in all the groups."""
    return own.groupby("bin", sort=False).agg(label=("label", "first"), n=("n", "sum"))


def _labels(own: pd.DataFrame) -> list[str]:
    return [canvas.wrapped(canvas.with_short_edges(label), 30, 3) for label in _bins(own)["label"]]


def _height(own: pd.DataFrame) -> float:
    labels = _labels(own)
    return 1.0 + len(labels) * (0.07 + 0.12 * max(label.count("\n") + 1 for label in labels))


def _volumes(axes: Axes, own: pd.DataFrame) -> Axes:
    """Draw each bin's share of the rows as a bar, and return the axes for the bad rates."""
    sizes = _bins(own)["n"]
    axes.barh(range(len(sizes)), sizes / (sizes.sum() or 1), color=_BARS)
    axes.set_yticks(range(len(sizes)), _labels(own), fontsize=7.5)
    axes.invert_yaxis()
    rates = axes.twiny()
    for each, words, colour in ((axes, "Share of rows", BLUE), (rates, "Bad rate", RED)):
        each.set_xlabel(words, color=colour, fontsize=8)
        each.tick_params(axis="x", labelcolor=colour, labelsize=7.5)
        each.xaxis.set_major_locator(MaxNLocator(5))
        each.xaxis.set_major_formatter(PercentFormatter(1))
        each.grid(visible=False)
    highest = own.filter(["rate", "rate_test"]).max(axis=None)
    rates.set_xlim(0, 1.08 * highest if highest > 0 else 1)
    return rates


def _rates(axes: Axes, own: pd.DataFrame, part: pd.DataFrame, column: str, **style: object) -> None:
    """A line through the ordinary bins, and a point for each other one."""
    places = part["bin"].map({number: i for i, number in enumerate(_bins(own).index)})
    in_line = part["kind"].isin(["interval", "category"])
    style = {
        "marker": "o",
        "ms": 3.5,
        "linewidth": 1.2,
        "clip_on": False,
        "in_layout": False,
    } | style
    axes.plot(part[column][in_line], places[in_line], **style)
    axes.plot(part[column][~in_line], places[~in_line], **style | {"linestyle": ""})
