"""What chose the rows of a table, in words that a report can show."""

from __future__ import annotations

import weakref
from typing import Any

import ibis
import ibis.expr.operations as ops
import ibis.expr.types as ir
import sqlglot

from sqlscore.engine.conditions import Condition
from sqlscore.engine.render import to_sql
from sqlscore.errors import SqlscoreError

_STEPS = {
    ops.Sample: "a random sample",
    ops.DropNull: "rows with no NULL",
    ops.Distinct: "distinct rows",
    ops.Aggregate: "grouped rows",
    ops.TableUnnest: "unnested rows",
}
# Joins whose every row is one of the first table's.
_KEEP_THE_FIRST = {"inner", "left", "semi", "anti", "cross", "asof"}
_words: weakref.WeakKeyDictionary[Any, str] = weakref.WeakKeyDictionary()


def filtered(t: ir.Table, condition: ir.Value, words: str) -> ir.Table:
    """``t.filter``, for a condition of our own that ``words`` explain better than its SQL."""
    rows = t.filter(condition)
    _words[rows.op()] = words
    return rows


def filters_of(t: ir.Table) -> list[str]:
    """Each query, condition and limit that ``t`` has passed, in that order.

    Where tables meet, their own conditions would mislead, so only the meeting is named.
    """
    found, op = [], t.op()
    while op is not None:
        before = getattr(op, "parent", getattr(op, "child", None))
        if op in _words:
            found.append(_words[op])
        elif isinstance(op, ops.SQLQueryResult | ops.SQLStringView):
            found.append(op.query.strip())
        elif isinstance(op, ops.Filter):
            found += [_as_text(op.parent, condition) for condition in reversed(op.predicates)]
        elif isinstance(op, ops.Limit):
            is_plain = isinstance(op.n, int) and op.offset == 0
            found.append(f"the first {op.n:,} rows" if is_plain else "a slice of the rows")
        elif isinstance(op, ops.JoinChain):
            found.append("a join, which the statements show")
            before = op.first if all(link.how in _KEEP_THE_FIRST for link in op.rest) else None
        elif isinstance(op, ops.Set):
            found.append(
                f"the {type(op).__name__.lower()} of two tables, which the statements show"
            )
        elif type(op) in _STEPS:
            found.append(_STEPS[type(op)])
        op = before
    return found[::-1]


def _as_text(parent: Any, condition: Any) -> str:
    if isinstance(condition, Condition):
        return condition.text
    if condition.find(ops.Subquery, filter=ops.Value):
        return "a condition on a subquery"
    plain = ibis.table(parent.schema, name="t").op()
    condition = condition.replace({parent: plain})
    try:
        sql = to_sql(ops.Filter(plain, (condition,)).to_expr())
        return sqlglot.parse_one(sql, "duckdb").args["where"].this.sql("duckdb", comments=False)
    except (SqlscoreError, sqlglot.errors.SqlglotError, KeyError, AttributeError):
        return condition.name
