"""The chain rule, to the second order.

Each function is guarded here, so that outside its domain it is NULL on every engine, where one
would raise an error and another give infinity.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import combinations_with_replacement

from sqlscore.errors import LimitError
from sqlscore.query.models.formulas.algebra import (
    ONE,
    ZERO,
    Node,
    case,
    compare,
    constant,
    node,
    ordered,
    undefined,
)
from sqlscore.query.models.formulas.gamma import log_gamma
from sqlscore.query.models.links import ALONE

MAX_PARTS = 4000
_LARGEST_GAMMA = 1e10


@dataclass(frozen=True)
class Jet:
    """A value, and its derivatives by the variables' places and pairs of places. None is 0."""

    value: Node
    first: Mapping[int, Node] = field(default_factory=dict)
    second: Mapping[tuple[int, int], Node] = field(default_factory=dict)

    def by(self, i: int) -> Node:
        return self.first.get(i, ZERO)

    def by_both(self, i: int, j: int) -> Node:
        return self.second.get((i, j), ZERO)


def jets(root: Node, variables: Sequence[str]) -> dict[Node, Jet]:
    """Every node behind ``root``, ready for SQL, with its derivatives by the named variables."""
    found: dict[Node, Jet] = {}
    parts = 0
    for x in ordered([root]):
        if x.op == "name" and x.value in variables:
            found[x] = Jet(x, {variables.index(x.value): ONE})
        elif x.op in ("cdf", "log_cdf"):
            found[x] = _distribution(x, found)
        elif x.op in _RULES:
            found[x] = _RULES[x.op](*(found[arg] for arg in x.args))
        else:  # a number, a column, a test or a frozen scale
            found[x] = Jet(node(x.op, *(found[arg].value for arg in x.args), value=x.value))
        require_few_parts(parts := parts + 1 + len(found[x].first) + len(found[x].second))
    return found


def require_few_parts(count: int) -> None:
    """Refuse a formula whose statement would be too long for some engine."""
    if count > MAX_PARTS:
        raise LimitError(
            f"With its derivatives the formula has over {MAX_PARTS:,} parts, which is the limit. "
            "Put more of its parameters into linear predictors."
        )


def _jet(
    value: Node,
    inputs: Sequence[Jet],
    first: Callable[[int], Node],
    second: Callable[[int, int], Node],
) -> Jet:
    places = sorted({i for x in inputs for i in x.first})
    firsts = {i: x for i in places if (x := first(i)) is not ZERO}
    pairs = combinations_with_replacement(places, 2)
    return Jet(value, firsts, {pair: x for pair in pairs if (x := second(*pair)) is not ZERO})


def _linear(combine: Callable[..., Node], *inputs: Jet) -> Jet:
    return _jet(
        combine(*(x.value for x in inputs)),
        inputs,
        lambda i: combine(*(x.by(i) for x in inputs)),
        lambda i, j: combine(*(x.by_both(i, j) for x in inputs)),
    )


def _product(a: Jet, b: Jet) -> Jet:
    def second(i: int, j: int) -> Node:
        crossed = a.by(i) * b.by(j) + (b.by(i) * a.by(j) if a is b else a.by(j) * b.by(i))
        return a.value * b.by_both(i, j) + b.value * a.by_both(i, j) + crossed

    return _jet(a.value * b.value, (a, b), lambda i: a.value * b.by(i) + b.value * a.by(i), second)


def _quotient(a: Jet, b: Jet) -> Jet:
    q = a.value / b.value

    def first(i: int) -> Node:
        return (a.by(i) - q * b.by(i)) / b.value

    def second(i: int, j: int) -> Node:
        crossed = first(i) * b.by(j) + first(j) * b.by(i)
        return (a.by_both(i, j) - q * b.by_both(i, j) - crossed) / b.value

    return _jet(q, (a, b), first, second)


