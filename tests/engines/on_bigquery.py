"""The real driver, against a stand-in for BigQuery's REST API on ZetaSQL. It is not BigQuery."""

import datetime
import re
from contextlib import contextmanager
from unittest import mock

import pandas as pd
from google.auth.credentials import AnonymousCredentials

import sqlscore as ss
from sqlscore.sources.opening import connection
from tests.engines.base import Engine, History
from tests.engines.loopback import StandIn
from tests.engines.zeta import Evaluator

LEAST_BILL = 10 * 2**20  # for a statement that reads a table
_NAMED = re.compile(
    r"`?bank`?\.`?risk`?\.`?(\w+)`?( AS `\w+`)?(?: FOR SYSTEM_TIME AS OF TIMESTAMP '([^']+)')?"
)


class Refusal(Exception):
    """A reason in the API's terms, and a message."""


class BigQuery(Engine, StandIn):
    name = "bigquery"

    def __init__(self):
        super().__init__()
        self.zeta, self.history = Evaluator(), History()
        self.fields, self.views, self.jobs, self.results = {}, set(), {}, {}
        self.finishes = True  # or a job runs until it is cancelled

    def url(self, settings=""):
        return f"bigquery://bank/risk?endpoint=http://127.0.0.1:{self.port}{settings}"

    def load(self, name, arrow):
        with self.one_at_a_time:
            self.fields[name] = self.zeta.store(name, arrow)
            self.zeta.store(self.history.write(name), arrow)
        return ss.table(self.backend, name)

    def run(self, sql):
        fields, rows = self._evaluate(sql)
        return pd.DataFrame(rows, columns=[field["name"] for field in fields])

    def answer(self, request):
        match request.path.removeprefix("/bigquery/v2/projects/").split("/"):
            case ["bank", "datasets", "risk", "tables"]:
                return 200, {"tables": list(map(self._table, self.fields))}
            case ["bank", "datasets", "risk", "tables", name] if name in self.fields:
                return 200, self._table(name)
            case [_, "jobs"]:
                return self._insert(request.json)
            case [_, "jobs", job] if job in self.jobs:
                return 200, self.jobs[job]
            case [_, "jobs", job, "cancel"] if job in self.jobs:
                self.jobs[job]["status"] = _failed("stopped", "Job execution was cancelled")
                return 200, {"job": self.jobs[job]}
            case [_, "queries", job]:
                reference = {"jobReference": self.jobs[job]["jobReference"]}
                return 200, reference | self.results.get(job, {"jobComplete": False})
        return 404, {"error": {"code": 404, "message": f"Not found: {request.path}"}}

    def _table(self, name):
        return {
            "tableReference": {"projectId": "bank", "datasetId": "risk", "tableId": name},
            "schema": {"fields": self.fields[name]},
            "lastModifiedTime": str(int(self.history.writes[name][-1].timestamp() * 1000)),
        }

    def _insert(self, job):
        name, settings = job["jobReference"]["jobId"], job["configuration"]["query"]
        job["jobReference"].setdefault("location", "US")
        self.jobs[name], job["status"] = job, {"state": "RUNNING"}
        self.starting(settings["query"])
        if not self.finishes and "CURRENT_TIMESTAMP" not in settings["query"]:
            return 200, job
        try:
            fields, rows, bill = self._billed(settings, job["configuration"].get("dryRun"))
        except Refusal as refusal:
            job["status"] = _failed(*refusal.args)
            error = {"code": 400, "message": refusal.args[1], "errors": job["status"]["errors"]}
            return 400, {"error": error}
        job["status"], schema = {"state": "DONE"}, {"schema": {"fields": fields}}
        job["statistics"] = {"query": schema | {"totalBytesBilled": str(bill)}}
        cells = [{"f": [{"v": _as_text(value)} for value in row]} for row in rows]
        self.results[name] = schema | {"jobComplete": True, "totalRows": len(rows), "rows": cells}
        return 200, job

    def _billed(self, settings, is_dry):
        sql = f"SELECT * FROM ({settings['query']}\n) LIMIT 0" if is_dry else settings["query"]
        bare = {*re.findall(r"FROM `?(\w+)", sql)} & {*self.fields}
        if bare and "defaultDataset" not in settings:
            raise Refusal("invalid", f'Table "{min(bare)}" must be qualified with a dataset.')
        reads = (bare or _NAMED.search(sql)) and not sql.endswith("LIMIT 0")
        bill = LEAST_BILL if reads else 0
        if bill > int(cap := settings.get("maximumBytesBilled", bill)):
            message = f"Query exceeded limit for bytes billed: {cap}. {bill} or higher required."
            raise Refusal("bytesBilledLimitExceeded", message)
        return *self._evaluate(sql), bill

    def _evaluate(self, sql):
        if sql == "SELECT CAST(CURRENT_TIMESTAMP() AS STRING)":
            return [{"name": "f0_", "type": "STRING"}], [(self.history.now().isoformat(" "),)]
        sql = _NAMED.sub(self._in_catalog, sql)
        if re.fullmatch(r"SELECT 1 FROM `\w+` AS `t` LIMIT 0", sql):  # spare the evaluator's start
            return [{"name": "f0_", "type": "INTEGER"}], []
        try:
            with self.one_at_a_time:
                return self.zeta.evaluate(sql)
        except Exception as error:
            raise Refusal("invalidQuery", str(error)) from None

    def _in_catalog(self, found):
        name, alias, moment = found.groups("")
        if moment and name in self.views:
            raise Refusal("invalidQuery", "Snapshot time is not supported for a view.")
        return f"`{self.history.state(name, moment) if moment else name}`{alias}"


def _failed(reason, message):
    error = {"reason": reason, "message": message}
    return {"state": "DONE", "errorResult": error, "errors": [error]}


def _as_text(value):
    if isinstance(value, datetime.date):
        return value.isoformat()
    return None if value is None else str(value).lower() if isinstance(value, bool) else str(value)


@contextmanager
def start():
    engine = BigQuery()
    # The search for default credentials would probe the network.
    found = mock.patch("google.auth.default", return_value=(AnonymousCredentials(), "bank"))
    with engine.serving(), found:
        engine.backend = connection(engine.url())
        yield engine
