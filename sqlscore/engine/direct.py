"""A one-pass compiler for the plain expressions that sqlscore builds.

Ibis rewrites the whole graph several times, which for a query in this process can take longer than
the query: `discrimination` on 20M whole-point scores takes half as long again with them. This makes
each relation a CTE, with only the columns that are used. Ibis's compiler still writes every value,
and anything that it would first have to rewrite is left to it.
"""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from typing import Any

import ibis.expr.operations as ops
import ibis.expr.types as ir
import sqlglot as sg
import sqlglot.expressions as sge

from sqlscore.arguments import unused_name
from sqlscore.engine.conditions import Condition
from sqlscore.engine.portable import FENCE_MARK, STEP_MARK
from sqlscore.engine.streaming import streamed
from sqlscore.engine.text import Trim

_VALUES = """
    Abs Add And ApproxCountDistinct Between BitOr Cast Coalesce Count CountStar Date
    DateTruncate Divide Equals Exp
    Floor Greater GreaterEqual Greatest IdenticalTo InValues IsNan IsNull JoinLink Lag Lead Least
    Less LessEqual Literal Ln Max Mean Min Modulus Multiply Not NotEquals NotNull NullIf Or
    Quantile RegexSearch RowNumber SearchedCase Sign SimpleCase SortKey Sqrt Subtract Sum
    Uppercase WindowBoundary WindowFunction
"""
_PLAIN = {Condition, Trim, *(getattr(ops, name) for name in _VALUES.split())}
_LEAVES = (ops.DatabaseTable, ops.DummyTable)
_CHAINS = (ops.Project, ops.Filter, ops.Aggregate, ops.Limit, ops.AliasedRelation)


class _NotPlainError(Exception):
    pass


def compile_plain(t: ir.Table, compiler: Any) -> Any:
    """The statement, or None if Ibis has to compile it."""
    try:
        return _Pass(t.op(), compiler).statement()
    except _NotPlainError:
        return None


def _parents(rel: Any) -> list[Any]:
    if type(rel) in _LEAVES:
        return []
    if type(rel) in _CHAINS:
        return [rel.parent]
    if isinstance(rel, ops.JoinChain) and all(isinstance(x, ops.JoinReference) for x in rel.tables):
        return [reference.parent for reference in rel.tables]
    if isinstance(rel, ops.Union) and not rel.distinct:
        return [rel.left, rel.right]
    raise _NotPlainError


