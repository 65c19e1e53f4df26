"""The supported engines, and the traits that plans are chosen by."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import ibis.expr.operations as ops
import ibis.expr.types as ir

from sqlscore.arguments import listing, one_of
from sqlscore.errors import InputError
from sqlscore.sources import local


@dataclass(frozen=True)
class Dialect:
    """What the rest of sqlscore may know about an engine."""

    name: str
    ibis_name: str
    # An ordered window with no partition would put all its input on one worker.
    distributed: bool = False
    # In this process: a round trip is free, and a sort beats a large hash aggregate.
    embedded: bool = False


DIALECTS = {
    dialect.name: dialect
    for dialect in (
        Dialect("duckdb", "duckdb", embedded=True),
        Dialect("snowflake", "snowflake", distributed=True),
        Dialect("bigquery", "bigquery", distributed=True),
        Dialect("postgres", "postgres"),
        Dialect("spark", "pyspark", distributed=True),
        Dialect("clickhouse", "clickhouse"),
    )
}


_ROWS = (ops.Relation, ops.JoinLink)  # looking at values too would be slow on a wide table


def named(name: str) -> Dialect:
    """Look a dialect up by the name that users give."""
    name = {"pyspark": "spark", "postgresql": "postgres"}.get(name, name)
    return DIALECTS[one_of("dialect", name, list(DIALECTS))]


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
    for dialect in DIALECTS.values():
        if dialect.ibis_name == name:
            return dialect
    raise InputError(
        f"sqlscore's numbers are not tested on {name}. Use {listing(DIALECTS, last='or')}."
    )
