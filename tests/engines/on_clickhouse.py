"""The real driver and the real engine (chdb), with a stand-in for the HTTP server between them."""

import base64
import re
import tempfile
from contextlib import closing, contextmanager
from pathlib import Path

import pyarrow.parquet as pq
from chdb.session import Session

import sqlscore as ss
from sqlscore.sources.opening import connection
from tests.engines.base import Engine
from tests.engines.loopback import StandIn

# Parameters of the protocol, and not settings of the engine
_PROTOCOL = re.compile(
    r"query|database|session_|wait_end|client_protocol|.*http|.*(in|out)put_f|cast_s"
)


class ClickHouse(Engine, StandIn):
    name = "clickhouse"

    def __init__(self, session, folder):
        super().__init__()
        self.session, self.file = session, Path(folder) / "rows.parquet"
        for statement in ("CREATE DATABASE risk ENGINE = Atomic", "USE risk"):
            self.query(statement)
        self.passwords = {"reader": "correct-horse"}

    def url(self, settings="", login="reader:correct-horse"):
        return f"clickhouse://{login}@127.0.0.1:{self.port}/risk?{settings}"

    def load(self, name, arrow):
        self.file = self.file.with_stem(f"{name}_{id(arrow)}")
        pq.write_table(arrow, self.file)
        self.query(f"DROP TABLE IF EXISTS {name}")
        self.query(f"CREATE TABLE {name} ORDER BY () AS SELECT * FROM file('{self.file}')")
        return ss.table(self.backend, name)

    def query(self, sql, form="TabSeparated"):
        with self.one_at_a_time:
            return self.session.query(sql, form)

    def run(self, sql):
        return self.query(sql, "ArrowTable").to_pandas()

    def answer(self, request):
        login = base64.b64decode(request.headers["Authorization"].split()[1]).decode()
        user, _, password = login.partition(":")
        if self.passwords.get(user) != password:
            return _failure(403, f"Code: 516. {user}: Authentication failed with {password}.")
        text = request.query.get("query", "") + request.body.decode()
        sql, form = re.fullmatch(r"(.*?)(?:\sFORMAT (\w+))?", text, re.DOTALL).groups("TSV")
        self.starting(sql)
        settings = {k: v for k, v in request.query.items() if not _PROTOCOL.match(k)}
        with self.one_at_a_time:
            try:
                for name, value in settings.items():
                    self.query(f"SET {name} = '{value}'")
                return 200, self.query(sql, form).bytes() or b""
            except RuntimeError as error:
                return _failure(500, str(error))
            finally:
                for name in settings:
                    self.query(f"SET {name} = DEFAULT")


def _failure(status, message):
    code = re.search(r"Code: (\d+)", message)[1]
    return status, message.encode(), ("X-ClickHouse-Exception-Code", code)


@contextmanager
def start():
    with tempfile.TemporaryDirectory() as folder, closing(Session(f"{folder}/state")) as session:
        engine = ClickHouse(session, folder)
        with engine.serving():
            engine.backend = connection(engine.url())
            yield engine
