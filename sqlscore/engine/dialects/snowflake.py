"""Snowflake."""

from __future__ import annotations

from contextlib import closing
from typing import Any

import ibis

from sqlscore.engine.dialects.base import Dialect, Rows


class Snowflake(Dialect):
    name = ibis_name = "snowflake"
    schemes, driver = ("snowflake",), "snowflake.connector"
    distributed = folds_upward = True

    def connect(self, url: str) -> Any:
        # By default Ibis creates a database of helper functions.
        return ibis.connect(f"snowflake://{url.partition('://')[2]}", create_object_udfs=False)

    def rows(self, backend: Any, sql: str) -> Rows:
        with closing(backend.raw_sql(sql)) as cursor:
            return cursor.fetchall()

    def string(self, text: str) -> str:
        """The emulator that the tests run on does not read a Unicode escape."""
        first, *rest = (Dialect.string(self, piece) for piece in text.split("\u00a0"))
        more = "".join(f" || CHR(160) || {piece}".removesuffix(" || ''") for piece in rest)
        return f"({first}{more})" if rest else first


DIALECT = Snowflake()
