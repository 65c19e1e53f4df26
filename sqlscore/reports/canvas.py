"""Figures with named panels, drawn without pyplot so that no window or global state is touched."""

from __future__ import annotations

import io
import math
import re
import textwrap
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from sqlscore.arguments import match_name

Panel = Callable[[Axes], None]

GREY, BLUE, RED = "#8a8a8a", "#1f5fa8", "#c2452d"
MOST_PANELS = 12
_LOCK = threading.RLock()
_LEGEND_ENTRIES = 12
_LONG_NUMBER = re.compile(r"\d{1,5}\.\d{5,}(?=[],])")  # an edge of an interval
_STYLE = {
    "text.parse_math": False,  # a user's $ is a dollar
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "#e6e6e6",
    "legend.frameon": False,
}


class Picture(Figure):
    """A figure that a notebook shows even if pyplot was never imported."""

    def _repr_png_(self) -> bytes:
        image = io.BytesIO()
        self.savefig(image, format="png")
        return image.getvalue()


@contextmanager
def drawing(style: Mapping[str, Any]) -> Iterator[None]:
    """Draw in a style. matplotlib's settings are global, so threads take turns."""
    with _LOCK, matplotlib.rc_context(style):
        yield


def draw(
    panels: Mapping[str, Panel],
    which: Sequence[str] = (),
    groups: Sequence[str] = (),
    columns: int = 2,
    size: tuple[float, float] = (4.4, 3.5),
) -> Figure:
    """Draw the panels named in ``which``, or all. ``groups`` are the names behind `colours`."""
    names = [match_name(name, list(panels), "plot") for name in which] or list(panels)
    columns = min(columns, len(names))
    rows = math.ceil(len(names) / columns)
    legend_width = 1.6 if len(groups) > 1 else 0
    with drawing(_STYLE):
        figure = Picture((size[0] * columns + legend_width, size[1] * rows), layout="constrained")
        for place, name in enumerate(names, 1):
            panels[name](figure.add_subplot(rows, columns, place))
        if legend_width:
            _legend(figure, groups)
    return figure


def colours(count: int) -> list[Any]:
    """One colour a group. Many groups are usually periods, so theirs run in order."""
    if count == 1:
        return [BLUE]
    if count <= 6:
        return list(matplotlib.colormaps["tab10"].colors[:count])
    return [matplotlib.colormaps["viridis"](0.92 * i / (count - 1)) for i in range(count)]


def short(text: str, width: int = 24) -> str:
    """Cut a label to a length that a plot has room for."""
    text = " ".join(text.split())
    return text if len(text) <= width else text[: width - 1] + "…"


def spaced(count: int, most: int) -> list[int]:
    """At most ``most`` evenly spaced places among ``count``."""
    return list(range(0, count, math.ceil(count / most))) if count else []


def label_places(axes: Axes, labels: Sequence[str], most: int) -> None:
    """Name at most ``most`` of the places 0, 1, 2... along the x axis."""
    places = spaced(len(labels), most)
    shown = [short(_LONG_NUMBER.sub(lambda m: f"{float(m[0]):.5g}", labels[i]), 22) for i in places]
    axes.set_xticks(places, shown, rotation=45, ha="right", rotation_mode="anchor", fontsize=7.5)
    axes.grid(visible=False, axis="x")


def title(axes: Axes, text: str) -> None:
    """Put a title over a panel, wrapped to its width."""
    axes.set_title(textwrap.fill(short(text, 96), 48), loc="left", fontsize=10)


def _legend(figure: Figure, groups: Sequence[str]) -> None:
    shown, palette = spaced(len(groups), _LEGEND_ENTRIES), colours(len(groups))
    lines = [Line2D([], [], color=palette[i]) for i in shown]
    figure.legend(lines, [short(groups[i]) for i in shown], loc="outside right upper")
