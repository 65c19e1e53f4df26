"""The real driver, against a stand-in for Snowflake's API on fakesnow. It is not Snowflake.

DuckDB is underneath, so every statement is also inspected for Snowflake's own arithmetic.
"""

import base64
import re
import uuid
from contextlib import contextmanager
from functools import partialmethod
from unittest import mock

import ibis
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import sqlglot
from fakesnow import transforms
from fakesnow.arrow import to_ipc, to_sf
from fakesnow.instance import FakeSnow
from fakesnow.rowtype import describe_as_rowtype

import sqlscore as ss
from sqlscore.sources.opening import connection
from tests.engines import snowflake_rules
from tests.engines.base import Engine, History
from tests.engines.loopback import StandIn

_UNIFORM = "UNIFORM(TO_DOUBLE(0.0), TO_DOUBLE(1.0), RANDOM())"
_IN_PLACE = partialmethod(sqlglot.exp.Expression.transform, copy=False)
_TRAVEL = re.compile(r'"(\w+)" AT \(TIMESTAMP => CAST\(\'([^\']+)\' AS TIMESTAMP_TZ\)\)')
_NAME = r'(?:"RISK"\.)?(?:"PUBLIC"\.)?"(\w+)"'
# Arrow's type as it is sent, and its names in DuckDB and in Snowflake
_KINDS = [
    (pa.types.is_boolean, pa.bool_(), "BOOLEAN", "BOOLEAN"),
    (pa.types.is_integer, pa.int64(), "BIGINT", "NUMBER(38,0)"),
    (pa.types.is_floating, pa.float64(), "DOUBLE", "FLOAT"),
    (pa.types.is_date, pa.date32(), "DATE", "DATE"),
    (
        pa.types.is_decimal,
        None,
        "DECIMAL({0.precision},{0.scale})",
        "NUMBER({0.precision},{0.scale})",
    ),
    (
        lambda t: getattr(t, "tz", None),
        pa.timestamp("us", "UTC"),
        "TIMESTAMP WITH TIME ZONE",
        "TIMESTAMP_TZ(9)",
    ),
    (pa.types.is_timestamp, pa.timestamp("us"), "TIMESTAMP", "TIMESTAMP_NTZ(9)"),
    (lambda _: True, pa.string(), "VARCHAR", "VARCHAR(16777216)"),
]


def _as_snowflake(arrow):
    """A table in Snowflake's few types, with each column's type in DuckDB's words and its own."""
    fields, duck, own = [], {}, {}
    for name, kind in zip(arrow.column_names, arrow.schema.types, strict=True):
        _, sent, *names = next(known for known in _KINDS if known[0](kind))
        fields.append((name, sent or kind))
        duck[name], own[name] = (text.format(kind) for text in names)
    return arrow.cast(pa.schema(fields)).combine_chunks(), duck, own


def _with_nulls(sent, arrow):
    """fakesnow sends a NULL timestamp as the first day of 1970."""
    pairs = zip(sent.columns, arrow.columns, strict=True)
    columns = [pc.if_else(own.is_null(), pa.scalar(None, x.type), x) for x, own in pairs]
    return pa.Table.from_arrays(columns, schema=sent.schema).combine_chunks()