class _Pass:
    def __init__(self, root: Any, compiler: Any) -> None:
        self.root, self.compiler = root, compiler
        self.order: list[Any] = []  # each relation after those that it reads
        self.uses: Counter[Any] = Counter()
        self._find(root)
        self.needed: dict[Any, set[str]] = defaultdict(set, {root: set(root.schema)})
        self.names: dict[Any, str] = {}
        self.values: dict[int, Any] = {}
        self.readable: list[Any] = []
        taken = {rel.name for rel in self.order if isinstance(rel, ops.DatabaseTable)}
        for rel in self.order:
            for test in rel.predicates if isinstance(rel, ops.Filter) else ():
                taken.update(re.findall(r"\w+", test.text) if isinstance(test, Condition) else ())
        # A step takes the place of the relation that it names, if nothing else reads that.
        self.inside = {
            rel.parent
            for rel in self.order
            if isinstance(rel, ops.AliasedRelation)
            and self.uses[rel.parent] == 1
            and not isinstance(rel.parent, ops.DatabaseTable | ops.AliasedRelation)
        }
        for rel in self.order:
            if rel not in self.inside:
                wish = getattr(rel, "name", "step").split(STEP_MARK)[0]
                self.names[rel] = unused_name(
                    "source" if type(rel) is ops.DatabaseTable else wish, taken
                )
                taken.add(self.names[rel])

    def _find(self, rel: Any) -> None:
        self.uses[rel] += 1
        if self.uses[rel] == 1:
            for parent in _parents(rel):
                self._find(parent)
            self.order.append(rel)

    def statement(self) -> Any:
        selects = {}
        for rel in reversed(self.order):
            if rel not in self.inside and not isinstance(rel, ops.DatabaseTable):
                body = rel.parent if getattr(rel, "parent", None) in self.inside else rel
                selects[rel] = self._select(body, self.needed[rel])
        again = streamed(
            {rel: _parents(rel) for rel in self.order},
            self.uses,
            lambda rel: isinstance(rel, ops.Aggregate | ops.Limit | ops.DummyTable),
        )
        ctes = [
            sge.CTE(
                this=selects[rel],
                alias=sge.TableAlias(this=_name(self.names[rel])),
                materialized=False if rel in again else self._is_stored(rel) or None,
            )
            for rel in self.order
            if rel in selects
        ]
        out = sge.Select(expressions=[sge.Star()]).from_(self._table(self.root), copy=False)
        out.set(
            "with_" if "with_" in out.arg_types else "with",
            sge.With(expressions=ctes) if ctes else None,
        )
        return out

    def _is_stored(self, rel: Any) -> bool:
        """Under a LIMIT, DuckDB would compute even a costly step again for each use."""
        return self.uses[rel] > 1 and getattr(rel, "name", "").endswith(FENCE_MARK)

    def _select(self, rel: Any, needed: set[str]) -> Any:
        names = [name for name in rel.schema if name in needed] or [rel.schema.names[0]]
        if isinstance(rel, ops.Union):
            left, right = (self._passing(side, names) for side in _parents(rel))
            return sge.Union(this=left, expression=right, distinct=False)
        self.values.clear()
        self.readable = list(rel.tables) if isinstance(rel, ops.JoinChain) else _parents(rel)
        if isinstance(rel, ops.AliasedRelation | ops.Filter | ops.Limit):
            select = self._passing(rel.parent, names)
            if isinstance(rel, ops.Filter):
                if any(p.find(ops.WindowFunction, filter=ops.Value) for p in rel.predicates):
                    raise _NotPlainError
                if any(isinstance(test, Condition) for test in rel.predicates):
                    self.needed[rel.parent].update(rel.parent.schema)  # its text may read any
                select.where(*self._value(rel.predicates), copy=False)
            if isinstance(rel, ops.Limit):
                if not isinstance(rel.n, int) or rel.offset != 0:
                    raise _NotPlainError
                select.limit(rel.n, copy=False)
            return select
        keys = rel.groups if isinstance(rel, ops.Aggregate) else {}
        values = {**keys, **rel.metrics} if isinstance(rel, ops.Aggregate) else rel.values
        names = [name for name in values if name in keys or name in names]
        select = sge.Select(expressions=[self._named(values[name], name) for name in names])
        if self.readable:
            select.from_(self._table(self.readable[0]), copy=False)
        if isinstance(rel, ops.JoinChain):
            select.set("joins", list(self._value(rel.rest)))
        if keys:
            places = [sge.Literal.number(i + 1) for i in range(len(keys))]
            select.set("group", sge.Group(expressions=places))
        return select

    def _passing(self, parent: Any, names: list[str]) -> Any:
        self.needed[parent].update(names)
        columns = [sge.Column(this=_name(name)) for name in names]
        return sge.Select(expressions=columns).from_(self._table(parent), copy=False)

    def _named(self, value: Any, name: str) -> Any:
        sql = self._value(value)
        same = isinstance(value, ops.Field) and value.name == name
        return sql if same else sge.Alias(this=sql, alias=_name(name))

    def _alias(self, rel: Any) -> str:
        if isinstance(rel, ops.JoinReference):
            return f"{self.names[rel.parent]}_j{rel.identifier}"
        return self.names[rel]

    def _table(self, rel: Any) -> Any:
        stored = rel.parent if isinstance(rel, ops.JoinReference) else rel
        if isinstance(stored, ops.DatabaseTable):
            place = stored.namespace
            table = sg.table(stored.name, db=place.database, catalog=place.catalog, quoted=True)
        else:
            table = sge.Table(this=_name(self.names[stored]))
        if table.name != self._alias(rel):
            table.set("alias", sge.TableAlias(this=_name(self._alias(rel))))
        return table

    def _value(self, node: Any) -> Any:
        if isinstance(node, tuple):
            return [self._value(item) for item in node]
        if not isinstance(node, ops.Node):
            return node
        if isinstance(node, ops.Relation):  # of a join, or of a row count
            return self._table(node)
        if id(node) not in self.values:
            self.values[id(node)] = self._visit(node)
        return self.values[id(node)]

    def _visit(self, node: Any) -> Any:
        if isinstance(node, ops.Field):
            if node.rel not in self.readable:
                raise _NotPlainError
            stored = node.rel.parent if isinstance(node.rel, ops.JoinReference) else node.rel
            self.needed[stored].add(node.name)
            return sge.Column(this=_name(node.name), table=_name(self._alias(node.rel)))
        if type(node) not in _PLAIN or (isinstance(node, ops.InValues) and not node.options):
            raise _NotPlainError
        parts = dict(zip(node.__argnames__, map(self._value, node.__args__), strict=True))
        sql = self.compiler.visit_node(node, **parts)
        if isinstance(node, ops.WindowFunction) and isinstance(node.func, ops.RowNumber):
            return sge.Paren(this=sge.Sub(this=sql, expression=sge.Literal.number(1)))  # from 0
        return sql


def _name(text: str) -> Any:
    return sge.Identifier(this=text, quoted=True)
