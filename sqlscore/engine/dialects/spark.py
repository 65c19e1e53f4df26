"""Spark. It substitutes ${name} anywhere in a statement, even inside quotes."""

from __future__ import annotations

from typing import Any

import sqlglot.expressions as sge

from sqlscore.engine.dialects.base import Dialect, Rows
from sqlscore.errors import InputError


class Spark(Dialect):
    name, schemes = "spark", ("spark", "pyspark")
    ibis_name = driver = "pyspark"
    distributed = True

    def rows(self, backend: Any, sql: str) -> Rows:
        return backend.raw_sql(sql).collect()

    def mend_statement(self, tree: Any) -> None:
        for name in (identifier.name for identifier in tree.find_all(sge.Identifier)):
            if "${" in name:
                raise InputError(f"Spark would read part of {name!r} as a variable. Rename it.")

    def string(self, text: str) -> str:
        return super().string(text).replace("${", "$\\u007b")


DIALECT = Spark()
