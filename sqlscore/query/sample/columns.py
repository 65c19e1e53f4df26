"""From what the user wrote to a column of the table."""

from __future__ import annotations

import weakref
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from typing import Any, TypeAlias

import ibis
import ibis.expr.operations as ops
import ibis.expr.types as ir
from ibis import Deferred
from ibis.common.exceptions import IbisError

from sqlscore.arguments import as_list, listing, match_name, unused_name
from sqlscore.engine import literals, portable
from sqlscore.errors import ClashError, InputError
from sqlscore.query.sample.periods import in_own_zone
from sqlscore.sources import written

Column: TypeAlias = str | ir.Value | Deferred
Groups: TypeAlias = Column | Sequence[Column] | None

_sources: dict[int, ir.Table] = {}


def column(t: ir.Table, spec: Column | None, role: str) -> ir.Value:
    """Resolve a name or an Ibis expression against ``t``."""
    if isinstance(spec, str):
        return field(t, match_name(spec, written.own_columns(t), f"{role} column"))
    if spec is None:
        raise InputError(f"Give the {role} column, with {role}=.")
    if not isinstance(spec, ir.Value | Deferred):
        raise InputError(
            f"{role} must be a column name or an Ibis expression, not a {type(spec).__name__}."
        )
    if isinstance(spec, ir.Value) and (source := _users_table(t, spec)) is not None:
        return moved_to(t, column(source, spec, role), role)
    try:
        (value,) = t.bind(spec)
        # Ibis moves a value off a table that t was made from, and turns a mean into a window.
        summarises = value.op().find((ops.Reduction, ops.Analytic), filter=ops.Value)
        if summarises or value.op().relations - {t.op()}:
            name = label(value)
            (moved,) = t.select(value=value).op().values.values()
            value = (
                moved.to_expr() if label(moved.to_expr()) == name else moved.to_expr().name(name)
            )
    except (IbisError, AttributeError, TypeError, ValueError) as error:
        raise InputError(f"The {role} expression does not fit this table: {error}") from None
    return in_own_zone(value)


def moved_to(t: ir.Table, value: ir.Value, role: str) -> ir.Value:
    """The same expression on the columns of ``t`` that have the same names."""
    op = value.op()
    own = [f for f in op.find_topmost(ops.Field) if f.rel in op.relations]
    moved = {
        f: (field(t, f.name) if f.name in t.schema() else column(t, f.name, role)).op() for f in own
    }
    return op.replace(moved, filter=ops.Value).to_expr()


def stands_for(t: ir.Table, source: ir.Table) -> ir.Table:
    """Let expressions on ``source`` fit ``t``, which has all its columns under the same names."""
    _sources[id(t.op())] = source
    weakref.finalize(t.op(), _sources.pop, id(t.op()), None)
    return t


def _users_table(t: ir.Table, value: ir.Value) -> ir.Table | None:
    """The table that ``t`` stands for, unless ``value`` was written on ``t`` or a later one."""
    rel = t.op()
    while not value.op().relations & {rel}:
        for source in (_sources.get(id(rel)), written.narrow(rel.to_expr())):
            if source is not None:
                return source
        if not isinstance(rel, ops.Filter | ops.Project):
            break
        rel = rel.parent
    return None


def field(t: ir.Table, name: str) -> ir.Value:
    """``t[name]``, without the time that Ibis spends on a wide table."""
    return ops.Field(t.op(), name).to_expr()


def resolve(t: ir.Table, features: Any, role: str = "feature") -> list[ir.Value]:
    """The columns of a list argument, which must have different names."""
    values = [column(t, spec, role) for spec in as_list(features)]
    names = Counter(map(label, values))
    if twice := [name for name, count in names.items() if count > 1]:
        raise InputError(
            f"More than one {role} is called {listing(twice)}. List each column once, and give "
            "an expression its own name with .name()."
        )
    return values


def numeric(t: ir.Table, spec: Column | None, role: str) -> ir.Value:
    """Resolve a column that must hold numbers or flags."""
    value = column(t, spec, role)
    if not is_number(value):
        raise InputError(f"The {role} {label(value)!r} must be numeric, but is {value.type()}.")
    return value


