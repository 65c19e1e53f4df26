"""Formulas as graphs, in which equal parts are one node.

SymPy would reorder a formula without regard to rounding or to where it is defined, so the few rules
that are wanted stand here. Each either drops idle work, or keeps digits in a distribution's tails.
"""

from __future__ import annotations

import math
import operator
import weakref
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

from sqlscore.query.models.links import LN_ROOT_2PI

_nodes: weakref.WeakValueDictionary[Any, Node] = weakref.WeakValueDictionary()
_MOST_FACTORS = 64
# The operations that have a value wherever their arguments do.
ALWAYS_DEFINED = {
    "name",
    "number",
    "add",
    "subtract",
    "multiply",
    "negate",
    "compare",
    "and",
    "or",
    "not",
}


@dataclass(frozen=True, eq=False)
class Node:
    """An operation on ``args``. ``value`` is a number's, a name's, or says which kind it is."""

    op: str
    args: tuple[Node, ...]
    value: Any
    # It is above 0 wherever it is defined.
    is_positive: bool

    def __add__(self, other: Node | float) -> Node:
        return add(self, _lifted(other))

    def __sub__(self, other: Node | float) -> Node:
        return subtract(self, _lifted(other))

    def __mul__(self, other: Node | float) -> Node:
        return multiply(self, _lifted(other))

    def __truediv__(self, other: Node | float) -> Node:
        return divide(self, _lifted(other))

    def __neg__(self) -> Node:
        if self.op == "number":
            return constant(-self.value)
        return self.args[0] if self.op == "negate" else node("negate", self)


def node(op: str, *args: Node, value: Any = None) -> Node:
    """The one node of this operation on these arguments."""
    key = op, args, value
    if (found := _nodes.get(key)) is None:
        is_positive = op in ("exp", "cdf") or (op == "number" and value > 0)
        is_positive |= op in ("add", "multiply", "divide") and all(x.is_positive for x in args)
        found = _nodes[key] = Node(op, args, value, is_positive)
    return found


def constant(x: float) -> Node:
    """A number."""
    return node("number", value=float(x) + 0)


def undefined(reason: str = "") -> Node:
    """NULL."""
    return node("null", value=reason)


ZERO, ONE = constant(0), constant(1)


def ordered(roots: Iterable[Node]) -> list[Node]:
    """Every node behind ``roots``, each after its arguments."""
    found: dict[Node, None] = {}
    waiting = [(root, False) for root in reversed(list(roots))]
    while waiting:
        x, is_ready = waiting.pop()
        if is_ready:
            found[x] = None
        elif x not in found:
            waiting += [(x, True), *((arg, False) for arg in reversed(x.args))]
    return list(found)


def _lifted(x: Node | float) -> Node:
    return x if isinstance(x, Node) else constant(x)


def _folded(op: str, function: Callable[..., float], *args: Node) -> Node:
    """The number, if every argument is one and the result is finite."""
    if all(x.op == "number" for x in args):
        try:
            if math.isfinite(found := function(*(x.value for x in args))):
                return constant(found)
        except (ArithmeticError, ValueError):
            pass
    return node(op, *args)


def add(a: Node, b: Node) -> Node:
    """a + b."""
    if a is ZERO or b is ZERO:
        return b if a is ZERO else a
    if b.op == "negate":
        return subtract(a, -b)
    return a * 2 if a is b else _folded("add", operator.add, a, b)


def subtract(a: Node, b: Node) -> Node:
    """a − b. Both distributions are symmetric, so 1 − F(x) is F(−x)."""
    if a is ZERO or b is ZERO:
        return -b if a is ZERO else a
    if b.op == "negate":
        return add(a, -b)
    if a is ONE and b.op == "cdf":
        return cdf(b.value, -b.args[0])
    if a is ONE and b.op == "subtract" and b.args[0] is ONE:
        return b.args[1]
    if a.op == b.op == "cdf" and a.value == b.value:  # in the tail where both are small
        upper = node("subtract", ONE - b, ONE - a)
        return case(compare("gt", a.args[0] + b.args[0], 0), upper, node("subtract", a, b))
    return _folded("subtract", operator.sub, a, b)


def multiply(a: Node, b: Node) -> Node:
    """a × b, with any minus sign moved outside."""
    for x, other in ((a, b), (b, a)):
        if x is ZERO or x is ONE:
            return ZERO if x is ZERO else other
        if x.op == "negate" or (x.op == "number" and x.value == -1):
            return -multiply(-a, b) if x is a else -multiply(a, -b)
    return _folded("multiply", operator.mul, a, b)


def divide(a: Node, b: Node) -> Node:
    """a / b. A logistic function that is written out is found for what it is."""
    if a is ZERO or b is ONE:
        return a
    if a.op == "negate":
        return -divide(-a, b)
    if (x := _one_plus_exp(b)) is not None:
        return cdf("logistic", x) if a is exp(x) else a * cdf("logistic", -x)
    return _folded("divide", operator.truediv, a, b)


