"""How each engine's driver turns SQL text into rows."""

from __future__ import annotations

import datetime
from collections.abc import Callable, Sequence
from contextlib import closing
from typing import Any

import pyarrow as pa

from sqlscore.sources import local
from sqlscore.sources.cursors import turn

Rows = Sequence[Sequence[Any]]

_ZONED = "TIMESTAMP WITH TIME ZONE"


def _duckdb(backend: Any, sql: str) -> Rows:
    with turn(backend), local.cancelling(backend.con):
        result = backend.raw_sql(sql)
        kinds = [str(column[1]) for column in result.description]
        if _ZONED not in kinds:
            return result.fetchall()
        # DuckDB needs pytz to make such a value in Python, but does not install it.
        columns = result.arrow().read_all().columns
    return list(zip(*map(_from_arrow, columns, kinds), strict=True))


def _from_arrow(column: Any, kind: str) -> list[Any]:
    if kind == _ZONED:
        instants = column.cast(pa.timestamp("us")).to_pylist()
        return [at and at.replace(tzinfo=datetime.UTC) for at in instants]
    values = column.to_pylist()
    return [None if v is None else int(v) for v in values] if kind == "HUGEINT" else values


def _postgres(backend: Any, sql: str) -> Rows:
    # Inside a user's transaction this is a savepoint, so a failure here loses none of their work.
    with turn(backend), backend.con.transaction(), backend.con.cursor() as cursor:
        return cursor.execute(sql).fetchall()


def _snowflake(backend: Any, sql: str) -> Rows:
    with closing(backend.raw_sql(sql)) as cursor:
        return cursor.fetchall()


def _clickhouse(backend: Any, sql: str) -> Rows:
    with turn(backend):
        return backend.raw_sql(sql).result_rows


DRIVERS: dict[str, Callable[[Any, str], Rows]] = {
    "duckdb": _duckdb,
    "snowflake": _snowflake,
    "bigquery": lambda backend, sql: [tuple(row) for row in backend.raw_sql(sql)],
    "postgres": _postgres,
    "spark": lambda backend, sql: backend.raw_sql(sql).collect(),
    "clickhouse": _clickhouse,
}