def is_number(value: ir.Value) -> bool:
    """Whether ``value`` holds numbers or flags."""
    return value.type().is_numeric() or value.type().is_boolean()


def label(value: ir.Value) -> str:
    """What to call a column or an expression in results and messages."""
    op = value.op()
    if isinstance(op, ops.Field | ops.Alias):
        return op.name
    used = {found.name for found in op.find_topmost(ops.Field)}
    return used.pop() if len(used) == 1 else "expression"


def values_of(value: ir.Value, given: Any, argument: str) -> list[Any]:
    """Read the values in an argument such as ``event`` as the type of their column."""
    values = []
    for item in as_list(given):
        try:
            values.append(literals.coerce(item, value.type()))
        except (ValueError, TypeError, NotImplementedError):
            raise InputError(
                f"{argument} has {item!r}, which the {value.type()} column "
                f"{label(value)!r} cannot hold."
            ) from None
    return values


def groups(t: ir.Table, by: Groups) -> list[ir.Value]:
    """Resolve ``by``."""
    found = [column(t, spec, "by") for spec in as_list(by)]
    for value in found:
        kind = value.type()
        if not (is_number(value) or kind.is_string() or kind.is_date() or kind.is_timestamp()):
            raise InputError(f"Cannot group by {label(value)!r}, which is {kind}. Cast it to text.")
    return found


def is_group(groups: Sequence[ir.Value], values: Sequence[Any]) -> ir.Value:
    """Whether a row is in the group that has these values, with None for NULL."""
    tests = []
    for group, value in zip(groups, values, strict=True):
        own = portable.clean(group)
        if value is not None:
            value = literals.constant(values_of(group, [value], "by")[0], group.type())
        tests.append(own.isnull() if value is None else own == value)
    return ibis.and_(*tests)


def group_keys(count: int) -> list[str]:
    """The internal names of the groups. Users' names never reach past the first step."""
    return [f"group_{i + 1}" for i in range(count)]


def group_names(labels: Sequence[str], others: Sequence[str]) -> dict[str, str]:
    """Map internal group names to output names; one that clashes gets the suffix ``_group``."""
    names: dict[str, str] = {}
    for key, name in zip(group_keys(len(labels)), labels, strict=True):
        names[key] = unused_name(name, [*others, *names.values()], "_group")
    return names


def with_group_names(
    t: ir.Table, labels: Sequence[str], order: Sequence[str | Callable[[ir.Table], ir.Value]] = ()
) -> ir.Table:
    """Finish a lazy result: give the groups their names, and sort."""
    keys = group_keys(len(labels))
    others = [name for name in t.columns if name not in keys]
    t = portable.step("unsorted", t) if keys or order else t
    names = group_names(labels, others)
    t = t.select(*[t[key].name(names[key]) for key in keys], *others)
    sort = [*names.values(), *order]
    return t.order_by(sort) if sort else t


def add_columns(
    t: ir.Table, added: dict[str, ir.Value], prefix: str = "", own: Sequence[str] = ()
) -> ir.Table:
    """Add columns to the user's ``own``, by default all of ``t``, refusing to replace any."""
    if not isinstance(prefix, str):
        raise InputError(f"prefix must be text, not {prefix!r}.")
    kept = {name: written.twin(t, name, "text") for name in own or written.own_columns(t)}
    kept = {name: field(t, name) if x is None else x for name, x in kept.items()}
    existing = {name.casefold(): name for name in kept}
    added = {prefix + name: x for name, x in added.items()}
    for name in added:
        if name.casefold() in existing:
            raise ClashError(existing[name.casefold()], unused_name("new", [prefix[:-1]]) + "_")
    return portable.project(t, kept | added)


def columns_used(values: Iterable[ir.Value]) -> set[str]:
    """The names of the columns that some expressions read."""
    return {found.name for value in values for found in value.op().find_topmost(ops.Field)}
