"""What is known of the file or frame behind a local table, and which columns come from it."""

from __future__ import annotations

import weakref
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import ibis.expr.operations as ops
import ibis.expr.types as ir

# Relations that choose or order the rows of their parent, and leave its values alone.
PASSING = (
    ops.Filter,
    ops.Sort,
    ops.Limit,
    ops.DropColumns,
    ops.DropNull,
    ops.Sample,
    ops.AliasedRelation,
    ops.Reference,
)
HIDDEN_MARK = "__written_"

Wanted = frozenset[tuple[str, str]]  # pairs of a column's name and a form, "text" or "number"


@dataclass(frozen=True)
class Declared:
    """What a frame or file says of a column beyond its type.

    ``order`` holds the categories of an ordered categorical, as values of the column.
    """

    categorical: bool = False
    order: tuple[Any, ...] = ()
    zone: str | None = None
    is_index: bool = False
    # The decimal mark that a text file's numbers were read with, and whether both would fit.
    decimal: str | None = None
    mark_is_guess: bool = False


@dataclass(frozen=True)
class Origin:
    """``reread`` opens the file again with hidden columns; ``copies`` keeps what it gave."""

    columns: Mapping[str, Declared] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    reread: Callable[[Wanted], ir.Table] | None = None
    copies: dict[Wanted, Any] = field(default_factory=dict)
    state: Callable[[], Any] | None = None  # of files that are read where they lie
    rows: int = 0  # of a frame, whose size DuckDB does not know
    # An aggregate that came back from an engine, and what it is a tally of, if it is one.
    is_summary: bool = False
    tallied: Any = None


_origins: weakref.WeakKeyDictionary[Any, Origin] = weakref.WeakKeyDictionary()


def record(t: ir.Table, origin: Origin) -> ir.Table:
    """Note where a local table came from, for as long as the table is in use."""
    _origins[t.op()] = origin
    return t


def origin_of(stored: Any) -> Origin:
    """What was recorded of a stored table. Of a database's own, nothing was."""
    return _origins.get(stored) or Origin()


def hidden_name(name: str, form: str) -> str:
    """The name of the column that holds ``name`` as it was written."""
    return f"{HIDDEN_MARK}{form}_{name}"


def traced(rel: Any, name: str) -> list[tuple[Any, str] | None]:
    """The stored table and column that a column is a copy of, or None for a computed one.

    There is one item for each branch of a union.
    """
    while not isinstance(rel, ops.DatabaseTable):
        if isinstance(rel, ops.Union) and not rel.distinct:
            return traced(rel.left, name) + traced(rel.right, name)
        if isinstance(rel, PASSING):
            rel = rel.parent
        elif isinstance(rel, ops.Project | ops.JoinChain) and isinstance(
            value := rel.values[name], ops.Field
        ):
            rel, name = value.rel, value.name
        else:
            return [None]
    return [(rel, name)]
