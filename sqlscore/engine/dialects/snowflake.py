"""Snowflake."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from contextlib import closing
from typing import Any

import ibis
import ibis.expr.datatypes as dt
import ibis.expr.operations as ops
import ibis.expr.types as ir
import sqlglot as sg
import sqlglot.expressions as sge

from sqlscore.arguments import as_list
from sqlscore.engine.controls import DEFAULT_LABEL, Controls
from sqlscore.engine.dialects.base import Answer, Dialect
from sqlscore.errors import InputError
from sqlscore.sources.urls import Url, as_flag


class Snowflake(Dialect):
    name = ibis_name = "snowflake"
    schemes, driver = ("snowflake",), "snowflake.connector"
    driver_classes = r".*\.(Fake)?SnowflakeConnection|snowflake\.snowpark\.session\.Session"
    distributed = folds_upward = True

    def connect(self, url: Url, controls: Controls) -> Any:
        """Not through Ibis, which would create helper functions and force the session to UTC."""
        from snowflake import connector
        from snowflake.connector.connection import DEFAULT_CONFIGURATION

        url.require_known([*DEFAULT_CONFIGURATION, "connection_name", "create_object_udfs"])
        given: dict[str, Any] = {
            "user": url.user,
            "password": url.password,
            "account": url.host,
            "port": url.port,
        }
        given = {name: value for name, value in given.items() if value} | url.places(
            "database", "schema"
        )
        for name, text in url.settings.items():
            if name != "create_object_udfs":  # Ibis's own, which sqlscore has always turned off
                given[name] = _typed(name, text, DEFAULT_CONFIGURATION.get(name, (None, str))[1])
        backend = self.adopt(connector.connect(**given))
        backend._sqlscore_label = DEFAULT_LABEL
        return backend

    def adopt(self, connection: Any) -> Any:
        is_snowpark = type(connection).__name__ == "Session"
        return super().adopt(connection.connection if is_snowpark else connection)

    def tables(self, backend: Any, database: Any = None) -> list[str]:
        place = ".".join(
            sg.to_identifier(part, quoted=True).sql(self.name) for part in as_list(database)
        )
        listed = (f"SHOW {kind}" + f" IN {place}" * bool(place) for kind in ("TABLES", "VIEWS"))
        return [row[1] for statement in listed for row in self.rows(backend, statement)]

    def table(self, backend: Any, name: str, database: Any = None) -> ir.Table:
        place = dict(zip(["database", "catalog"], reversed(as_list(database)), strict=False))
        table = ops.DatabaseTable(name, ibis.schema({}), backend, ops.Namespace(**place))
        rows = self.rows(backend, f"DESCRIBE TABLE {self.full_name(table).sql(self.name)}")
        return table.copy(schema=ibis.schema(_types(backend, rows))).to_expr()

    def describe(self, backend: Any, query: str) -> dict[str, Any]:
        with closing(
            self._execute(backend, f"SELECT * FROM ({query}\n) LIMIT 0", self.controls(backend))
        ) as cursor:
            return _types(
                backend, self.rows(backend, f"DESCRIBE RESULT {self.string(cursor.sfqid)}")
            )

    def run(self, backend: Any, sql: str, controls: Controls) -> Answer:
        """The connector itself cancels on Ctrl-C."""
        with closing(self._execute(backend, sql, controls)) as cursor:
            return Answer(cursor.fetchall())

    def _execute(self, backend: Any, sql: str, controls: Controls) -> Any:
        own: dict[str, str] = {}
        if label := controls.label or getattr(backend, "_sqlscore_label", None):
            own["QUERY_TAG"] = label
        if controls.timeout:
            own["STATEMENT_TIMEOUT_IN_SECONDS"] = str(math.ceil(controls.timeout))
        # They hold for this statement alone, so a user's session stays as it was.
        return backend.raw_sql(sql, **({"_statement_params": own} if own else {}))

    def moment(self, backend: Any, table: Any) -> str | None:
        ((now, transaction),) = self.rows(
            backend, "SELECT CURRENT_TIMESTAMP(), CURRENT_TRANSACTION()"
        )
        if transaction:  # Time Travel would not see its rows
            return None
        node, moment = self.full_name(table), now.isoformat(" ")
        self.as_of(node, moment)
        self.rows(backend, f"SELECT 1 FROM {node.sql(self.name)} LIMIT 0")
        return moment

    def as_of(self, node: Any, moment: str) -> None:
        time = sge.Var(this=f"CAST({self.string(moment)} AS TIMESTAMP_TZ)")
        node.set("when", sge.HistoricalData(this="AT", kind="TIMESTAMP", expression=time))

    def version(self, backend: Any, table: Any) -> Any:
        name = self.string(self.full_name(table).sql(self.name))
        return self.rows(backend, f"SELECT SYSTEM$LAST_CHANGE_COMMIT_TIME({name})")

    def double(self, x: float) -> str:
        """A plain number is fixed-point, and how that becomes a double is not documented."""
        digits = repr(x).removesuffix(".0")
        return f"{digits}::DOUBLE" if digits.isdecimal() else f"'{digits}'::DOUBLE"

    def string(self, text: str) -> str:
        """The emulator that the tests run on does not read a Unicode escape."""
        first, *rest = (Dialect.string(self, piece) for piece in text.split("\u00a0"))
        more = "".join(f" || CHR(160) || {piece}".removesuffix(" || ''") for piece in rest)
        return f"({first}{more})" if rest else first


def _typed(name: str, text: str, kinds: Any) -> Any:
    """A setting in the type that the connector takes. To it, the text "false" would be true."""
    kinds = as_list(kinds)
    if bool in kinds:
        return as_flag(name, text)
    if (int in kinds or float in kinds) and re.fullmatch(r"\d+", text):
        return int(text)
    if str not in kinds and name != "private_key":
        raise InputError(
            f"The setting {name!r} cannot be given so in a URL. Pass a connection instead."
        )
    return text


def _types(backend: Any, described: Sequence[Sequence[Any]]) -> dict[str, Any]:
    def read(text: str) -> dt.DataType:
        try:  # Ibis does not know a collated column for text
            return backend.compiler.type_mapper.from_string(re.sub(r" COLLATE .*", "", text))
        except Exception:  # a type that no call uses must not stop the table
            return dt.unknown

    return {name: read(kind) for name, kind, *_ in described}


DIALECT = Snowflake()
