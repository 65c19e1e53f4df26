"""PostgreSQL."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import sqlglot.expressions as sge

from sqlscore.engine.controls import DEFAULT_LABEL, Controls
from sqlscore.engine.dialects.base import INVISIBLE, Answer, Dialect
from sqlscore.engine.portable import FENCE_MARK, FORMULA_STEP, STEP_MARK
from sqlscore.engine.streaming import stream_row_steps
from sqlscore.sources.urls import Url, as_flag


class Postgres(Dialect):
    name = ibis_name = "postgres"
    schemes, driver = ("postgres", "postgresql"), "psycopg"
    driver_classes = r"psycopg\.Connection"
    one_at_a_time = True

    def connect(self, url: Url, controls: Controls) -> Any:
        """The driver refuses a setting that it does not know."""
        import psycopg

        given = {"user": url.user, "password": url.password, "host": url.host, "port": url.port}
        settings: dict[str, Any] = {
            k: v for k, v in (given | url.places("dbname", "schema")).items() if v
        } | url.settings
        if "database" in settings:
            settings["dbname"] = settings.pop("database")
        schema, autocommit = (
            settings.pop("schema", None),
            as_flag("autocommit", str(settings.pop("autocommit", True))),
        )
        settings.setdefault("application_name", DEFAULT_LABEL)
        backend = self.adopt(psycopg.connect(autocommit=autocommit, **settings))
        if schema:
            with backend.con.transaction():
                backend.con.execute("SELECT set_config('search_path', %s, false)", [schema])
        return backend

    def run(self, backend: Any, sql: str, controls: Controls) -> Answer:
        from psycopg.rows import tuple_row

        con = backend.con
        # Inside a user's transaction this is a savepoint, so a failure loses none of their work,
        # and rolling it back takes our time-out away again.
        with con.transaction(force_rollback=True), con.cursor(row_factory=tuple_row) as cursor:
            if controls.timeout:
                cursor.execute(
                    f"SET LOCAL statement_timeout = {math.ceil(controls.timeout * 1000)}"
                )
            label = f"/* {controls.label} */ " if controls.label else ""
            try:
                return Answer(cursor.execute(label + sql).fetchall())
            except KeyboardInterrupt:  # which may leave the cancelled statement's answer unread
                con.cancel()
                while con.pgconn.get_result():
                    pass
                raise

    @contextmanager
    def transaction(self, backend: Any) -> Iterator[None]:
        con = backend.con
        with self.turn(backend):
            if con.info.transaction_status.name != "IDLE":  # the user's own, which we cannot change
                yield
                return
            with con.transaction(force_rollback=True):
                con.execute("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY")
                yield

    def describe(self, backend: Any, query: str) -> dict[str, Any]:
        """Ibis would create a view."""
        with backend.con.transaction(), backend.con.cursor() as cursor:
            cursor.execute(f"SELECT * FROM ({query}) AS described LIMIT 0")
            oids = {column.name: column.type_code for column in cursor.description}
            name_of = "SELECT format_type(%s, NULL)"
            types = {oid: cursor.execute(name_of, [oid]).fetchone()[0] for oid in {*oids.values()}}
        mapper = backend.compiler.type_mapper
        return {name: mapper.from_string(types[oid]) for name, oid in oids.items()}

    def rough_rows(self, backend: Any, select: str) -> float:
        return self.rows(backend, f"EXPLAIN (FORMAT json) {select}")[0][0][0]["Plan"]["Plan Rows"]

    def mend_statement(self, tree: Any) -> None:
        stream_row_steps(tree)
        # Otherwise a CTE's expressions are pasted into every use, and the work multiplies.
        for cte in (cte for cte in tree.ctes if cte.alias.endswith(FENCE_MARK)):
            cte.this.offset(0, copy=False)
            if cte.alias.startswith(FORMULA_STEP + STEP_MARK):
                _flush_tiny_values(cte.this)

    def converts_exactly(self, digits: str) -> bool:
        """It converts a NUMERIC through its text."""
        return True

    def string(self, text: str) -> str:
        text = text.translate(str.maketrans({"\\": "\\\\", "'": "''", **INVISIBLE}))
        # E'...' means the same whatever standard_conforming_strings is set to.
        return "E" * ("\\" in text) + f"'{text}'"


def _flush_tiny_values(select: Any) -> None:
    """It refuses to underflow. Adding and taking 1e-104 makes 0 of what could in a product."""
    for x in list(select.find_all(sge.Mul, sge.Div, sge.Exp)):
        tiny, whole = sge.cast(sge.convert("1e-104"), "double"), sge.Paren()
        x.replace(whole)
        whole.set("this", sge.Sub(this=sge.Add(this=x, expression=tiny), expression=tiny.copy()))


DIALECT = Postgres()
