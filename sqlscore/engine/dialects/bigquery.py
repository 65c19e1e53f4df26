"""BigQuery."""

from __future__ import annotations

from typing import Any

import ibis.expr.datatypes as dt
import ibis.expr.operations as ops
import ibis.expr.types as ir

from sqlscore.engine.dialects.base import Dialect, Rows


class BigQuery(Dialect):
    name = ibis_name = "bigquery"
    schemes, driver = ("bigquery",), "google.cloud.bigquery"
    distributed = True

    def rows(self, backend: Any, sql: str) -> Rows:
        return [tuple(row) for row in backend.raw_sql(sql)]

    def mend_expression(self, t: ir.Table) -> ir.Table:
        """It cannot partition by a float. In ZetaSQL, a double's text tells all doubles apart."""

        def rewrite(node: Any, changed: dict[str, Any] | None) -> Any:
            node = node.__recreate__(changed) if changed else node
            keys = node.group_by if isinstance(node, ops.WindowFunction) else ()
            if not any(key.dtype.is_floating() for key in keys):
                return node
            texts = [ops.Cast(key, dt.string) if key.dtype.is_floating() else key for key in keys]
            return node.copy(group_by=texts)

        return t.op().replace(rewrite).to_expr()


DIALECT = BigQuery()
