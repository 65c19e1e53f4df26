"""The tables and SELECTs inside a database, opened without writing to it."""

from __future__ import annotations

import csv
from collections.abc import Sequence
from typing import Any

import ibis
import ibis.expr.operations as ops
import ibis.expr.types as ir
import sqlglot
import sqlglot.expressions as sge

from sqlscore.arguments import listing, match_name
from sqlscore.engine.dialects import of_backend
from sqlscore.errors import InputError
from sqlscore.sources.cursors import turn
from sqlscore.sources.secrets import reporting


def open_relation(backend: Any, name: str | None, sql: str | None) -> ir.Table:
    """Open a table by name, or a SELECT; with neither, the database's only table."""
    with (
        reporting(f"{backend.name} could not open {'the query' if sql else 'the table'}"),
        turn(backend),
    ):
        if sql is not None:
            return _open_select(backend, sql)
        if name is not None:
            return _open_table(backend, name)
        tables = of_backend(backend).tables(backend)
        if len(tables) != 1:
            found = f"The tables are {listing(tables)}." if tables else "It shows no tables."
            raise InputError(f"Name the table to read from this database. {found}")
        return of_backend(backend).table(backend, tables[0])


def unbound(name: str, schema: dict[str, Any]) -> ir.Table:
    """A table that is known only by its name and its column types."""
    *place, table = name_parts(name)
    namespace = dict(zip(["database", "catalog"], reversed(place), strict=False))
    return ops.UnboundTable(table, ibis.schema(schema), ops.Namespace(**namespace)).to_expr()


def name_parts(name: str) -> list[str]:
    """Split a qualified name at its dots. A part that has a dot goes in double quotes."""
    parts = next(csv.reader([name.replace("`", "")], delimiter="."), [])
    if not (1 <= len(parts) <= 3 and all(parts)):
        raise InputError(f"{name!r} is not a table name such as loans or risk.public.loans.")
    return parts


def _open_table(backend: Any, name: str) -> ir.Table:
    parts, dialect = name_parts(name), of_backend(backend)
    # Ibis quotes every name, but Snowflake stores unquoted ones in upper case.
    usual = [part.upper() if dialect.folds_upward else part.lower() for part in parts]
    for *place, table in (parts, usual):
        try:
            return dialect.table(backend, table, _database(place))
        except InputError:
            raise
        except Exception:  # each driver has its own "not found"; the listing below says why
            continue
    try:
        place, tables = parts[:-1], dialect.tables(backend, _database(parts[:-1]))
    except Exception:
        place, tables = usual[:-1], dialect.tables(backend, _database(usual[:-1]))
    return dialect.table(backend, match_name(parts[-1], tables, "table"), _database(place))


def _database(place: Sequence[str]) -> str | tuple[str, ...] | None:
    return tuple(place) if len(place) > 1 else place[0] if place else None


def _open_select(backend: Any, sql: str) -> ir.Table:
    try:
        statements = [s for s in sqlglot.parse(sql, read=backend.dialect) if s is not None]
    except sqlglot.errors.SqlglotError as error:
        raise InputError(f"sql= cannot be parsed: {str(error).splitlines()[0]}") from None
    statements = [s for s in statements if not isinstance(s, sge.Semicolon)]
    writes = (sge.Insert, sge.Update, sge.Delete, sge.Merge, sge.Into)
    if (
        len(statements) != 1
        or not isinstance(statements[0], sge.Query)
        or statements[0].find(*writes)
    ):
        raise InputError("sql= must be one SELECT statement.")
    tokens = sqlglot.tokenize(sql, backend.dialect)
    query = sql[: max(t.end for t in tokens if t.token_type != sqlglot.TokenType.SEMICOLON) + 1]
    return backend.sql(query, schema=of_backend(backend).describe(backend, query))
