"""Workarounds for single engines, applied as a statement is compiled."""

from __future__ import annotations

import math
import re
from collections import Counter
from typing import Any

import ibis.expr.datatypes as dt
import ibis.expr.operations as ops
import ibis.expr.types as ir
import sqlglot.expressions as sge

from sqlscore.engine.dialects import Dialect
from sqlscore.engine.portable import FENCE_MARK
from sqlscore.engine.streaming import streamed
from sqlscore.engine.text import PADDING, Trim
from sqlscore.errors import InputError

_ESCAPES = {"\t": "\\t", "\r": "\\r", "\n": "\\n", "\u00a0": "\\u00a0"}


def mend_expression(t: ir.Table, dialect: Dialect) -> ir.Table:
    """Rewrite what the engine would refuse."""
    if dialect.name != "bigquery":
        return t

    def rewrite(node: Any, changed: dict[str, Any] | None) -> Any:
        node = node.__recreate__(changed) if changed else node
        if isinstance(node, ops.WindowFunction) and any(
            k.dtype.is_floating() for k in node.group_by
        ):
            # BigQuery cannot partition by a float. In ZetaSQL, its text tells all doubles apart.
            keys = [ops.Cast(k, dt.string) if k.dtype.is_floating() else k for k in node.group_by]
            return node.copy(group_by=keys)
        return node

    return t.op().replace(rewrite).to_expr()


def mend_statement(tree: Any, dialect: Dialect) -> None:
    """Change the compiled statement in place."""
    if dialect.name in ("duckdb", "postgres"):
        _stream_row_steps(tree)
    if dialect.name == "postgres":
        # Otherwise Postgres pastes a CTE's expressions into every use, and the work multiplies.
        for cte in (cte for cte in tree.ctes if cte.alias.endswith(FENCE_MARK)):
            cte.this.offset(0, copy=False)
    if dialect.name == "spark":
        for name in (identifier.name for identifier in tree.find_all(sge.Identifier)):
            if "${" in name:
                raise InputError(f"Spark would read part of {name!r} as a variable. Rename it.")


def replacement(op: Any, parts: dict[str, Any], dialect: Dialect) -> Any:
    """SQL for a node where Ibis's own is too slow or too rough, given its compiled parts."""
    if dialect.name == "duckdb" and isinstance(op, ops.SearchedCase) and len(op.cases) == 1:
        return _without_nan_test(op, parts)
    if dialect.name == "clickhouse" and isinstance(op, ops.Sign):  # Ibis's fails on infinity
        return sge.Anonymous(this="sign", expressions=[parts["arg"]])
    if dialect.name == "clickhouse" and isinstance(op, Trim):  # its own removes bytes, not letters
        ends = sge.convert(f"^[{PADDING}]+|[{PADDING}]+$")
        return sge.Anonymous(
            this="replaceRegexpAll", expressions=[parts["text"], ends, sge.convert("")]
        )
    # ClickHouse's exp and log are approximations, good to about ten digits.
    if dialect.name == "clickhouse" and isinstance(op, ops.Exp):
        return sge.Anonymous(this="pow", expressions=[sge.Anonymous(this="e"), parts["arg"]])
    if dialect.name == "clickhouse" and isinstance(op, ops.Ln):
        log2 = sge.Anonymous(this="log2", expressions=[parts["arg"]])
        return sge.Paren(this=sge.Mul(this=log2, expression=sge.convert(math.log(2))))
    return None


def _without_nan_test(case: Any, parts: dict[str, Any]) -> Any:
    """`portable.some_integer` without its CASE, which would double DuckDB's time for each row."""
    (test,), (result,) = case.cases, case.results
    cast = isinstance(result, ops.Cast) and result.to == dt.int32 and result.arg.dtype.is_floating()
    if cast and isinstance(test, ops.Not) and test.arg == ops.IsNan(result.arg):
        return sge.TryCast(this=parts["results"][0].this, to=parts["results"][0].to)
    return None


def string(text: str, dialect: Dialect) -> str:
    """A string literal that shows its padding. Ibis's own leaves a backslash unescaped on some."""
    if dialect.name == "snowflake" and "\u00a0" in text:
        pieces = [string(piece, dialect) for piece in text.split("\u00a0")]
        return f"({' || CHR(160) || '.join(pieces)})".replace(" || '')", ")")
    if dialect.name == "duckdb":
        pieces = [
            f"CHR({ord(piece)})" if piece in _ESCAPES else "'" + piece.replace("'", "''") + "'"
            for piece in filter(None, re.split(f"([{''.join(_ESCAPES)}])", text))
        ]
        return f"({' || '.join(pieces)})" if len(pieces) > 1 else "".join(pieces) or "''"
    escapes = {"\\": "\\\\", "'": "''" if dialect.name == "postgres" else "\\'", **_ESCAPES}
    if dialect.name == "clickhouse":
        escapes["\u00a0"] = "\\xC2\\xA0"
    text = text.translate(str.maketrans(escapes))
    if dialect.name == "spark":
        text = text.replace("${", "$\\u007b")  # Spark substitutes ${name}, even inside quotes
    # E'...' means the same whatever standard_conforming_strings is set to.
    return "E" * (dialect.name == "postgres" and "\\" in text) + f"'{text}'"


def without_idle_order(window: Any) -> Any:
    """Write a window over a whole partition plainly: Ibis adds ORDER BY NULL and a frame."""
    spec, order = window.args.get("spec"), window.args.get("order")
    whole = spec and spec.args.get("start") == spec.args.get("end") == "UNBOUNDED"
    if whole and (order is None or isinstance(order.expressions[0].this, sge.Null)):
        window.set("order", None)
        window.set("spec", None)
    return window


def _stream_row_steps(tree: Any) -> None:
    def tables(part: Any) -> list[str]:
        return [table.name for table in part.find_all(sge.Table)]

    ctes = {cte.alias: cte for cte in tree.ctes}
    reads = {name: tables(cte.this) for name, cte in ctes.items()}
    costly = (sge.AggFunc, sge.Window, sge.Group, sge.Limit)
    for name in streamed(reads, Counter(tables(tree)), lambda n: bool(ctes[n].this.find(*costly))):
        ctes[name].set("materialized", False)
