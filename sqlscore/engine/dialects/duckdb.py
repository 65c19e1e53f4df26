"""DuckDB."""

from __future__ import annotations

import datetime
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import duckdb
import ibis.expr.datatypes as dt
import ibis.expr.operations as ops
import pyarrow as pa
import sqlglot.expressions as sge

from sqlscore.arguments import as_list
from sqlscore.engine.controls import Controls
from sqlscore.engine.dialects.base import INVISIBLE, Answer, Dialect, Rows, cancelled_after
from sqlscore.engine.streaming import stream_row_steps
from sqlscore.sources import databases, local, urls
from sqlscore.sources.origins import origin_of
from sqlscore.sources.urls import Url

_ZONED = "TIMESTAMP WITH TIME ZONE"


class DuckDB(Dialect):
    name = ibis_name = driver = "duckdb"
    schemes = ("duckdb",)
    driver_classes = r".*\.DuckDBPyConnection"
    embedded = one_at_a_time = True

    def parse(self, text: str) -> Url:
        """All before any settings is a path."""
        rest = text.partition("://")[2]
        path, _, query = (
            (rest, "", "") if Path(rest).expanduser().is_file() else rest.partition("?")
        )
        return replace(urls.parse(f"duckdb://?{query}"), path=(path,))

    def connect(self, url: Url, controls: Controls) -> Any:
        url.require_known([])
        return databases.open_database(url.path[0])

    def adopt(self, connection: Any) -> Any:
        return databases.adopt(connection)

    def run(self, backend: Any, sql: str, controls: Controls) -> Answer:
        con = backend.con
        with cancelled_after(controls.timeout, con.interrupt):
            return Answer(local.interruptibly(con, lambda: self._fetch(con, sql)))

    @contextmanager
    def transaction(self, backend: Any) -> Iterator[None]:
        """Nobody else writes to a database that sqlscore has to itself."""
        if getattr(backend, "is_private", False):
            yield
            return
        with self.turn(backend):
            con, ask = backend.con, "SELECT txid_current()"
            if con.execute(ask).fetchall() == con.execute(ask).fetchall():  # the user's own
                yield
                return
            con.begin()
            try:
                yield
            finally:
                with suppress(duckdb.Error):  # an error has ended it already
                    con.commit()

    def version(self, backend: Any, table: Any) -> Any:
        """Parquet files are read where they lie, so each statement sees them as they then are."""
        state = origin_of(table).state
        return state and state()

    def _fetch(self, con: Any, sql: str) -> Rows:
        result = con.execute(sql)
        kinds = [str(column[1]) for column in result.description]
        if _ZONED not in kinds:
            return result.fetchall()
        # DuckDB needs pytz to make such a value in Python, but does not install it.
        as_arrow = getattr(result, "to_arrow_table", None) or result.fetch_arrow_table  # 1.4
        columns = as_arrow().columns
        return list(zip(*map(_from_arrow, columns, kinds), strict=True))

    # For the next two, Ibis calls a method that DuckDB 2 no longer has.

    def tables(self, backend: Any, database: Any = None) -> list[str]:
        given = [*map(local.text, reversed(as_list(database)))]
        schema, catalog = [*given, *["current_schema()", "current_database()"][len(given) :]]
        return sorted(
            name
            for (name,) in self.rows(
                backend,
                "SELECT table_name FROM information_schema.tables "
                f"WHERE table_schema = {schema} AND table_catalog IN ({catalog}, 'temp')",
            )
        )

    def describe(self, backend: Any, query: str) -> dict[str, Any]:
        rows = self.rows(backend, f"DESCRIBE {query}")
        return {name: backend.compiler.type_mapper.from_string(kind) for name, kind, *_ in rows}

    def rough_rows(self, backend: Any, select: str) -> float:
        plan = self.rows(backend, f"EXPLAIN (FORMAT json) {select}")[0][1]
        return max(
            map(float, re.findall(r'(?i)estimated.cardinality[_"]*: "?(\d+)', plan)), default=0
        )

    def replacement(self, op: Any, parts: dict[str, Any]) -> Any:
        if isinstance(op, ops.SearchedCase) and len(op.cases) == 1:
            return _without_nan_test(op, parts)
        return _from_list(op, parts) if isinstance(op, ops.SimpleCase) else None

    def mend_statement(self, tree: Any) -> None:
        stream_row_steps(tree)

    def double(self, x: float) -> str:
        return repr(x) if "e" in repr(x) else repr(x).removesuffix(".0") + "e0"

    def converts_exactly(self, digits: str) -> bool:
        """It divides a DECIMAL's digits by a power of ten, and a double holds 15 of them."""
        return "e" in digits or sum(map(str.isdecimal, digits)) <= 15

    def string(self, text: str) -> str:
        pieces = [
            f"CHR({ord(piece)})" if piece in INVISIBLE else local.text(piece)
            for piece in filter(None, re.split(f"([{''.join(INVISIBLE)}])", text))
        ]
        return f"({' || '.join(pieces)})" if len(pieces) > 1 else "".join(pieces) or "''"


def _without_nan_test(case: Any, parts: dict[str, Any]) -> Any:
    """`portable.some_integer` without its CASE, which would double the time for each row."""
    (test,), (x,) = case.cases, case.results
    cast = isinstance(x, ops.Cast) and x.to == dt.int32 and x.arg.dtype.is_floating()
    if cast and isinstance(test, ops.Not) and test.arg == ops.IsNan(x.arg):
        return sge.TryCast(this=parts["results"][0].this, to=parts["results"][0].to)
    return None


def _from_list(case: Any, parts: dict[str, Any]) -> Any:
    """`portable.pick` among constant numbers as an index into a list, which takes no branch."""
    places = [getattr(place, "value", None) for place in case.cases]
    constant = all(x.shape.is_scalar() and x.dtype.is_floating() for x in case.results)
    no_else = isinstance(case.default, ops.Literal) and case.default.value is None
    if not (
        constant and no_else and places == list(range(len(places))) and case.base.dtype.is_integer()
    ):
        return None
    # A list counts from 1, and a negative index counts from its end.
    place = sge.func("greatest", sge.Add(this=parts["base"], expression=sge.convert(1)), 0)
    return sge.Anonymous(
        this="list_extract",
        expressions=[sge.Anonymous(this="list_value", expressions=list(parts["results"])), place],
    )


def _from_arrow(column: Any, kind: str) -> list[Any]:
    if kind == _ZONED:
        instants = column.cast(pa.timestamp("us")).to_pylist()
        return [at and at.replace(tzinfo=datetime.UTC) for at in instants]
    values = column.to_pylist()
    return [None if v is None else int(v) for v in values] if kind == "HUGEINT" else values


DIALECT = DuckDB()
