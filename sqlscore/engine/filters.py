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
    ops.JoinChain: "a join",
    ops.Sample: "a random sample",
    ops.DropNull: "rows with no NULL",
    ops.Distinct: "distinct rows",
}
_words: weakref.WeakKeyDictionary[Any, str] = weakref.WeakKeyDictionary()


def filtered(t: ir.Table, condition: ir.Value, words: str) -> ir.Table:
    """``t.filter``, for a condition of our own that ``words`` explain better than its SQL."""
    rows = t.filter(condition)
    _words[rows.op()] = words
    return rows


def filters_of(t: ir.Table) -> list[str]:
    """Each query of the user's, condition and limit behind ``t``, in the order that they apply."""
    found = []
    for op in t.op().find(ops.Relation, filter=(ops.Relation, ops.JoinLink)):
        if op in _words:
            found.append(_words[op])
        elif isinstance(op, ops.SQLQueryResult | ops.SQLStringView):
            found.append(op.query.strip())
        elif isinstance(op, ops.Filter):
            found += [_as_text(op.parent, condition) for condition in reversed(op.predicates)]
        elif isinstance(op, ops.Limit):
            found.append(f"the first {op.n:,} rows" if isinstance(op.n, int) else "a limit")
        elif type(op) in _STEPS:
            found.append(_STEPS[type(op)])
    return list(dict.fromkeys(reversed(found)))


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