def _chain(x: Jet, value: Node, slope: Node, bend: Node) -> Jet:
    def second(i: int, j: int) -> Node:
        return slope * x.by_both(i, j) + bend * x.by(i) * x.by(j)

    return _jet(value, [x], lambda i: slope * x.by(i), second)


def _only(how: str, x: Node) -> Node:
    """``x`` where it compares so with 0."""
    return case(compare(how, x, 0), x, undefined())


def _exp(x: Jet) -> Jet:
    """PostgreSQL refuses to underflow, and it and BigQuery to overflow."""
    value = node("plain_exp", node("exponent", x.value, x.value))
    return _chain(x, value, value, value)


def _ln(x: Jet) -> Jet:
    """Dividing before multiplying keeps a tiny likelihood's derivatives finite."""
    inside = _only("gt", x.value)

    def first(i: int) -> Node:
        return x.by(i) / inside

    def second(i: int, j: int) -> Node:
        return x.by_both(i, j) / inside - first(i) * first(j)

    return _jet(node("plain_ln", inside), [x], first, second)


def _sqrt(x: Jet) -> Jet:
    """A root of 0, such as that of a parameter times a 0, is taken not to move."""
    root = node("plain_sqrt", _only("ge", x.value))
    slope = case(compare("gt", root, 0), constant(0.5) / root, ZERO)
    return _chain(x, root, slope, slope * slope * slope * -2)


def _abs(x: Jet) -> Jet:
    sign = case(compare("lt", x.value, 0), -ONE, case(compare("gt", x.value, 0), ONE, ZERO))
    return _chain(x, node("plain_abs", x.value), sign, ZERO)


def _log_gamma(x: Jet) -> Jet:
    """Differences of larger values are rounding noise, which a search would climb."""
    inside = _only("gt", x.value)
    if x.first:
        inside = case(compare("le", x.value, _LARGEST_GAMMA), inside, undefined())
    return _chain(x, *log_gamma(inside))


def _distribution(x: Node, found: Mapping[Node, Jet]) -> Jet:
    """F(u) and F(−u) share their work."""
    (inner,) = x.args
    is_upper = inner.op == "negate"
    u = found[inner.args[0] if is_upper else inner]
    argument = node("argument", u.value, value=x.value)
    return _chain(u, *(node("link", argument, value=(x.op, is_upper, k)) for k in range(3)))


_RULES: dict[str, Callable[..., Jet]] = {
    "add": lambda a, b: _linear(Node.__add__, a, b),
    "subtract": lambda a, b: _linear(Node.__sub__, a, b),
    "negate": lambda a: _linear(Node.__neg__, a),
    "case": lambda test, a, b: _linear(lambda x, y: case(test.value, x, y), a, b),
    "multiply": _product,
    "divide": _quotient,
    "exp": _exp,
    "ln": _ln,
    "sqrt": _sqrt,
    "abs": _abs,
    "lgamma": _log_gamma,
}


def blame(root: Node, found: Mapping[Node, Jet]) -> tuple[Node, list[Node]]:
    """Each row's first undefined node, by its place in the list; NULL where there is none."""
    nodes, first = ordered([root]), dict[Node, Node]()
    for place, x in enumerate(nodes):
        earlier = [first[arg] for arg in x.args]
        if x.op == "case":
            earlier[1:] = [case(found[x.args[0]].value, *earlier[1:])]
        if x.op in DOMAINS:
            earlier.append(case(node("is_null", found[x].value), constant(place), undefined()))
        causes = list(dict.fromkeys(cause for cause in earlier if cause is not undefined()))
        first[x] = node("coalesce", *causes) if len(causes) > 1 else (*causes, undefined())[0]
    return first[root], nodes


# The operations that can be undefined, and why.
DOMAINS = {
    "divide": "it divides by 0",
    "exp": f"its exponent is above {ALONE}",
    "ln": "it needs a value above 0",
    "lgamma": f"it needs a value above 0, and of a parameter at most {_LARGEST_GAMMA:g}",
    "sqrt": "it needs a value of at least 0",
    "null": "",
}
