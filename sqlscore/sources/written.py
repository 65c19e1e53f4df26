"""A file's columns as they were written, in hidden columns beside the types that were guessed.

A guess depends on the other rows of the file, and a row's score must not. There are two forms:

- ``"text"``: the cell, trimmed and in NFC. It is NULL only if blank or named in ``na=``.
- ``"number"``: the same, with each number respelt so that a cast reads it. Words stay.
"""

from __future__ import annotations

import itertools
import threading
import weakref
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import ibis.expr.datatypes as dt
import ibis.expr.operations as ops
import ibis.expr.types as ir

from sqlscore.sources.origins import HIDDEN_MARK, Wanted, hidden_name, origin_of, record, traced

FORMS = ("text", "number")
_COPIES_KEPT = 2  # each is as large as the table

_aliases = itertools.count(1)
_narrow: dict[int, ir.Table] = {}
_rereading = threading.Lock()


def widened(t: ir.Table, wanted: Iterable[tuple[str, str]]) -> ir.Table:
    """``t`` with a hidden column for each wanted (name, form) that was read from such a file."""
    needed = frozenset(
        (name, form)
        for name, form in wanted
        if _is_written(t.op(), name) and twin(t, name, form) is None
    )
    if not needed:
        return t
    wide = _widen(t.op(), needed)
    # A node of its own, since one that the cache holds would keep both tables for ever.
    wide = ops.Project(wide, wide.fields)
    before = narrow(t)
    _narrow[id(wide)] = t if before is None else before
    weakref.finalize(wide, _narrow.pop, id(wide))
    return wide.to_expr()


def twin(t: ir.Table, name: str, form: str) -> ir.Value | None:
    """The hidden column that holds ``name`` in this form, if ``t`` has it."""
    rel, hidden = t.op(), hidden_name(name, form)
    if hidden not in rel.schema or name not in rel.schema:
        return None
    # The name may since have been given to other values.
    expected = [
        (source[0], hidden_name(source[1], form)) if source and _can_reread(source) else None
        for source in traced(rel, name)
    ]
    fits = any(expected) and list(filter(None, expected)) == list(filter(None, traced(rel, hidden)))
    return ops.Field(rel, hidden).to_expr() if fits else None


def own_columns(t: ir.Table) -> tuple[str, ...]:
    """The names of the columns that are not hidden."""
    return tuple(name for name in t.columns if not name.startswith(HIDDEN_MARK))


def narrow(t: ir.Table) -> ir.Table | None:
    """The table that `widened` made ``t`` from."""
    return _narrow.get(id(t.op()))


def _can_reread(source: tuple[Any, str]) -> bool:
    return origin_of(source[0]).reread is not None


def _is_written(rel: Any, name: str) -> bool:
    return any(source and _can_reread(source) for source in traced(rel, name))


def _widen(rel: Any, wanted: Wanted) -> Any:
    if isinstance(rel, ops.DatabaseTable):
        return _reread(rel, wanted)
    if isinstance(rel, ops.Union):
        return ops.Union(_branch(rel.left, wanted), _branch(rel.right, wanted), distinct=False)
    if isinstance(rel, ops.Project | ops.JoinChain):
        return _selection(rel, wanted)
    parent = _widen(rel.parent, wanted)
    if isinstance(rel, ops.DropColumns):
        dropped = rel.columns_to_drop - {hidden_name(*pair) for pair in wanted}
        return ops.DropColumns(parent, dropped) if dropped else parent
    if isinstance(rel, ops.AliasedRelation):  # one statement may hold both
        return rel.copy(parent=parent, name=f"{rel.name}_{next(_aliases)}")
    return rel.replace({rel.parent: parent})


def _selection(rel: Any, wanted: Wanted) -> Any:
    asked: dict[Any, set[tuple[str, str]]] = defaultdict(set)
    for name, form in wanted:
        asked[rel.values[name].rel].add((rel.values[name].name, form))
    parents = {parent: _widen(parent, frozenset(pairs)) for parent, pairs in asked.items()}
    moved = rel.replace(parents)
    hidden = {}
    for name, form in sorted(wanted):
        source = moved.values[name]
        hidden[hidden_name(name, form)] = ops.Field(source.rel, hidden_name(source.name, form))
    return moved.copy(values={**moved.values, **hidden})


def _branch(rel: Any, wanted: Wanted) -> Any:
    """One side of a union. What did not come from a file is written as its type prints it."""
    written = frozenset(pair for pair in wanted if _is_written(rel, pair[0]))
    wide = _widen(rel, written) if written else rel
    values = {name: ops.Field(wide, name) for name in rel.schema}
    for name, form in sorted(wanted):
        hidden = hidden_name(name, form)
        is_there = (name, form) in written
        values[hidden] = ops.Field(wide, hidden) if is_there else ops.Cast(values[name], dt.string)
    return ops.Project(wide, values)


def _reread(stored: Any, wanted: Wanted) -> Any:
    pairs = itertools.product(stored.schema.names, FORMS)
    present = {pair for pair in pairs if hidden_name(*pair) in stored.schema}
    if wanted <= present:
        return stored
    origin, wanted = origin_of(stored), wanted | present
    assert origin.reread is not None
    with _rereading:
        if wanted not in origin.copies:
            for old in list(origin.copies)[: 1 - _COPIES_KEPT]:
                del origin.copies[old]
            origin.copies[wanted] = record(origin.reread(wanted), replace(origin, copies={})).op()
        return origin.copies[wanted]
