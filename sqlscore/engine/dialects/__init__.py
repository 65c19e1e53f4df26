"""The supported engines. Each module here holds all that is peculiar to one, as its ``DIALECT``."""

from __future__ import annotations

import pkgutil
from functools import cache
from importlib import import_module
from typing import Any

import ibis.expr.operations as ops
import ibis.expr.types as ir

from sqlscore.arguments import listing, one_of
from sqlscore.engine.dialects.base import Dialect
from sqlscore.errors import InputError
from sqlscore.sources import local

__all__ = ["Dialect", "backend_of", "dialect_of", "every", "is_bound", "named", "of_backend"]

_ROWS = (ops.Relation, ops.JoinLink)  # looking at values too would be slow on a wide table


@cache
def every() -> dict[str, Dialect]:
    """Each dialect by its name."""
    names = (module.name for module in pkgutil.iter_modules(__path__) if module.name != "base")
    return {name: import_module(f"{__name__}.{name}").DIALECT for name in names}


def named(name: str) -> Dialect:
    """Look a dialect up by the name that users give, or by a scheme of its URLs."""
    found = [dialect for dialect in every().values() if name in dialect.schemes]
    return found[0] if found else every()[one_of("dialect", name, list(every()))]


def is_bound(t: ir.Table) -> bool:
    """Whether ``t`` has rows somewhere, and is not only a schema."""
    return not t.op().find(ops.UnboundTable, filter=_ROWS)


def backend_of(t: ir.Table) -> Any:
    """The connection that holds ``t``."""
    leaves = t.op().find((ops.UnboundTable, ops.DatabaseTable, ops.SQLQueryResult), filter=_ROWS)
    if any(isinstance(leaf, ops.UnboundTable) for leaf in leaves):
        raise InputError(
            "This table has a schema but no connection. Open it with ss.table, or build the "
            "statement with ss.query and ss.to_sql."
        )
    backends = list({id(leaf.source): leaf.source for leaf in leaves}.values())
    if len(backends) > 1:
        raise InputError("This table joins data from several connections, so none can run it.")
    return backends[0] if backends else local.backend()


def dialect_of(t: ir.Table) -> Dialect:
    """The dialect of the connection that holds ``t``."""
    return of_backend(backend_of(t))


def of_backend(backend: Any) -> Dialect:
    """The dialect of a connection."""
    name = backend.name
    for dialect in every().values():
        if dialect.ibis_name == name:
            return dialect
    raise InputError(
        f"sqlscore's numbers are not tested on {name}. Use {listing(every(), last='or')}."
    )
