"""Work out at once the parts of an expression that are the same for every row."""

from __future__ import annotations

import operator
import re
from typing import Any

import ibis.expr.operations as ops

_COMPARISONS = {
    ops.Equals: operator.eq,
    ops.NotEquals: operator.ne,
    ops.Less: operator.lt,
    ops.LessEqual: operator.le,
    ops.Greater: operator.gt,
    ops.GreaterEqual: operator.ge,
}
_ARITHMETIC = {ops.Add: operator.add, ops.Subtract: operator.sub, ops.Multiply: operator.mul}


def known(op: Any) -> Any:
    """The value of a whole number or a flag that is written out, or None.

    Doubles are left to the engine, which has its own rounding.
    """
    while isinstance(op, ops.Cast) and op.to.is_integer() and op.arg.dtype.is_integer():
        op = op.arg
    return op.value if isinstance(op, ops.Literal) and isinstance(op.value, int) else None


def folded(op: Any) -> Any:
    """One node, whose parts are folded already, in its simplest form. Its type stays."""
    found = _simpler(op)
    if found.dtype.copy(nullable=True) == op.dtype.copy(nullable=True):
        return found
    if isinstance(found, ops.Literal) and known(found) is not None and op.dtype.is_integer():
        return ops.Literal(int(known(found)), op.dtype)
    return op if known(found) is None else ops.Cast(found, op.dtype)


def _simpler(op: Any) -> Any:
    if isinstance(op, ops.SearchedCase):
        return _case(op)
    if isinstance(op, ops.SimpleCase) and known(op.base) is not None:
        places = list(map(known, op.cases))
        is_settled = None not in places and known(op.base) in places
        return op.results[places.index(known(op.base))] if is_settled else op
    if isinstance(op, ops.IsNull | ops.NotNull) and known(op.arg) is not None:
        return ops.Literal(isinstance(op, ops.NotNull), op.dtype)
    if isinstance(op, ops.Cast) and isinstance(op.arg, ops.Cast) and op.arg.to == op.to:
        return op.arg
    if isinstance(op, ops.Coalesce) and known(op.arg[0]) is not None:
        return op.arg[0]
    return _of_two(op) if isinstance(op, ops.Binary) else op


def _is_word(op: Any) -> bool:
    """Whether it is text that every collation tells from any other such text."""
    return isinstance(op, ops.Literal) and bool(re.fullmatch("[a-z]+", str(op.value)))


def _of_two(op: Any) -> Any:
    if isinstance(op, ops.Equals) and all(x.dtype.is_string() and _is_word(x) for x in op.args):
        return ops.Literal(op.left.value == op.right.value, op.dtype)
    left, right, kind = known(op.left), known(op.right), type(op)
    if left is not None and right is not None and kind in _COMPARISONS | _ARITHMETIC:
        found = ops.Literal((_COMPARISONS | _ARITHMETIC)[kind](left, right), op.dtype)
        is_widened = kind in _ARITHMETIC and any(isinstance(x, ops.Cast) for x in op.args)
        return ops.Cast(found, op.dtype) if is_widened else found
    for own, other in ((left, op.right), (right, op.left)):
        if own is not None and kind in (ops.And, ops.Or):
            return other if own == (kind is ops.And) else ops.Literal(own, op.dtype)
        if own == 1 and kind is ops.Multiply:
            return other
    # Adding 0 to a double is no idle step: it turns -0 into 0.
    is_idle = kind is ops.Subtract or (kind is ops.Add and op.dtype.is_integer())
    return op.left if right == 0 and is_idle else op


def _case(op: Any) -> Any:
    tests, results, rest = [], [], op.default
    for test, result in zip(op.cases, op.results, strict=True):
        if known(test):
            rest = result
            break
        if known(test) is None:
            tests.append(test)
            results.append(result)
    if len(tests) == len(op.cases):
        return op
    return ops.SearchedCase(tuple(tests), tuple(results), rest) if tests else rest
