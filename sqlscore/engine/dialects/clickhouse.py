"""ClickHouse."""

from __future__ import annotations

import math
import uuid
from contextlib import suppress
from typing import Any

import ibis.expr.operations as ops
import sqlglot.expressions as sge

from sqlscore.engine.controls import DEFAULT_LABEL, Controls
from sqlscore.engine.dialects.base import Answer, Dialect
from sqlscore.engine.text import PADDING, Md5, Trim
from sqlscore.sources.urls import Url, as_flag


class ClickHouse(Dialect):
    name = ibis_name = "clickhouse"
    schemes, driver = ("clickhouse",), "clickhouse_connect"
    driver_classes = r"clickhouse_connect\.driver\.client\.Client"
    caps_bytes = True
    statement_bytes = 2**18
    one_at_a_time = aliases_hide = True

    def connect(self, url: Url, controls: Controls) -> Any:
        """A setting that is not the driver's goes to the server, which refuses what it lacks."""
        import clickhouse_connect

        rest = dict(url.settings)
        secure = as_flag("secure", rest.pop("secure", str(url.port in (443, 8443))))
        given: dict[str, Any] = {
            "username": url.user or rest.pop("user", "default"),
            **url.places("database"),
        }
        given["password"] = url.password or rest.pop("password", "")
        client = clickhouse_connect.get_client(
            host=url.host or "localhost",
            port=url.port or (443 if secure else 8123),
            secure=secure,
            generic_args={
                "client_name": DEFAULT_LABEL,
                "compress": rest.pop("compression", True),
                **rest,
            },
            **given,
        )
        return self.adopt(client)

    def run(self, backend: Any, sql: str, controls: Controls) -> Answer:
        if not hasattr(backend, "con"):  # an Ibis connection that only runs text
            return Answer(backend.raw_sql(sql).result_rows)
        # Only what is asked for is sent, since a read-only user may change no setting.
        asked = {
            "log_comment": controls.label,
            "max_execution_time": controls.timeout,
            "max_bytes_to_read": controls.max_bytes,
        }
        settings = {"query_id": uuid.uuid4().hex} | {k: v for k, v in asked.items() if v}
        try:
            found = backend.raw_sql(sql, settings=settings, query_formats={"FixedString": "string"})
            return Answer(found.result_rows)
        except KeyboardInterrupt:
            with suppress(Exception):  # in a session of its own, as the first is still busy
                kill = f"KILL QUERY WHERE query_id = '{settings['query_id']}' ASYNC"
                backend.con.command(kill, settings={"session_id": uuid.uuid4().hex})
            raise

    def version(self, backend: Any, table: Any) -> Any:
        """Its size, and the last insert or mutation of a MergeTree table. A merge changes none."""
        place = (
            self.string(table.namespace.database)
            if table.namespace.database
            else "currentDatabase()"
        )
        name = self.string(table.name)
        size = (
            "SELECT any(total_rows), toString(any(uuid)) FROM system.tables "
            f"WHERE database = {place} AND name = {name}"
        )
        parts = (
            "SELECT max(greatest(max_block_number, data_version)) FROM system.parts "
            f"WHERE database = {place} AND table = {name} AND active"
        )
        return self.rows(backend, f"SELECT * FROM ({size}) AS size, ({parts}) AS parts")

    def describe(self, backend: Any, query: str) -> dict[str, Any]:
        """Ibis would create a view."""
        rows = self.rows(backend, f"DESCRIBE ({query})")
        return {name: backend.compiler.type_mapper.from_string(kind) for name, kind, *_ in rows}

    def rough_rows(self, backend: Any, select: str) -> float:
        """It estimates MergeTree tables only."""
        return sum(row[3] for row in self.rows(backend, f"EXPLAIN ESTIMATE {select}"))

    def replacement(self, op: Any, parts: dict[str, Any]) -> Any:
        if isinstance(op, ops.Sign):  # Ibis's fails on infinity
            return _call("sign", parts["arg"])
        if isinstance(
            op, Trim
        ):  # its own removes bytes, not letters, and keeps a FixedString's zeros
            ends = sge.convert(f"^[{PADDING}]+|[{PADDING}]+$")
            return _call(
                "replaceRegexpAll", _call("toString", parts["text"]), ends, sge.convert("")
            )
        if isinstance(op, Md5):
            return _call("lower", _call("hex", _call("MD5", parts["text"])))
        # Its exp and log are approximations, good to about ten digits.
        if isinstance(op, ops.Exp):
            return _call("pow", _call("e"), parts["arg"])
        if isinstance(op, ops.Ln):
            log2 = _call("log2", parts["arg"])
            return sge.Paren(this=sge.Mul(this=log2, expression=sge.convert(math.log(2))))
        return None

    def double(self, x: float) -> str:
        return repr(x)

    def string(self, text: str) -> str:
        """It has escapes for bytes only."""
        pieces = (Dialect.string(self, piece)[1:-1] for piece in text.split("\u00a0"))
        return "'" + "\\xC2\\xA0".join(pieces) + "'"


def _call(name: str, *arguments: Any) -> Any:
    return sge.Anonymous(this=name, expressions=list(arguments))


DIALECT = ClickHouse()
