"""PostgreSQL."""

from __future__ import annotations

from typing import Any

from sqlscore.engine.dialects.base import INVISIBLE, Dialect, Rows
from sqlscore.engine.portable import FENCE_MARK
from sqlscore.engine.streaming import stream_row_steps


class Postgres(Dialect):
    name = ibis_name = "postgres"
    schemes, driver = ("postgres", "postgresql"), "psycopg"
    one_at_a_time = True

    def rows(self, backend: Any, sql: str) -> Rows:
        # Inside a user's transaction this is a savepoint, so a failure loses none of their work.
        with backend.con.transaction(), backend.con.cursor() as cursor:
            return cursor.execute(sql).fetchall()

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

    def string(self, text: str) -> str:
        text = text.translate(str.maketrans({"\\": "\\\\", "'": "''", **INVISIBLE}))
        # E'...' means the same whatever standard_conforming_strings is set to.
        return "E" * ("\\" in text) + f"'{text}'"


DIALECT = Postgres()
