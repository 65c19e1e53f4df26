"""From a formula's syntax tree to its nodes. What is not listed here is refused."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NoReturn

import sqlglot.expressions as sge
from sqlglot.tokens import TokenType

from sqlscore.arguments import match_name
from sqlscore.errors import InputError
from sqlscore.query.bins.rules import rounding_limit
from sqlscore.query.models.formulas import algebra
from sqlscore.query.models.formulas.algebra import ONE, ZERO, Node, case, cdf, compare, ln, node
from sqlscore.query.models.formulas.derivatives import DOMAINS
from sqlscore.query.models.formulas.tokens import MAX_DEPTH, Source
from sqlscore.query.sample.kinds import CODE, SINGLE

# Each function's number of arguments, and its node.
FUNCTIONS: dict[str, tuple[int, Callable[..., Node]]] = {
    "EXP": (1, algebra.exp),
    "LN": (1, ln),
    "POWER": (2, algebra.power),
    "SQRT": (1, algebra.sqrt),
    "ABS": (1, lambda x: node("abs", x)),
    "LGAMMA": (1, lambda x: node("lgamma", x)),
    "LOGISTIC": (1, lambda x: cdf("logistic", x)),
    "LOG_LOGISTIC": (1, lambda x: ln(cdf("logistic", x))),
    "NORMAL_CDF": (1, lambda x: cdf("normal", x)),
    "LOG_NORMAL_CDF": (1, lambda x: ln(cdf("normal", x))),
    "NORMAL_PDF": (1, lambda x: algebra.exp(algebra.log_normal_density(x))),
    "LOG_NORMAL_PDF": (1, algebra.log_normal_density),
    "PI": (0, lambda: algebra.constant(math.pi)),
}
_COMPARISONS = {
    sge.EQ: "eq",
    sge.NEQ: "ne",
    sge.LT: "lt",
    sge.LTE: "le",
    sge.GT: "gt",
    sge.GTE: "ge",
}
_MIRRORED = {"lt": "gt", "gt": "lt", "le": "ge", "ge": "le"}
_TESTS = (*_COMPARISONS, sge.And, sge.Or, sge.Not, sge.Between, sge.In)
# Sums of any length count as one level; a level of brackets is a few of the tree's.
_DEEPEST_TREE = 4 * MAX_DEPTH


@dataclass(frozen=True)
class _Text:
    """A text column, or a quoted word."""

    text: str
    is_column: bool


def input_name(place: int) -> str:
    """The working column of the column that the formulas read at ``place``."""
    return f"input_{place}"


class Reader:
    """Reads formulas over the same names, and notes the columns that they use.

    ``variables`` maps the user's names to working ones. ``kind_of`` is asked of each column used.
    """

    def __init__(
        self, variables: Mapping[str, str], columns: Sequence[str], kind_of: Callable[[str], str]
    ) -> None:
        self._variables, self._names, self._kind_of = variables, [*variables, *columns], kind_of
        # The columns in the order met, each with the words that it is compared with.
        self.columns: dict[str, list[str]] = {}
        self._singles: set[Node] = set()
        # The user's words for each node that can be undefined.
        self.written: dict[Node, str] = {}

    def read(self, text: Any, role: str) -> Node:
        """The node of a formula. ``role`` is its argument's name."""
        self._source = Source(text, role, FUNCTIONS)
        return self._number(self._source.tree, 0)

    def _refuse(self, tree: sge.Expression, problem: str) -> NoReturn:
        self._source.refuse(self._source.token_of(tree).start, problem)

    def _number(self, tree: sge.Expression, depth: int) -> Node:
        x = self._value(tree, depth)
        if isinstance(x, _Text):
            self._refuse(
                tree, f"{x.text!r} is text. It can only be in a test such as status = 'lost'."
            )
        return x

    def _value(self, tree: Any, depth: int) -> Node | _Text:
        if depth > _DEEPEST_TREE:
            self._source.refuse_depth(self._source.token_of(tree).start)
        if isinstance(tree, sge.Paren) and tree.this:
            return self._value(tree.this, depth + 1)
        if isinstance(tree, sge.Column):
            return self._leaf(self._source.token_of(tree))
        x = self._operation(tree, depth + 1)
        if isinstance(tree, sge.Anonymous | sge.Div | sge.Case):
            for part in algebra.ordered([x]):
                if part.op in DOMAINS and part not in self.written:
                    self.written[part] = self._source.written(tree)
        return x

    def _leaf(self, token: Any) -> Node | _Text:
        if token.token_type == TokenType.STRING:
            return _Text(token.text.strip(), False)
        if token.token_type == TokenType.NUMBER:
            text = "." * (self._source.text[: token.start].endswith(".")) + token.text
            try:
                if math.isfinite(value := float(text)):
                    return algebra.constant(value)
            except ValueError:
                pass
            self._source.refuse(token.start, "this is not a number that a double can hold.")
        try:
            name = match_name(token.text, self._names, "column, predictor or parameter")
            if name in self._variables:
                return node("name", value=self._variables[name])
            kind = self._kind_of(name)
        except InputError as error:
            self._source.refuse(token.start, str(error)[0].lower() + str(error)[1:])
        self.columns.setdefault(name, [])
        if kind == SINGLE:
            self._singles.add(self._input(name))
        return _Text(name, True) if kind == CODE else self._input(name)

    def _input(self, name: str) -> Node:
        return node("name", value=input_name(list(self.columns).index(name)))

    def _operation(self, tree: Any, depth: int) -> Node:
        if isinstance(tree, sge.Add | sge.Sub):
            return _balanced(algebra.add, self._summands(tree, depth))
        if isinstance(tree, sge.Mul | sge.Div):
            a, b = (self._number(side, depth) for side in (tree.this, tree.expression))
            return a * b if isinstance(tree, sge.Mul) else a / b
        if isinstance(tree, sge.Neg):
            return -self._number(tree.this, depth)
        if isinstance(tree, sge.Boolean):
            return ONE if tree.this else ZERO
        if isinstance(tree, sge.Case):
            return self._case(tree, depth)
        if isinstance(tree, _TESTS):
            return case(self._test(tree, depth), ONE, ZERO)
        if isinstance(tree, sge.Anonymous):
            name = self._source.token_of(tree).text.upper()
            if name in FUNCTIONS:
                count, function = FUNCTIONS[name]
                if len(tree.expressions) != count:
                    self._refuse(
                        tree, f"{name} takes {['no value', 'one value', 'two values'][count]}."
                    )
                return function(*(self._number(arg, depth) for arg in tree.expressions))
        if isinstance(tree, sge.Alias):
            self._refuse(tree.args["alias"], "a sign such as * is missing before this.")
        return self._refuse(tree, "this is not a value.")

    def _summands(self, tree: Any, depth: int) -> list[Node]:
        later = []
        while isinstance(tree, sge.Add | sge.Sub):
            later.append(tree)
            tree = tree.this
        found = [self._number(tree, depth)]
        for each in reversed(later):
            x = self._number(each.expression, depth)
            found.append(x if isinstance(each, sge.Add) else -x)
        return found

    def _case(self, tree: Any, depth: int) -> Node:
        branches = []
        for branch in tree.args["ifs"]:
            if not (branch.this and branch.args.get("true")):
                self._refuse(tree, "this CASE lacks a test or a value.")
            depth += 1
            test = (
                self._compared("eq", tree.this, branch.this, depth)
                if tree.this
                else self._test(branch.this, depth)
            )
            branches.append((test, self._number(branch.args["true"], depth)))
        found = algebra.undefined("no WHEN holds, and it has no ELSE")
        if tree.args.get("default"):
            found = self._number(tree.args["default"], depth)
        for test, value in reversed(branches):
            found = case(test, value, found)
        return found

    def _test(self, tree: Any, depth: int) -> Node:
        if (depth := depth + 1) > _DEEPEST_TREE:
            self._source.refuse_depth(self._source.token_of(tree).start)
        if isinstance(tree, sge.Paren) and tree.this:
            return self._test(tree.this, depth)
        if isinstance(tree, sge.And | sge.Or):
            return node(tree.key, self._test(tree.this, depth), self._test(tree.expression, depth))
        if isinstance(tree, sge.Not):
            return node("not", self._test(tree.this, depth))
        if isinstance(tree, sge.Between):
            ends = (("ge", tree.args["low"]), ("le", tree.args["high"]))
            return node("and", *(self._compared(how, tree.this, x, depth) for how, x in ends))
        if isinstance(tree, sge.In):
            if not tree.expressions:
                self._refuse(tree, "IN needs a list of values in brackets.")
            x = self._value(tree.this, depth)
            tests = [
                self._comparison("eq", x, self._value(each, depth), each)
                for each in tree.expressions
            ]
            return _balanced(lambda a, b: node("or", a, b), tests)
        if type(tree) in _COMPARISONS:
            return self._compared(_COMPARISONS[type(tree)], tree.this, tree.expression, depth)
        return compare("ne", self._number(tree, depth), 0)

    def _compared(self, how: str, left: Any, right: Any, depth: int) -> Node:
        if type(left) in _COMPARISONS or type(right) in _COMPARISONS:
            self._refuse(right, "SQL does not chain tests. Write 0 < y AND y < 1.")
        return self._comparison(how, self._value(left, depth), self._value(right, depth), left)

    def _comparison(self, how: str, a: Node | _Text, b: Node | _Text, tree: Any) -> Node:
        """A text column is read as the number of the word that it holds, from 1."""
        if isinstance(a, Node) and isinstance(b, Node):
            if b in self._singles and a.op == "number":
                how, a, b = _MIRRORED.get(how, how), b, a
            is_single = a in self._singles and b.op == "number" and abs(b.value) < 1e38
            return _as_singles(how, a, b.value) if is_single else compare(how, a, b)
        if not (
            isinstance(a, _Text)
            and isinstance(b, _Text)
            and a.is_column != b.is_column
            and how in ("eq", "ne")
        ):
            self._refuse(
                tree,
                "text can only be tested with =, <> or IN, as a text column against quoted words.",
            )
        column, word = (a.text, b.text) if a.is_column else (b.text, a.text)
        words = self.columns[column]
        words += [word] * (word not in words)
        return compare(how, self._input(column), words.index(word) + 1)


def _as_singles(how: str, x: Node, value: float) -> Node:
    """A column of single precision holds 0.1 as any double that rounds to the same single."""
    low, high = (rounding_limit(value, side) for side in (-math.inf, math.inf))
    if how not in ("eq", "ne"):
        return compare(how, x, high if how in ("le", "gt") else low)
    is_equal = node("and", compare("ge", x, low), compare("le", x, high))
    return is_equal if how == "eq" else node("not", is_equal)


def _balanced(join: Callable[[Node, Node], Node], parts: Sequence[Node]) -> Node:
    half = (len(parts) + 1) // 2
    return (
        join(_balanced(join, parts[:half]), _balanced(join, parts[half:]))
        if len(parts) > 1
        else parts[0]
    )
