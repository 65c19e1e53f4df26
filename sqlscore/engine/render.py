"""Ibis expressions as SQL text that people can read and engines run correctly."""

from __future__ import annotations

import re
from collections.abc import Mapping
from functools import cache
from typing import Any

import ibis
import ibis.expr.operations as ops
import ibis.expr.types as ir
import sqlglot.expressions as sge
from ibis.backends.sql import compilers
from ibis.common.exceptions import IbisError
from sqlglot import Dialect

from sqlscore.arguments import unused_name
from sqlscore.engine import dialects, direct, glossary, tidy
from sqlscore.engine.layout import laid_out
from sqlscore.engine.numerals import write_plainly
from sqlscore.engine.portable import STEP_MARK, project
from sqlscore.engine.pruning import pruned
from sqlscore.errors import InputError
from sqlscore.sources import local, written
from sqlscore.sources.origins import hidden_name


def to_sql(expr: ir.Table, dialect: str = "duckdb") -> str:
    """Write a lazy table as one SQL statement with named CTEs. No driver is needed.

    Parameters
    ----------
    expr
        The result of a `sqlscore.query` call or of a ``.transform(t)``.
    dialect
        ``duckdb``, ``snowflake``, ``bigquery``, ``postgres``, ``spark`` or ``clickhouse``.

    Examples
    --------
    >>> import ibis, sqlscore as ss
    >>> loans = ibis.table({"score": "int64", "bad": "int64"}, name="loans")
    >>> print(ss.to_sql(ss.query.gains(loans, score="score", target="bad"), "snowflake"))
    WITH ...
    """
    if not isinstance(expr, ir.Expr):
        raise InputError(
            f"to_sql needs a lazy table, not a {type(expr).__name__}. "
            "Build one with ss.query or with .transform(t)."
        )
    return export(expr.as_table(), dialects.named(dialect))


def render(
    t: ir.Table,
    dialect: dialects.Dialect,
    limit: int | None = None,
    moments: Mapping[Any, str] | None = None,
) -> tuple[str, bool]:
    """The statement as it is run, and whether it was plain enough for the direct compiler.

    ``moments`` has the stored tables that it must read as of a time.
    """
    plain = direct.compile_plain(t, _compiler(dialect)) if dialect.embedded else None
    tree = plain or _compile(t, dialect)
    for stored, moment in (moments or {}).items():
        tree, wanted = tidy.unshared(tree), [part.name for part in dialect.full_name(stored).parts]
        for node in tree.find_all(sge.Table):
            if [part.name for part in node.parts] == wanted:
                dialect.as_of(node, moment)
    own = tree.args.get("limit")
    if limit is not None and not (
        own and own.expression.is_int and int(own.expression.name) < limit
    ):
        tree = tree.limit(limit, copy=False)
    return _text(tree, dialect), bool(plain)


def export(t: ir.Table, dialect: dialects.Dialect) -> str:
    """The same statement, tidied for people to read."""
    header, t = glossary.header_of(t), pruned(_without_hidden_columns(t))
    tree = _compile(t, dialect)
    # A user's own SQL is left as it was written.
    if t.op().find((ops.SQLQueryResult, ops.SQLStringView)):
        return header + _text(tree, dialect)
    tree = tidy.unshared(tree)
    has_condition = any("\n" in text.name for text in tree.find_all(sge.Var))
    tidy.structure(tree, dialect)
    tidy.identifiers(tree, t, dialect)
    write_plainly(tree, t, dialect)
    if has_condition:
        return header + _text(tree, dialect)
    line = _writer(dialect)(dialect=_grammar(dialect)).generate(tree, copy=False)
    return header + laid_out(line, _grammar(dialect), glossary.about)


def _without_hidden_columns(t: ir.Table) -> ir.Table:
    """Outside our own DuckDB there is no file to read again, so a column's text is a cast."""
    tables = {}
    for stored in t.op().find(ops.DatabaseTable):
        own = written.own_columns(stored.to_expr())
        if len(own) < len(stored.schema):
            plain = ibis.table({name: stored.schema[name] for name in own}, local.title_of(stored))
            names = {hidden_name(name, form): name for name in own for form in written.FORMS}
            values = {
                k: plain[names[k]].cast("string") if k in names else plain[k] for k in stored.schema
            }
            tables[stored] = project(plain, values).op()
    return t.op().replace(tables).to_expr() if tables else t


