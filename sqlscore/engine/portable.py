"""Expressions that mean the same on every engine, where Ibis's own do not."""

from __future__ import annotations

import itertools
import math
import secrets
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import ibis
import ibis.expr.datatypes as dt
import ibis.expr.operations as ops
import ibis.expr.types as ir

STEP_MARK, FENCE_MARK = "__step", "_fence"
# The name of the steps that hold the arithmetic of a user's formula.
FORMULA_STEP = "formula"
PARAMETER_MARK = f"p{secrets.token_hex(8)}_"  # no user's text can be taken for one
_steps = itertools.count()


def step(name: str, t: ir.Table, *, fence: bool = False) -> ir.Table:
    """Make ``t`` a named CTE. `to_sql` removes the suffix that keeps the name unique.

    ``fence`` asks the engine to compute its columns once, not once for each use.
    """
    suffix = f"{STEP_MARK}{next(_steps)}{FENCE_MARK * fence}"
    return ops.AliasedRelation(name + suffix, t.op()).to_expr()


def parameter(place: int) -> ir.Value:
    """A double that is filled in each time a `run.Statement` runs."""
    return double(ibis.literal(f"{PARAMETER_MARK}{place}"))


def double(x: ir.Value) -> ir.Value:
    """Cast to a double even where Ibis believes it is one, and so would drop the cast."""
    return ops.Cast(x, dt.float64).to_expr()


def integer(x: ir.Value) -> ir.Value:
    """Likewise to 64 bits: the engines give a sum of integers a wider type than Ibis believes."""
    return ops.Cast(x, dt.int64).to_expr()


def as_double(x: ir.Value) -> ir.Value:
    """Turn a user's number or flag into a double, with NaN as NULL."""
    return clean(double(x)) if x.type().is_floating() else double(as_number(x))


def as_number(x: ir.Value) -> ir.Value:
    """Turn a flag into 0 or 1, which Postgres and BigQuery cannot cast to a double."""
    return ibis.cases((x, 1), (~x, 0)) if x.type().is_boolean() else x


def number(x: float) -> ir.Value:
    """An exact double. A bare literal is a DECIMAL, which may convert to a neighbouring double."""
    return double(ibis.literal(repr(float(x))))


def clean(x: ir.Value) -> ir.Value:
    """Give equal floats one form: a double, NULL for NaN, and 0 for -0. Other types pass."""
    if not x.type().is_floating():
        return x
    x = x if x.type().is_float64() else double(x)
    # ClickHouse groups by bit pattern, and adding 0 turns -0 into 0.
    return when(~x.isnan(), x + 0)


def when(condition: ir.Value, value: Any, otherwise: Any = None) -> ir.Value:
    """A CASE with one branch. Unlike a filtered aggregate, it gives NULL for no rows everywhere."""
    return ibis.cases((condition, value), else_=otherwise)


def ratio(top: ir.Value, bottom: ir.Value) -> ir.Value:
    """Divide doubles, with NULL for a zero divisor where engines give an error or infinity."""
    return top / bottom.nullif(0)


def clamp(x: ir.Value, low: Any, high: Any) -> ir.Value:
    """Limit ``x`` and keep NULL, on which the engines' LEAST and GREATEST disagree."""
    return ibis.cases((x < low, low), (x > high, high), else_=x)


def round_half_away(x: ir.Value) -> ir.Value:
    """Round a double below 2^62 to a whole one. The engines' ROUND splits on halves."""
    down = double(x.abs().floor())
    size = down + when(x.abs() - down >= number(0.5), 1, 0)
    return when(x < 0, 0 - size, size)


def some_integer(x: ir.Value) -> ir.Value:
    """A double below 2^31 as one of the two integers beside it, or NULL for NaN.

    Engines round this cast differently, but each keeps the order, and it is far faster than FLOOR.
    """
    return when(~x.isnan(), x.cast("int32"))


def total(terms: Iterable[ir.Value]) -> ir.Value:
    """Add expressions as a balanced tree, since parsers limit the depth of nesting."""
    level = list(terms)
    while len(level) > 1:
        pairs = [a + b for a, b in zip(level[::2], level[1::2], strict=False)]
        level = pairs + level[2 * len(pairs) :]
    return level[0]


def whole_group(t: ir.Table, keys: Sequence[str]) -> Any:
    """The window over all the rows that share ``keys``."""
    return ibis.window(group_by=[t[key] for key in keys])


def up_to_here(t: ir.Table, keys: Sequence[str], order: ir.Value) -> Any:
    """The window of a running sum, over rows that ``order`` tells apart."""
    return ibis.window(group_by=[t[key] for key in keys], order_by=order, rows=(None, 0))


def same_group(left: ir.Table, right: ir.Table, keys: Sequence[str]) -> list[ir.Value]:
    """Join conditions under which NULL is a group like any other."""
    return [left[key].identical_to(right[key]) for key in keys]


def attach(t: ir.Table, other: ir.Table, keys: Sequence[str], on: Sequence[str] = ()) -> ir.Table:
    """Add the columns of ``other``, which has one row for each value of ``keys`` and ``on``."""
    conditions = [t[name] == other[name] for name in on] + same_group(t, other, keys)
    joined = t.join(other, conditions) if conditions else t.cross_join(other)
    added = [other[name] for name in other.columns if name not in (*keys, *on)]
    return joined.select(*[t[name] for name in t.columns], *added)


def extend(t: ir.Table, other: ir.Table, keys: Sequence[str]) -> ir.Table:
    """`attach`, with NULLs for a group that ``other`` lacks."""
    joined = t.left_join(other, same_group(t, other, keys)) if keys else t.cross_join(other)
    added = [other[name] for name in other.columns if name not in keys]
    return joined.select(*[t[name] for name in t.columns], *added)


def inline(rows: Sequence[dict[str, ir.Value]]) -> ir.Table:
    """A few constant rows written into the statement, where a memtable would be uploaded."""
    return union([ops.DummyTable({k: v.op() for k, v in row.items()}).to_expr() for row in rows])


def twice(t: ir.Table, name: str) -> ir.Table:
    """Each row with ``name`` = 0 and again with 1. A union would read the source a second time."""
    return step("doubled", attach(t, numbered(2, name), []))


def numbered(count: int, name: str) -> ir.Table:
    """The numbers from 0 to ``count`` - 1, as pairs of digits, so that the statement is short."""
    base = count if count <= 8 else math.isqrt(count - 1) + 1
    low = step("digits", inline([{name: ibis.literal(i)} for i in range(base)]))
    if base == count:
        return low
    t = attach(low, step("high_digits", low.select(high=low[name].cast("int32") * base)), [])
    t = step("digit_pairs", t.select(**{name: t.high + t[name]}))
    return step("numbers", t.filter(t[name] < count))


def pick(index: ir.Value, values: Sequence[ir.Value]) -> ir.Value:
    """The value at place ``index``."""
    return ops.SimpleCase(index, tuple(range(len(values))), tuple(values), None).to_expr()


def project(t: ir.Table, values: Mapping[str, ir.Value]) -> ir.Table:
    """``t.select`` for expressions that are built on ``t`` itself. Far faster on wide tables."""
    nodes = {name: value.op() for name, value in values.items()}
    plain = {name: op.arg if isinstance(op, ops.Alias) else op for name, op in nodes.items()}
    return ops.Project(t.op(), plain).to_expr()


def union(tables: Sequence[ir.Table]) -> ir.Table:
    """All the rows of all the tables."""
    return ibis.union(*tables, distinct=False) if len(tables) > 1 else tables[0]
