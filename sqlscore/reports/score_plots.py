"""Pictures of a score: ROC, CAP, KS, and odds against score."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from sqlscore.checks.groups import group_texts, group_values, plain, split
from sqlscore.reports import canvas
from sqlscore.reports.canvas import BLUE, GREY, RED
from sqlscore.validate.pdo import Pdo
from sqlscore.validate.separation import Separation


def separation_figure(
    result: Separation, which: Sequence[str], columns: int = 2, fetched: pd.DataFrame | None = None
) -> Figure:
    """The panels ``roc``, ``cap``, ``ks`` and ``odds``."""
    summary, alone = result.summary, len(result.summary) == 1
    first = summary.iloc[0]
    curves = cache(lambda: result.curves() if fetched is None else fetched)

    def against(axes: Axes, x: str, name: str, x_label: str, figure: str) -> None:
        axes.plot([0, 1], [0, 1], color=GREY, linestyle=":")
        for colour, part in _coloured(result, curves()):
            axes.plot(part[x], part["bad_share"], color=colour)
        axes.set(xlabel=x_label, ylabel="Share of bads")
        canvas.title(axes, f"{name}: {figure}" if alone else name)

    def ks(axes: Axes) -> None:
        if alone:
            part = curves()
            gap = (part["bad_share"] - part["good_share"]).abs()
            peak = part.loc[gap.fillna(0).idxmax()]
            axes.plot(part["row_share"], part["bad_share"], color=RED, label="Bads")
            axes.plot(part["row_share"], part["good_share"], color=BLUE, label="Goods")
            axes.vlines(peak["row_share"], peak["good_share"], peak["bad_share"], color="black")
            axes.legend(loc="lower right")
        else:
            for colour, part in _coloured(result, curves()):
                axes.plot(part["row_share"], part["bad_share"] - part["good_share"], color=colour)
        y_label = "Cumulative share" if alone else "Share of bads − share of goods"
        axes.set(xlabel="Share of all, riskiest first", ylabel=y_label)
        canvas.title(axes, f"KS: {100 * first['ks']:.2f}" if alone else "KS")

    def odds(axes: Axes) -> None:
        for colour, part in _coloured(result, result.table):
            axes.plot(part["band"], part["odds"].where(part["odds"] > 0), "o-", color=colour, ms=3)
        if alone:
            places = canvas.spaced(len(result.table), 10)
            bands = result.table.iloc[places]
            labels = [
                _span(*pair) for pair in zip(bands["min_score"], bands["max_score"], strict=True)
            ]
            axes.set_xticks(bands["band"], labels, rotation=40, ha="right")
        _odds_axis(axes, f"{result.score}, riskiest band first")
        canvas.title(axes, "Odds by score band")

    panels: dict[str, canvas.Panel] = {
        "roc": lambda a: against(
            a, "good_share", "ROC", "Share of goods", f"AUC {first['auc']:.4f}"
        ),
        "cap": lambda a: against(
            a, "row_share", "CAP", "Share of all, riskiest first", f"Gini {first['gini']:.4f}"
        ),
        "ks": ks,
        "odds": odds,
    }
    size = (4.4, 3.5) if columns == 2 else (3.1, 3.0)
    return canvas.draw(panels, which, group_texts(result.summary, len(result.by)), columns, size)


def pdo_figure(result: Pdo, which: Sequence[str], with_target: bool = True) -> Figure:
    """The panel ``odds``: observed bands, the fitted line and the target line."""

    def odds(axes: Axes) -> None:
        observed, alone = result.observed, len(result.summary) == 1
        x = np.array([observed["score"].min(), observed["score"].max()])
        for colour, part in _coloured(result, observed):
            mixed = part[(part["goods"] > 0) & (part["bads"] > 0)]
            label = "Observed" if alone else None
            axes.plot(
                mixed["score"], mixed["goods"] / mixed["bads"], "o", color=colour, ms=3, label=label
            )
        for colour, part in _coloured(result, result.summary):
            fit = part.iloc[0]
            label = f"Fitted, PDO {fit['pdo']:.1f}" if alone else None
            axes.plot(
                x, _exp(-fit["intercept"] - fit["slope"] * x), color=colour, lw=1, label=label
            )
        sign = 1 if result.summary["higher"].iloc[0] == "good" else -1
        doublings = sign * (x - result.ref_score) / result.target_pdo
        target = result.target_odds * _exp(doublings * np.log(2))
        if with_target:
            axes.plot(x, target, "--", color=RED, label=f"Target, PDO {plain(result.target_pdo)}")
        axes.legend()
        _odds_axis(axes, result.score)
        canvas.title(axes, "Odds against score")

    return canvas.draw(
        {"odds": odds}, which, group_texts(result.summary, len(result.by)), size=(6.0, 3.8)
    )


def _exp(x: Any) -> Any:
    return np.exp(np.clip(x, -50, 50))


def _span(low: Any, high: Any) -> str:
    ends = [v if isinstance(v, str) else f"{float(v):.4g}" for v in (low, high)]
    return canvas.short(" to ".join(dict.fromkeys(ends)), 20)


def _odds_axis(axes: Axes, x_label: str) -> None:
    if any(np.nansum(line.get_ydata()) > 0 for line in axes.lines):
        axes.set_yscale("log")
        low, high = axes.get_ylim()
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < low * 1e4 else (1,)))
        axes.yaxis.set_major_formatter(FuncFormatter(lambda y, _: f"{y:g}"))
        axes.yaxis.set_minor_formatter(NullFormatter())
    axes.set(xlabel=canvas.short(x_label, 50), ylabel="Goods to one bad")


def _coloured(result: Separation | Pdo, frame: pd.DataFrame) -> Iterator[tuple[Any, pd.DataFrame]]:
    """Each group's part of ``frame``, with the colour that the group has in every panel."""
    groups = group_values(result.summary, len(result.by))
    palette = dict(zip(groups, canvas.colours(len(groups)), strict=True))
    for group, part in split(frame, len(result.by)):
        yield palette.get(group, GREY), part
