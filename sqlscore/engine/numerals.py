"""Write doubles as plain numbers, wherever the engine reads those exactly."""

from __future__ import annotations

import math
from typing import Any

import ibis.expr.operations as ops
import ibis.expr.types as ir
import sqlglot.expressions as sge

from sqlscore.engine.dialects import Dialect

_COMPARISONS = (sge.EQ, sge.NEQ, sge.LT, sge.LTE, sge.GT, sge.GTE, sge.In, sge.Between)


def write_plainly(tree: Any, t: ir.Table, dialect: Dialect) -> None:
    """Replace the casts that `portable.number` makes."""
    comparisons = () if _compares_narrowly(t) else _COMPARISONS
    found = {
        id(cast): (cast, x) for cast in tree.find_all(sge.Cast) if (x := _double(cast)) is not None
    }
    plain = []
    for cast, x in found.values():
        digits, parent = repr(x).removesuffix(".0"), cast.parent
        # A plain number takes the type of the double beside it: the column that it is compared
        # with, or the last result of its CASE.
        compared = isinstance(parent, comparisons) and cast is not parent.this
        is_result = isinstance(parent, sge.If) and cast is parent.args["true"]
        last = parent.parent.args.get("default") if is_result else None
        is_plain = (compared or id(last) in found) and dialect.converts_exactly(digits)
        text = digits if is_plain else dialect.double(x)
        if text:
            number = sge.Var(this=text)
            is_operand = isinstance(parent, sge.Sub | sge.Neg) and x < 0  # or -- would be a comment
            plain.append((cast, sge.Paren(this=number) if is_operand else number))
    for cast, number in plain:
        cast.replace(number)


def _compares_narrowly(t: ir.Table) -> bool:
    """Whether a double is compared with a single or a decimal, whose type a plain number takes."""
    for op in t.op().find((ops.Comparison, ops.Between, ops.InValues)):
        kinds = [x.dtype for x in op.__children__]
        if any(k.is_float64() for k in kinds) and any(
            k.is_float32() or k.is_decimal() for k in kinds
        ):
            return True
    return False


def _double(cast: Any) -> float | None:
    literal = cast.this.this if isinstance(cast.this, sge.Neg) else cast.this
    if (
        type(cast) is not sge.Cast
        or not cast.to.is_type("double")
        or not isinstance(literal, sge.Literal)
    ):
        return None
    try:
        x = float(literal.name) * (1 if literal is cast.this else -1)
    except ValueError:
        return None
    is_ours = literal.name == repr(x) if literal.is_string else x.is_integer() and abs(x) < 2**53
    return x if is_ours and math.isfinite(x) and repr(x) != "-0.0" else None
