"""`table`: one door to every kind of source."""

from __future__ import annotations

import os
import re
from collections.abc import Sequence
from typing import Any

import ibis.expr.operations as ops
import ibis.expr.types as ir
from ibis.backends import BaseBackend

from sqlscore import saving
from sqlscore.arguments import as_list
from sqlscore.atomic import protect
from sqlscore.errors import InputError
from sqlscore.sources import connections, databases, files, frames, local, relations
from sqlscore.sources.origins import origin_of
from sqlscore.sources.reading import Reading
from sqlscore.sources.secrets import remember
from sqlscore.sources.summaries import tallied_of

_URL = re.compile(r"[A-Za-z][\w+.-]+://")


def table(
    source: Any,
    name: str | None = None,
    *,
    sql: str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    skip: int | None = None,
    decimal: str | None = None,
    dates: str | None = None,
    na: str | Sequence[str] | None = None,
) -> ir.Table:
    """Open a source as a lazy Ibis table.

    Parameters
    ----------
    source
        A data file or glob, a ``.duckdb`` file, a URL, an Ibis or driver's connection,
        a pandas, Polars or Arrow frame, or a `Tally`, saved or not. An Ibis table is returned
        as it is.
        ``"env:NAME"`` takes the URL from that environment variable.
    name
        The table to read from a database, qualified or not.
    sql
        A SELECT to read instead of a named table, in the database's own dialect.
    sheet, encoding, delimiter, skip, decimal, dates, na
        For a file that leaves them open: the sheet; the code page; the delimiter; the lines above
        the header; ``"."`` or ``","``; ``"dmy"``, ``"mdy"`` or ``"ymd"``; more words that mean
        missing.

    Examples
    --------
    >>> import pandas as pd, sqlscore as ss
    >>> ss.table(pd.DataFrame({"score": [600, 700], "bad": [1, 0]})).columns
    ('score', 'bad')
    """
    if name is not None and sql is not None:
        raise InputError("Give a table name or sql=, not both.")
    if isinstance(source, os.PathLike):
        source = os.fspath(source)
    reading = Reading(
        sheet, encoding, delimiter, skip, decimal, dates, tuple(map(str, as_list(na)))
    )
    backend = connection(source)
    if reading.given and (backend is not None or not isinstance(source, str)):
        raise InputError(f"{min(reading.given)}= is for files, and this source is not one.")
    if backend is not None:
        return relations.open_relation(backend, name, sql)
    if name is not None or sql is not None:
        raise InputError("A table name or sql= needs a database, but this source is one table.")
    if isinstance(source, ir.Table):
        return source
    if isinstance(source, str):
        return (
            _saved_tallies(source)
            if source.lower().endswith(".json")
            else files.open_files(source, reading)
        )
    if type(source).__name__ == "Tally":
        return source.as_table()
    if frames.is_frame(source):
        return frames.open_frame(source)
    raise InputError(
        f"Cannot read a {type(source).__name__} as a table. Pass a file, a URL, a connection, "
        "an Ibis table, or a pandas, Polars or Arrow frame."
    )


def _saved_tallies(pattern: str) -> ir.Table:
    """One saved tally, or the sum of all that match a glob."""
    paths = files.matches(pattern)
    protect(paths)
    found = [saving.load(path) for path in paths]
    for path, each in zip(paths, found, strict=True):
        if type(each).__name__ != "Tally":
            raise InputError(f"{path.name!r} holds a saved {type(each).__name__}, not a tally.")
    return sum(found[1:], found[0]).as_table()


def source_name(t: ir.Table) -> str:
    """What a report calls the data: the name of the one stored table behind ``t``, if any."""
    if about := tallied_of(t):
        return about.source
    stored = t.op().find((ops.DatabaseTable, ops.UnboundTable))
    sources = {origin_of(each).reread or each for each in stored}  # a file may be read twice
    return local.title_of(stored[0]) if len(sources) == 1 else ""


def connection(source: Any) -> Any:
    """The Ibis connection that ``source`` names, or None if it is not a database."""
    if isinstance(source, BaseBackend):
        return source
    if not isinstance(source, str):
        return connections.from_driver(source)
    if source.startswith("env:"):
        return connections.from_environment(source.removeprefix("env:"))
    if _URL.match(source):
        return connections.from_url(source)
    if source.lower().endswith((".duckdb", ".ddb", ".db")):
        remember(source)
        return databases.open_database(source)
    return None