def _one_plus_exp(x: Node) -> Node | None:
    if x.op == "add" and ONE in x.args:
        return next((arg.args[0] for arg in x.args if arg.op == "exp"), None)
    return None


def case(test: Node, then: Node, otherwise: Node) -> Node:
    """One of two values, and NULL if the test is."""
    return then if then is otherwise else node("case", test, then, otherwise)


def compare(how: str, a: Node, b: Node | float) -> Node:
    """A test; ``how`` is its name in `operator`."""
    return node("compare", a, _lifted(b), value=how)


def exp(x: Node) -> Node:
    """eˣ."""
    return _folded("exp", math.exp, x)


def ln(x: Node) -> Node:
    """The logarithm. That of a product or a sum of probabilities does not underflow."""
    if x.op == "exp":
        return x.args[0]
    if x.op == "cdf":
        return node("log_cdf", *x.args, value=x.value)
    if x.op == "case":
        return case(x.args[0], ln(x.args[1]), ln(x.args[2]))
    if x.op in ("multiply", "divide") and any(arg.is_positive for arg in x.args):
        a, b = map(ln, x.args)
        return a + b if x.op == "multiply" else a - b
    if (linear := _one_plus_exp(x)) is not None:
        return -ln(cdf("logistic", -linear))
    factor, exponent = _factored(x)
    if exponent is not ZERO:
        return _folded("ln", math.log, factor) + exponent
    return x if x.op == "null" else _folded("ln", math.log, x)


def _factored(root: Node) -> tuple[Node, Node]:
    """c and u, such that the value is c eᵘ and c does not underflow with its exponentials."""
    found: dict[Node, tuple[Node, Node]] = {}
    for x in ordered([root]):
        parts = [found[arg] for arg in x.args]
        if x.op in ("exp", "cdf"):
            found[x] = ONE, ln(x)
        elif all(u is ZERO for _, u in parts):
            found[x] = x, ZERO
        elif x.op == "negate":
            found[x] = -parts[0][0], parts[0][1]
        elif x.op in ("multiply", "divide"):
            (a, u), (b, v) = parts
            found[x] = (a * b, u + v) if x.op == "multiply" else (a / b, u - v)
        elif x.op == "case":
            (a, u), (b, v) = parts[1:]
            found[x] = case(x.args[0], a, b), case(x.args[0], u, v)
        elif x.op in ("add", "subtract") and all(_may_vanish(*part) for part in parts):
            found[x] = _on_one_scale(*parts[0], *parts[1], is_sum=x.op == "add")
        else:
            found[x] = x, ZERO
    return found[root]


def _may_vanish(factor: Node, exponent: Node) -> bool:
    return exponent is not ZERO or any(x.op == "case" for x in ordered([factor]))


def _on_one_scale(a: Node, u: Node, b: Node, v: Node, is_sum: bool) -> tuple[Node, Node]:
    """The two terms of a sum, with the exponential of the larger taken outside."""
    is_first = node(
        "or", compare("eq", b, 0), node("and", compare("ne", a, 0), compare("ge", u, v))
    )
    # Any scale gives the same value, so it has no derivatives.
    scale = node("frozen", case(is_first, u, v))

    def scaled(factor: Node, exponent: Node) -> Node:
        gap = exponent - scale
        if not factor.is_positive:  # a term that is 0 may have any exponent
            gap = case(compare("gt", gap, 200), constant(200), gap)
        return factor * exp(gap)

    first, second = scaled(a, u), scaled(b, v)
    return first + second if is_sum else first - second, scale


def sqrt(x: Node) -> Node:
    """The square root."""
    return _folded("sqrt", math.sqrt, x)


def power(base: Node, exponent: Node) -> Node:
    """A negative base needs an exponent that is written as a whole number."""
    k = exponent.value if exponent.op == "number" else math.nan
    is_whole = k % 1 == 0 and abs(k) <= _MOST_FACTORS
    if is_whole and not (base.is_positive and base.op != "number"):
        return _repeated(base, int(k)) if k >= 0 else ONE / _repeated(base, -int(k))
    usual = exp(exponent * ln(base))
    if base.is_positive:
        return usual
    no_value = undefined("0 has no negative power")
    at_zero = case(
        compare("gt", exponent, 0), ZERO, case(compare("eq", exponent, 0), ONE, no_value)
    )
    return case(compare("eq", base, 0), ZERO if k > 0 else at_zero, usual)


def _repeated(x: Node, times: int) -> Node:
    if times < 2:
        return x if times else ONE
    half = _repeated(x, times // 2)
    return half * half * x if times % 2 else half * half


def cdf(link: str, x: Node) -> Node:
    """The logistic or the normal distribution function."""
    return node("cdf", x, value=link)


def log_normal_density(x: Node) -> Node:
    """ln φ(x)."""
    return x * x * -0.5 - LN_ROOT_2PI
