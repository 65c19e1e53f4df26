"""A call sees one state of its tables: a snapshot where there is one, and else a refusal."""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any, ParamSpec, TypeVar

import ibis.expr.operations as ops
import ibis.expr.types as ir

from sqlscore.errors import InputError, SqlscoreError
from sqlscore.sources.secrets import reporting

Arguments = ParamSpec("Arguments")
Returned = TypeVar("Returned")


@dataclass
class _Call:
    stack: ExitStack
    held: set[int] = field(default_factory=set)  # the connections, by id
    moments: dict[Any, str | None] = field(default_factory=dict)  # at which each table is read
    # For each other table: how to ask for its version, the first answer, and its statements.
    watched: dict[Any, tuple[Callable[[], Any], Any]] = field(default_factory=dict)
    statements: int = 0


_call: ContextVar[_Call | None] = ContextVar("call", default=None)


def steady(call: Callable[Arguments, Returned]) -> Callable[Arguments, Returned]:
    """Mark a public call that may run several statements."""

    @functools.wraps(call)
    def guarded(*given: Arguments.args, **named: Arguments.kwargs) -> Returned:
        with one_state():
            return call(*given, **named)

    return guarded


@contextmanager
def one_state() -> Iterator[None]:
    """Hold the statements of the block to one state of their tables."""
    if _call.get() is not None:
        yield
        return
    with ExitStack() as stack:
        call = _Call(stack)
        stack.callback(_call.reset, _call.set(call))
        yield
        for table, (version, first) in call.watched.items() if call.statements > 1 else ():
            with reporting("Cannot tell whether the table has changed"):
                moved = version() != first
            if moved:
                raise InputError(
                    f"The table changed between two queries: {table.name!r} was written to. Run "
                    "the call again, or on a copy that stays still."
                )


def moments(t: ir.Table, backend: Any, dialect: Any) -> dict[Any, str]:
    """Get ready for a statement on ``t``, and say which tables it must read as of a moment."""
    call = _call.get()
    if call is None:
        return {}
    call.statements += 1
    with reporting(f"{dialect.name} could not run the query"):
        if id(backend) not in call.held:
            call.held.add(id(backend))
            call.stack.callback(lambda: backend)  # or its id could be used again
            call.stack.enter_context(dialect.transaction(backend))
        tables = t.op().find(ops.DatabaseTable, filter=(ops.Relation, ops.JoinLink))
        for table in (table for table in tables if table not in call.moments):
            call.moments[table] = _or_none(dialect.moment, backend, table)
            if call.moments[table] is None and (first := _or_none(dialect.version, backend, table)):
                call.watched[table] = functools.partial(dialect.version, backend, table), first
    return {table: moment for table in tables if (moment := call.moments[table])}


def _or_none(ask: Callable[..., Any], *given: Any) -> Any:
    """A view, or a table with no history, or a role with few rights, gives an error."""
    try:
        return ask(*given)
    except SqlscoreError:
        raise
    except Exception:
        return None
