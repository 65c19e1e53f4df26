"""What every HTML document shares: one file, with its style and pictures inside it."""

from __future__ import annotations

import base64
import datetime
import io
import platform
import warnings
from collections.abc import Iterable, Mapping
from html import escape
from importlib import metadata, resources

from matplotlib.figure import Figure

from sqlscore.reports import canvas, markup
from sqlscore.reports.layout import Block
from sqlscore.version import __version__

_LIBRARIES = "ibis-framework sqlglot duckdb numpy scipy statsmodels pandas"
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


def whole_page(
    title: str, subtitle: str, time: datetime.datetime, sections: Mapping[str, Iterable[str]]
) -> str:
    """A page of the sections that are not empty. They are drawn only now."""
    with canvas.drawing({"svg.fonttype": "none"}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # the browser draws the text
        parts = {heading: "\n".join(lines) for heading, lines in sections.items()}
    body = "\n".join(
        f"<section><h2>{h}</h2>\n{text}</section>" for h, text in parts.items() if text
    )
    style = markup.STYLE + resources.files(__package__).joinpath("document.css").read_text("utf-8")
    return f"""<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="{_POLICY}">
<title>{escape(title)}</title><style>{style}</style></head>
<body class="sqlscore"><h1>{escape(title)}</h1>
<p class="quiet">{subtitle} · {time:%Y-%m-%d %H:%M} UTC</p>
{body}
</body></html>
"""


def blocks(*each: Block) -> str:
    """Tables and notes, written into the page."""
    return markup.render(each)


def image(figure: Figure, description: str) -> str:
    """A figure, written into the page."""
    drawing = io.BytesIO()
    figure.savefig(drawing, format="svg", metadata={"Date": None, "Creator": None})
    data = base64.b64encode(drawing.getvalue()).decode()
    return f'<img alt="{escape(description)}" src="data:image/svg+xml;base64,{data}">'


def versions() -> str:
    """Of sqlscore, and of the libraries that its numbers depend on."""
    found = [f"sqlscore {__version__}", f"Python {platform.python_version()}"]
    return ", ".join([*found, *(f"{name} {metadata.version(name)}" for name in _LIBRARIES.split())])