class Snowflake(Engine, StandIn):
    name = "snowflake"

    def __init__(self):
        super().__init__()
        self.fake, self.history = FakeSnow().connect("RISK", "PUBLIC"), History()
        self.schemas, self.types, self.views = {}, {}, set()  # types: of tables and of results
        self.passwords = {"reader": "correct-horse"}

    def url(self, settings="", login="reader:correct-horse"):
        here = f"host=127.0.0.1&port={self.port}&protocol=http"
        return f"snowflake://{login}@bank-risk/RISK/PUBLIC?{here}{settings}"

    def load(self, name, arrow):
        """The table's name is upper case, as Snowflake stores an unquoted one."""
        name, duck = name.upper(), self.fake._duck_conn
        arrow, _, self.types[name] = _as_snowflake(arrow)
        with self.one_at_a_time:
            duck.register("incoming", arrow)
            for stored in (name, self.history.write(name)):
                duck.execute(f'CREATE OR REPLACE TABLE RISK.PUBLIC."{stored}" AS FROM incoming')
                self.schemas[stored] = ibis.Schema.from_pyarrow(arrow.schema)
            duck.unregister("incoming")
        return ss.table(self.backend, name)

    def run(self, sql):
        cursor = self.backend.raw_sql(sql)
        names = [c.name.lower() if c.name.isupper() else c.name for c in cursor.description]
        return pd.DataFrame(cursor.fetchall(), columns=names)

    def answer(self, request):
        try:
            if request.path == "/session/v1/login-request":
                data = self._login(request.json["data"])
            elif request.path == "/session/authenticator-request":
                data = {"ssoUrl": f"http://127.0.0.1:{self.port}/sso", "proofKey": "proof"}
            elif request.path == "/queries/v1/query-request":
                data = self._query(request.json["sqlText"])
            else:
                data = {}
        except Exception as error:
            return 200, {"success": False, "code": "002003", "message": str(error), "data": {}}
        return 200, {"success": True, "data": data}

    def _login(self, given):
        user, password = given["LOGIN_NAME"], given.get("PASSWORD")
        if "TOKEN" not in given and self.passwords.get(user) != password:
            raise PermissionError(f"Incorrect username or password: {user}, {password}.")
        return {
            "token": "session",
            "masterToken": "master",
            "parameters": [{"name": "AUTOCOMMIT", "value": True}],
            "sessionInfo": {"databaseName": "RISK", "schemaName": "PUBLIC"},
        }

    def _query(self, sql):
        self.starting(sql)
        name = str(uuid.uuid4())
        arrow, duck, self.types[name] = _as_snowflake(self._rows(sql))
        kinds = describe_as_rowtype([(*column, *[None] * 4) for column in duck.items()])
        sent = to_ipc(_with_nulls(to_sf(arrow, kinds), arrow)) if len(arrow) else b""
        return {
            "queryId": name,
            "rowtype": kinds,
            "total": len(arrow),
            "queryResultFormat": "arrow",
            "rowsetBase64": base64.b64encode(sent).decode(),
        }

    def _rows(self, sql):
        if sql == "SELECT CURRENT_TIMESTAMP(), CURRENT_TRANSACTION()":
            return pa.table({"now": [self.history.now()], "transaction": [None]})
        if found := re.fullmatch(rf"DESCRIBE (?:TABLE {_NAME}|RESULT '(.*)')", sql):
            types = self.types[found[1] or found[2]]
            return pa.table({"name": list(types), "type": list(types.values())})
        if sql.startswith("DESCRIBE"):  # fakesnow would ignore the case of the name
            raise LookupError("Object does not exist or not authorized.")
        if found := re.fullmatch(rf"SELECT SYSTEM\$LAST_CHANGE_COMMIT_TIME\('{_NAME}'\)", sql):
            return pa.table({"time": [len(self.history.writes[found[1]])]})
        if found := re.fullmatch(r'SHOW (TABLES|VIEWS)( IN ("RISK"\.)?"PUBLIC")?', sql):
            names = [n for n in self.history.writes if (n in self.views) == (found[1] == "VIEWS")]
            return pa.table({"created_on": [None] * len(names), "name": names})
        sql = _TRAVEL.sub(self._as_it_was, sql)
        if sql.lstrip().startswith(("WITH", "SELECT", "--")):
            snowflake_rules.check(sql, self.schemas)
        sql = sql.replace(_UNIFORM, "(HASH(UUID_STRING()) % 1000 / 1000)")  # fakesnow's overflows
        # fakesnow copies the whole statement for each of its 70 rewrites, which takes seconds.
        with self.one_at_a_time, mock.patch.object(sqlglot.exp.Expression, "transform", _IN_PLACE):
            return self.fake.cursor().execute(sql)._arrow_table

    def _as_it_was(self, found):
        if found[1] in self.views:
            raise ValueError("Time travel is not supported for a view.")
        return f'"{self.history.state(*found.groups())}"'


@contextmanager
def start():
    engine = Snowflake()
    # fakesnow's rewrite of TRIM loses the characters to remove.
    with engine.serving(), mock.patch.object(transforms, "trim_cast_varchar", lambda node: node):
        engine.backend = connection(engine.url())
        with engine.backend.con:
            yield engine
