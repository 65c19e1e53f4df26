"""Write a table's rows to a file inside DuckDB, so that none passes through Python."""

from __future__ import annotations

import os
from collections.abc import Callable
from pathlib import Path

import ibis.expr.types as ir

from sqlscore.atomic import replacing
from sqlscore.engine import dialects
from sqlscore.engine.portable import project, step, when
from sqlscore.engine.render import render
from sqlscore.sources import local
from sqlscore.sources.secrets import reporting

_FORMATS = {".parquet": "FORMAT parquet", ".csv": "FORMAT csv, HEADER"}
# What a spreadsheet would run. A signed number is not a formula.
_FORMULA, _SIGNED_NUMBER = "^ *([=@\t\r]|[-+].)", "^ *[-+][0-9., ]+([eE][-+]?[0-9]+)?%?$"


def unload(t: ir.Table, path: str | os.PathLike[str], on_progress: Callable[[float], None]) -> int:
    """Write ``t`` as Parquet or CSV, in its own order and atomically. Returns the rows written."""
    ending, backend = Path(path).suffix.lower(), dialects.backend_of(t)
    select, _ = render(_as_text(t) if ending == ".csv" else t, dialects.of_backend(backend))
    with replacing(path) as scratch, reporting(f"Cannot write {os.fspath(path)!r}"):
        settings = f"{_FORMATS[ending]}, USE_TMP_FILE false"
        return local.copy_to(backend, select, scratch, settings, on_progress)


def _as_text(t: ir.Table) -> ir.Table:
    """Put a quote before text that a spreadsheet would take for a formula."""
    t, columns = step("scored_rows", t), {}
    for name in t.columns:
        x = t[name]
        if x.type().is_string():
            x = when(x.re_search(_FORMULA) & ~x.re_search(_SIGNED_NUMBER), "'" + x, x)
        columns["'" * name.lstrip().startswith(("=", "+", "-", "@")) + name] = x
    return project(t, columns)
