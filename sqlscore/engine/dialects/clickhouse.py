"""ClickHouse."""

from __future__ import annotations

import math
from typing import Any

import ibis.expr.operations as ops
import sqlglot.expressions as sge

from sqlscore.engine.dialects.base import Dialect, Rows
from sqlscore.engine.text import PADDING, Trim


class ClickHouse(Dialect):
    name = ibis_name = "clickhouse"
    schemes, driver = ("clickhouse",), "clickhouse_connect"
    statement_bytes = 2**18
    one_at_a_time = aliases_hide = True

    def rows(self, backend: Any, sql: str) -> Rows:
        return backend.raw_sql(sql).result_rows

    def describe(self, backend: Any, query: str) -> dict[str, Any]:
        """Ibis would create a view."""
        rows = self.rows(backend, f"DESCRIBE ({query})")
        return {name: backend.compiler.type_mapper.from_string(kind) for name, kind, *_ in rows}

    def rough_rows(self, backend: Any, select: str) -> float:
        """It estimates MergeTree tables only."""
        return sum(row[3] for row in self.rows(backend, f"EXPLAIN ESTIMATE {select}"))

    def replacement(self, op: Any, parts: dict[str, Any]) -> Any:
        if isinstance(op, ops.Sign):  # Ibis's fails on infinity
            return _call("sign", parts["arg"])
        if isinstance(op, Trim):  # its own removes bytes, not letters
            ends = sge.convert(f"^[{PADDING}]+|[{PADDING}]+$")
            return _call("replaceRegexpAll", parts["text"], ends, sge.convert(""))
        # Its exp and log are approximations, good to about ten digits.
        if isinstance(op, ops.Exp):
            return _call("pow", _call("e"), parts["arg"])
        if isinstance(op, ops.Ln):
            log2 = _call("log2", parts["arg"])
            return sge.Paren(this=sge.Mul(this=log2, expression=sge.convert(math.log(2))))
        return None

    def string(self, text: str) -> str:
        """It has escapes for bytes only."""
        pieces = (Dialect.string(self, piece)[1:-1] for piece in text.split("\u00a0"))
        return "'" + "\\xC2\\xA0".join(pieces) + "'"


def _call(name: str, *arguments: Any) -> Any:
    return sge.Anonymous(this=name, expressions=list(arguments))


DIALECT = ClickHouse()
