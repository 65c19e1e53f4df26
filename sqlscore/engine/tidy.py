"""Make compiled SQL read as a person would write it, without changing what it does."""

from __future__ import annotations

import re
from functools import cache
from typing import Any

import ibis.expr.operations as ops
import ibis.expr.types as ir
import sqlglot
import sqlglot.expressions as sge

from sqlscore.arguments import unused_name
from sqlscore.engine.dialects import Dialect, every

# Reserved by some engine, and missing from sqlglot's lists.
_ALSO_RESERVED = """
    account connect connection database following gscluster increment inf infinity issue minus nan
    organization regexp rlike sample start trigger try_cast whenever system_user
    collation concurrently lambda pivot_longer pivot_wider unpack
"""


def unshared(part: Any) -> Any:
    """A true tree. Ibis reuses nodes, and hides some in tuples, where sqlglot does not look."""
    if isinstance(part, list | tuple):
        return [unshared(item) for item in part]
    if isinstance(part, sge.Expression):
        return type(part)(**{key: unshared(value) for key, value in part.args.items()})
    return part


def structure(tree: Any, dialect: Dialect) -> None:
    """Turn subqueries into CTEs, and drop aliases, lists and brackets that say nothing."""
    _lift_subqueries(tree)
    outputs = {cte.alias: cte.this.named_selects for cte in tree.ctes}
    for select in list(tree.find_all(sge.Select)):
        sources = _sources(select)
        if select is not tree:
            _use_star(select, sources, outputs)
        _drop_aliases(select, sources, dialect)
    for case in tree.find_all(sge.Case):
        if isinstance(case.args.get("default"), sge.Null):
            case.set("default", None)
    for paren in list(tree.find_all(sge.Paren)):
        inner, outer = paren.this, paren.parent
        product = isinstance(inner, sge.Mul | sge.Div) and isinstance(outer, sge.Add | sge.Sub)
        is_call = isinstance(outer, sge.Not) and isinstance(inner, sge.Anonymous | sge.IsNan)
        if (
            product
            or is_call
            or (isinstance(inner, sge.Predicate) and isinstance(outer, sge.Connector))
        ):
            paren.replace(inner)


def identifiers(tree: Any, t: ir.Table, dialect: Dialect) -> None:
    """Unquote the names that need no quotes.

    Snowflake reads an unquoted name in upper case. That is how it finds the columns of a table
    that was described elsewhere; names read from Snowflake itself are kept exactly.
    """
    folds, kept = dialect.folds_upward, set()
    if folds:
        for table in t.op().find(ops.DatabaseTable):
            if table.source.name == dialect.ibis_name:
                kept |= {
                    *table.schema,
                    table.name,
                    table.namespace.catalog,
                    table.namespace.database,
                }
    for identifier in tree.find_all(sge.Identifier):
        name = identifier.this
        if name in kept:
            continue
        if re.fullmatch(r"[a-z][a-z0-9_]*", name) and not _is_reserved(name):
            identifier.set("quoted", False)
        elif folds and not kept and re.fullmatch(r"[A-Za-z_][A-Za-z0-9_]*", name):
            identifier.set("this", name.upper())


def _is_reserved(name: str) -> bool:
    return name in _keywords() or name.startswith("current_")


@cache
def _keywords() -> set[str]:
    words = set(_ALSO_RESERVED.split())
    for name in (*every(), "redshift"):  # sqlglot lists PostgreSQL's reserved words for Redshift
        grammar = sqlglot.Dialect.get_or_raise(name)
        words |= {word.lower() for word in grammar.tokenizer_class.KEYWORDS}
        words |= set(grammar.generator_class.RESERVED_KEYWORDS)
    return words


def _sources(select: Any) -> list[Any]:
    clauses = [part for part in select.args.values() if isinstance(part, sge.From)]
    return [clause.this for clause in (*clauses, *(select.args.get("joins") or ()))]


