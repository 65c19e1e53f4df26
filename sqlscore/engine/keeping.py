"""Compute costly columns once for a call that reads them many times."""

from __future__ import annotations

import ibis.expr.operations as ops
import ibis.expr.types as ir

from sqlscore.engine.dialects import backend_of
from sqlscore.engine.dialects.base import Answer, cancelled_after
from sqlscore.engine.portable import step
from sqlscore.engine.run import Statement
from sqlscore.sources import local


def is_ours(t: ir.Table) -> bool:
    """Whether ``t`` is in the DuckDB that sqlscore opened for files and frames."""
    return backend_of(t) is local.backend()


def is_costly(t: ir.Table, *values: ir.Value) -> bool:
    """Whether rows are binned or scored on their way to these values."""
    return any(len(c.cases) > 1 for x in (t, *values) for c in x.op().find(ops.SearchedCase))


def kept(name: str, t: ir.Table) -> ir.Table:
    """Store ``t`` in our own DuckDB, which spills past its limit, for as long as it is in use.

    On a user's connection it is a step of each statement, since there we only SELECT.
    """
    if not is_ours(t):
        return step(name, t, fence=True)
    statement, stored = Statement(t, limited=False), []

    def store() -> Answer:
        with cancelled_after(statement.controls.timeout, statement.backend.con.interrupt):
            stored.append(local.define(name, statement.sql, stored=True))
        return Answer([])

    statement.run(statement.sql, store)
    return stored[0]
