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


def wrapped(text: str, width: int, most: int) -> str:
    """Break a label between its words, or after an underscore. Past ``most`` lines it ends in …"""
    lines = [""]
    for word in re.findall(r"[^ _/]*[ _/]|[^ _/]+", " ".join(text.split())):
        # Only a word that is far too long for any line is cut.
        for piece in textwrap.wrap(word, width * 3 // 2, drop_whitespace=False):
            if lines[-1] and len((lines[-1] + piece).rstrip()) > width:
                lines.append("")
            lines[-1] += piece
    return "\n".join(line.rstrip() for line in lines[:most]) + " …" * (len(lines) > most)


def with_short_edges(label: str) -> str:
    """A bin's label, with five digits for each edge."""
    return _LONG_NUMBER.sub(lambda found: f"{float(found[0]):.5g}", label)


def label_places(axes: Axes, labels: Sequence[str], most: int) -> None:
    """Name at most ``most`` of the places 0, 1, 2... along the x axis."""
    places = spaced(len(labels), most)
    shown = [wrapped(with_short_edges(labels[i]), 22, 2) for i in places]
    axes.set_xticks(places, shown, rotation=45, ha="right", rotation_mode="anchor", fontsize=7.5)
    axes.grid(visible=False, axis="x")


def title(axes: Axes, text: str, width: int = 48) -> None:
    """Put a title over a panel, wrapped to its width."""
    axes.set_title(wrapped(text, width, 4), loc="left", fontsize=10)


def _legend(figure: Figure, groups: Sequence[str]) -> None:
    shown, palette = spaced(len(groups), _LEGEND_ENTRIES), colours(len(groups))
    lines = [Line2D([], [], color=palette[i]) for i in shown]
    figure.legend(lines, [short(groups[i]) for i in shown], loc="outside right upper")