def _lift_subqueries(tree: Any) -> None:
    taken = {table.name for table in tree.find_all(sge.Table)}
    ctes = []
    for holder in [*(cte.pop() for cte in list(tree.ctes)), tree]:
        for subquery in reversed(list(holder.find_all(sge.Subquery))):  # the deepest first
            select = subquery.parent_select
            if not isinstance(subquery.parent, sge.From | sge.Join) or _inside_value(select):
                continue
            clauses = [key for key, value in select.args.items() if value]
            passes_all = len(clauses) == 2 and select.selects[0] == sge.Star()
            in_union = isinstance(select.parent, sge.SetOperation)
            if (
                select is not tree
                and passes_all
                and (not in_union or _is_plain(subquery.this, select.parent))
            ):
                select.replace(subquery.this)
                continue
            name = sge.to_identifier(unused_name("step", taken), quoted=True)
            taken.add(name.this)
            ctes.append(sge.CTE(this=subquery.this, alias=sge.TableAlias(this=name)))
            subquery.replace(sge.Table(this=name.copy(), alias=subquery.args.get("alias")))
        if holder is not tree:
            ctes.append(holder)
    key = "with_" if "with_" in tree.arg_types else "with"
    tree.set(key, sge.With(expressions=ctes) if ctes else None)


def _is_plain(query: Any, outer: Any) -> bool:
    """Whether a branch of a set operation needs no brackets."""
    if isinstance(query, sge.SetOperation) and not all(
        type(each) is sge.Union and not each.args.get("distinct") for each in (query, outer)
    ):
        return False
    return not (query.args.get("order") or query.args.get("limit") or query.args.get("distinct"))


def _inside_value(select: Any) -> bool:
    """Whether ``select`` is part of an expression, where it may refer to the outer query."""
    return select.find_ancestor(sge.Condition, sge.Alias) is not None


def _use_star(select: Any, sources: list[Any], outputs: dict[str, list[str]]) -> None:
    """Write * where a step starts by passing on every column of the step before."""
    passed = outputs.get(sources[0].name) if sources else None
    if not passed or len(passed) < 3 or select.args.get("group"):
        return
    alias, start = sources[0].alias_or_name, select.selects[: len(passed)]
    if [(e.table, e.name) if isinstance(e, sge.Column) else None for e in start] == [
        (alias, name) for name in passed
    ]:
        star = sge.Column(this=sge.Star(), table=start[0].args["table"])
        select.set("expressions", [star, *select.selects[len(passed) :]])


def _drop_aliases(select: Any, sources: list[Any], dialect: Dialect) -> None:
    """Call each table by its name, and a lone table's columns by theirs."""
    if not all(isinstance(source, sge.Table) and source.alias for source in sources):
        return
    body = [part for part in select.iter_expressions() if not isinstance(part, sge.With)]
    columns = [column for part in body for column in part.find_all(sge.Column)]
    names = [name.casefold() for source in sources for name in {source.name, _handle(source)}]
    nested = any(part.find(sge.Select) for part in body) or _inside_value(select)
    # BigQuery would take a column that is named like its table for the whole row.
    if nested or len(set(names)) < len(names) or set(names) & {c.name.casefold() for c in columns}:
        return
    # In ClickHouse, and in ORDER BY everywhere, a new alias hides the column of the same name.
    hidden = {e.alias.casefold() for e in select.selects if e.alias}
    for source in sources:
        for column in columns:
            if column.table == source.alias:
                late = dialect.aliases_hide or column.find_ancestor(sge.Order, sge.Qualify)
                bare = len(sources) == 1 and not (late and column.name.casefold() in hidden)
                column.set("table", None if bare else sge.to_identifier(_handle(source), True))
        named = any(column.table == _handle(source) for column in columns)
        alias = sge.TableAlias(this=sge.to_identifier(_handle(source), True))
        source.set("alias", alias if named and _handle(source) != source.name else None)


def _handle(source: Any) -> str:
    """What to call a table in its columns: a CTE by its name, and any other table ``src``."""
    return source.name if source.name in {cte.alias for cte in source.root().ctes} else "src"
