"""A user's WHERE condition, kept as the text that they wrote."""

from __future__ import annotations

import re
from typing import Any

import ibis.expr.datashape as ds
import ibis.expr.datatypes as dt
import ibis.expr.operations as ops
import ibis.expr.types as ir
import sqlglot
import sqlglot.expressions as sge

from sqlscore.engine import zones
from sqlscore.engine.dialects import backend_of
from sqlscore.engine.portable import step
from sqlscore.errors import InputError

# A literal's offset or zone, and the words of SQL that name one or stand for an instant.
_OWN_ZONE = re.compile(
    r":\d\d(\.\d+)? ?(Z|[-+]\d[\d:]*|(?![AP]M')[A-Z][\w/+-]+)'"
    r"|\b(TIME ?ZONE|TIMESTAMPTZ|CURRENT_TIMESTAMP|NOW|TO_TIMESTAMP|EPOCH\w*)\b",
    re.IGNORECASE,
)


class Condition(ops.Value):
    """SQL text that is true or false for each row. Only our own compiler can write it."""

    text: str

    dtype = dt.boolean
    shape = ds.columnar


def where(t: ir.Table, text: str) -> ir.Table:
    """The rows of ``t`` that meet a condition in its engine's own dialect."""
    try:
        parsed = sqlglot.parse(text, read=backend_of(t).dialect)
    except sqlglot.errors.SqlglotError:
        parsed = []
    if len(parsed) != 1 or not isinstance(parsed[0], sge.Condition | sge.Predicate):
        raise InputError(f"{text!r} is not a SQL condition, such as \"issued < '2025-01-01'\".")
    condition = Condition(_by_wall_clock(t, text, parsed[0]))
    return step("selected", ops.Filter(t.op(), (condition,)).to_expr())


def _by_wall_clock(t: ir.Table, text: str, tree: Any) -> str:
    """The text, with zoned columns as their zones show them, unless compared as instants."""
    stamps = (name for name, kind in t.schema().items() if kind.is_timestamp())
    own = {name.lower(): zone for name in stamps if (zone := zones.zone_of(t[name]))}
    zoned = [c for c in tree.find_all(sge.Column) if c.name.lower() in own and not c.table]
    for column in sorted(zoned, key=lambda c: -c.this.meta["start"]):
        comparison = column.find_ancestor(sge.Predicate) or tree
        beside_another = sum(other.parent is column.parent for other in zoned) > 1
        if not (beside_another or _OWN_ZONE.search(comparison.sql("duckdb", comments=False))):
            start, end = column.this.meta["start"], column.this.meta["end"] + 1
            shown = zones.wall_clock_sql(text[start:end], own[column.name.lower()])
            text = text[:start] + shown + text[end:]
    return text