def _compile(t: ir.Table, dialect: dialects.Dialect) -> Any:
    try:
        tree = _compiler(dialect).to_sqlglot(dialect.mend_expression(t))
    except IbisError as error:
        raise InputError(f"This expression has no {dialect.name} SQL: {error}") from None
    if isinstance(tree, list):
        raise InputError(f"This expression would create a function in {dialect.name}.")
    dialect.mend_statement(tree)
    _name_steps(tree)
    return tree


@cache
def _compiler(dialect: dialects.Dialect) -> Any:
    class Compiler(type(getattr(compilers, dialect.ibis_name).compiler)):  # type: ignore[misc]
        # Spark's own reads a setting that exists only once its driver is imported.
        visit_Field = compilers.base.SQLGlotCompiler.visit_Field

        def visit_node(self, op: Any, **parts: Any) -> Any:
            return dialect.replacement(op, parts) or super().visit_node(op, **parts)

        def visit_WindowFunction(self, op: Any, **parts: Any) -> Any:
            return _without_idle_order(super().visit_WindowFunction(op, **parts))

        def visit_Condition(self, op: Any, *, text: str) -> Any:
            return sge.Paren(this=sge.Var(this=text + "\n"))  # the line end closes any comment

        def visit_SQLQueryResult(self, op: Any, *, query: str, **_: Any) -> Any:
            # As the user wrote it: parsing and printing it again can change a string's escapes.
            return sge.Subquery(this=sge.Select(expressions=[sge.Var(this=query)]))

    return Compiler()


def _without_idle_order(window: Any) -> Any:
    """Write a window over a whole partition plainly: Ibis adds ORDER BY NULL and a frame."""
    spec, order = window.args.get("spec"), window.args.get("order")
    whole = spec and spec.args.get("start") == spec.args.get("end") == "UNBOUNDED"
    if whole and (order is None or isinstance(order.expressions[0].this, sge.Null)):
        window.set("order", None)
        window.set("spec", None)
    return window


def _text(tree: Any, dialect: dialects.Dialect) -> str:
    return _writer(dialect)(pretty=True, max_text_width=100, dialect=_grammar(dialect)).generate(
        tree, copy=False
    )


def _grammar(dialect: dialects.Dialect) -> Any:
    return Dialect.get_or_raise(_compiler(dialect).dialect)


@cache
def _writer(dialect: dialects.Dialect) -> Any:
    class Writer(_grammar(dialect).generator_class):  # type: ignore[misc]
        def paren_sql(self, expression: Any) -> str:
            return f"({self.sql(expression, 'this')})"  # not over three lines

        def select_sql(self, expression: Any) -> str:
            if isinstance(expression.expressions[0], sge.Var):  # a user's own SELECT
                return self.var_sql(expression.expressions[0])
            return super().select_sql(expression)

        def var_sql(self, expression: Any) -> str:
            return expression.name.replace("\n", self.SENTINEL_LINE_BREAK)

        def literal_sql(self, expression: Any) -> str:
            if expression.is_string:
                return dialect.string(expression.this)
            return super().literal_sql(expression)

    return Writer


def _name_steps(tree: Any) -> None:
    """Drop the suffixes of CTE names, unless one would then hide a table."""
    identifiers = [i for i in tree.find_all(sge.Identifier) if STEP_MARK in i.this]
    taken = {table.name for table in tree.find_all(sge.Table)}
    taken |= {word for text in tree.find_all(sge.Var) for word in re.findall(r"\w+", text.name)}
    names: dict[str, str] = {}
    for cte in tree.ctes:
        if STEP_MARK in cte.alias:
            names[cte.alias] = unused_name(cte.alias.split(STEP_MARK)[0], taken)
            taken.add(names[cte.alias])
    for identifier in identifiers:
        if identifier.this in names:
            identifier.set("this", names[identifier.this])
