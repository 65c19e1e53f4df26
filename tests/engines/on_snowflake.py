"""Snowflake's driver path on fakesnow. DuckDB is underneath, so its arithmetic is not Snowflake's.

Every statement that sqlscore sends is therefore also inspected for that arithmetic.
"""

from contextlib import contextmanager
from functools import partialmethod
from unittest import mock

import fakesnow
import ibis
import pandas as pd
import pyarrow as pa
import sqlglot
from fakesnow import transforms

from tests.engines import snowflake_rules
from tests.engines.base import Engine

_UNIFORM = "UNIFORM(TO_DOUBLE(0.0), TO_DOUBLE(1.0), RANDOM())"
_IN_PLACE = partialmethod(sqlglot.exp.Expression.transform, copy=False)


class Snowflake(Engine):
    name = "snowflake"

    def __init__(self):
        self.backend = ibis.snowflake.connect(
            database="RISK", schema="PUBLIC", create_object_udfs=False
        )
        self.schemas, self.send = {}, self.backend.raw_sql
        self.backend.raw_sql = self._inspected

    def _inspected(self, sql, **settings):
        if isinstance(sql, str) and sql.lstrip().startswith(("WITH", "SELECT", "--")):
            snowflake_rules.check(sql, self.schemas)
        if isinstance(sql, str):  # fakesnow's RANDOM overflows inside a CTE
            sql = sql.replace(_UNIFORM, "(HASH(UUID_STRING()) % 1000 / 1000)")
        # fakesnow copies the whole statement for each of its 70 rewrites, which takes seconds.
        with mock.patch.object(sqlglot.exp.Expression, "transform", _IN_PLACE):
            return self.send(sql, **settings)

    def load(self, name, arrow):
        """The table's name is upper case, as Snowflake stores an unquoted one."""
        name, duck = name.upper(), self.backend.con._duck_conn
        # Snowflake has one float type and one integer type.
        types = [pa.float64() if pa.types.is_floating(t) else t for t in arrow.schema.types]
        types = [pa.int64() if pa.types.is_integer(t) else t for t in types]
        duck.register(
            "incoming", arrow.cast(pa.schema(zip(arrow.column_names, types, strict=True)))
        )
        duck.execute(f'CREATE OR REPLACE TABLE RISK.PUBLIC."{name}" AS FROM incoming')
        duck.unregister("incoming")
        self.schemas[name] = ibis.Schema.from_pyarrow(arrow.schema)
        return ibis.expr.operations.DatabaseTable(name, self.schemas[name], self.backend).to_expr()

    def run(self, sql):
        cursor = self._inspected(sql)
        names = [c.name.lower() if c.name.isupper() else c.name for c in cursor.description]
        return pd.DataFrame(cursor.fetchall(), columns=names)


@contextmanager
def start():
    # fakesnow's rewrite of TRIM loses the characters to remove.
    whole_trim = mock.patch.object(transforms, "trim_cast_varchar", lambda node: node)
    with fakesnow.patch(nop_regexes=["^ALTER SESSION"]), whole_trim:
        yield Snowflake()
