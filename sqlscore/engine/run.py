"""The one place that runs queries: it limits, traces and types what comes back."""

from __future__ import annotations

import re
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

import ibis
import ibis.expr.datatypes as dt
import ibis.expr.operations as ops
import ibis.expr.types as ir
import numpy as np
import pandas as pd

from sqlscore.engine import dialects, snapshots
from sqlscore.engine.dialects.base import Answer, Rows
from sqlscore.engine.literals import constant
from sqlscore.engine.portable import PARAMETER_MARK, inline
from sqlscore.engine.render import render
from sqlscore.errors import LimitError
from sqlscore.settings import options
from sqlscore.sources.origins import origin_of
from sqlscore.sources.secrets import reporting
from sqlscore.sources.summaries import is_summary


@dataclass(frozen=True)
class Query:
    """A statement that ran, the rows that it returned, the engine's time, and any bytes billed."""

    sql: str
    rows: int
    seconds: float
    bytes_billed: int | None = None


_traces: ContextVar[tuple[list[Query], ...]] = ContextVar("traces", default=())


@contextmanager
def trace() -> Iterator[list[Query]]:
    """Collect each query that runs in the block, with ``.sql``, ``.rows`` and ``.seconds``.

    On BigQuery, ``.bytes_billed`` has its bill.

    Examples
    --------
    >>> import pandas as pd, sqlscore as ss
    >>> loans = pd.DataFrame({"score": [1, 2, 2, 3], "bad": [0, 0, 1, 1]})
    >>> with ss.trace() as queries:
    ...     _ = ss.auc(loans, score="score", target="bad")
    >>> max(query.rows for query in queries)
    1
    """
    queries: list[Query] = []
    token = _traces.set((*_traces.get(), queries))
    try:
        yield queries
    finally:
        _traces.reset(token)


def fetch(t: ir.Table, cause: str = "") -> pd.DataFrame:
    """Run ``t`` and return its rows. ``cause`` says what could make them too many."""
    rows = fetch_rows(t, cause)
    columns = list(zip(*rows, strict=True)) or [()] * len(t.columns)
    typed = map(_typed, columns, t.schema().types)
    return pd.DataFrame(dict(zip(t.columns, typed, strict=True)))


def fetch_rows(t: ir.Table, cause: str = "") -> Rows:
    """Run ``t`` and return its rows as the driver gives them."""
    return Statement(t, cause).rows()


class Statement:
    """A table compiled once, to be run with different values of its `portable.parameter`s."""

    def __init__(self, t: ir.Table, cause: str = "", limited: bool = True) -> None:
        self.table, self.cause, self.limit = t, cause, options.max_rows
        self.backend = dialects.backend_of(t)
        self.dialect = dialects.of_backend(self.backend)
        self.controls = self.dialect.controls(self.backend)
        moments = snapshots.moments(t, self.backend, self.dialect)
        self.sql, plain = render(t, self.dialect, self.limit + 1 if limited else None, moments)
        self.needs_hooks = not plain and bool(t.op().find((ops.InMemoryTable, ops.ScalarUDF)))

    def rows(self, values: Sequence[float] = ()) -> Rows:
        sql = re.sub(rf"{PARAMETER_MARK}(\d+)", lambda m: repr(float(values[int(m[1])])), self.sql)
        rows = self.run(sql, lambda: self.dialect.run(self.backend, sql, self.controls)).rows
        if len(rows) > self.limit:
            found = f"A query would return more than {self.limit:,} rows to Python."
            way = "To allow more, raise ss.options.max_rows (--max-rows)."
            raise LimitError(" ".join(filter(None, [found, self.cause, way])))
        return rows

    def run(self, sql: str, send: Callable[[], Answer]) -> Answer:
        """Guard and trace the function that sends ``sql``."""
        start = time.perf_counter()
        own_turn = self.dialect.turn(self.backend)
        with reporting(f"{self.dialect.name} could not run the query"), own_turn:
            if self.needs_hooks:
                self.backend._run_pre_execute_hooks(self.table)  # for the user's own expression
            answer = send()
        # Work on an aggregate that has already come back reads none of the user's rows.
        for queries in () if is_summary(self.table) else _traces.get():
            queries.append(
                Query(sql, len(answer.rows), time.perf_counter() - start, answer.bytes_billed)
            )
        return answer


def rough_rows(t: ir.Table) -> float:
    """The engine's estimate of the largest table behind ``t``, or 0. It reads no row."""
    backend, sizes = dialects.backend_of(t), [0.0]
    dialect = dialects.of_backend(backend)
    for leaf in t.op().find((ops.DatabaseTable, ops.SQLQueryResult)):
        with reporting(f"{dialect.name} could not plan the query"):
            select = render(leaf.to_expr(), dialect)[0]
            sizes.append(origin_of(leaf).rows or dialect.rough_rows(backend, select))
    return max(sizes)


def inline_table(backend: Any, columns: Mapping[str, Sequence[Any]]) -> ir.Table:
    """A few rows as a table on ``backend``, written into each statement that reads it."""
    kinds = {bool: dt.boolean, int: dt.int64, float: dt.float64, str: dt.string}
    types = [kinds[type(next(v for v in values if v is not None))] for values in columns.values()]
    rows = [
        {
            name: ops.Cast(ibis.null() if value is None else constant(value), kind).to_expr()
            for name, value, kind in zip(columns, row, types, strict=True)
        }
        for row in zip(*columns.values(), strict=True)
    ]
    t = inline(rows)
    sql, _ = render(t, dialects.named(backend.name))
    return ops.SQLQueryResult(sql, t.schema(), backend).to_expr()


def _typed(values: Sequence[Any], dtype: dt.DataType) -> Any:
    """Give a column the same pandas type whichever driver fetched it."""
    gaps = any(value is None for value in values)
    if dtype.is_floating():
        return np.array([np.nan if v is None else float(v) for v in values], dtype=float)
    if dtype.is_integer():
        whole = [None if v is None else int(v) for v in values]
        if any(v is not None and not -(2**63) <= v < 2**63 for v in whole):
            return pd.Series(whole, dtype=object)
        return pd.Series(whole, dtype="Int64" if gaps else "int64")
    if dtype.is_boolean():
        flags = [None if v is None else bool(v) for v in values]
        return pd.Series(flags, dtype="boolean" if gaps else "bool")
    if dtype.is_decimal():
        return pd.Series([None if v is None else Decimal(str(v)) for v in values], dtype=object)
    if dtype.is_date() or dtype.is_timestamp():
        zoned = dtype.is_timestamp() and dtype.timezone is not None
        stamps = pd.Series([pd.Timestamp(v) for v in values], dtype=object)
        stamps = pd.to_datetime(stamps, utc=True).dt.as_unit("us")
        return stamps if zoned else stamps.dt.tz_localize(None)
    return pd.Series(list(values), dtype=None if len(values) else object)
