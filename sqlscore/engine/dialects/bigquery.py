"""BigQuery."""

from __future__ import annotations

import concurrent.futures
import copy
import uuid
import warnings
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import ibis
import ibis.expr.datatypes as dt
import ibis.expr.operations as ops
import ibis.expr.types as ir
import sqlglot.expressions as sge

from sqlscore.arguments import as_list
from sqlscore.engine.controls import DEFAULT_LABEL, Controls
from sqlscore.engine.dialects.base import Answer, Dialect, timed_out
from sqlscore.engine.folding import known
from sqlscore.engine.text import Md5
from sqlscore.errors import EngineError, InputError
from sqlscore.sources.urls import Url

_SCOPES = ["https://www.googleapis.com/auth/bigquery"]
_SETTINGS = "location billing_project credentials_file endpoint application_name partition_column"


class BigQuery(Dialect):
    name = ibis_name = "bigquery"
    schemes, driver = ("bigquery",), "google.cloud.bigquery"
    driver_classes = r"google\.cloud\.bigquery\.client\.Client"
    distributed = caps_bytes = True

    def connect(self, url: Url, controls: Controls) -> Any:
        """Not through Ibis, which would wait for a login in a browser."""
        from google.api_core.client_info import ClientInfo
        from google.cloud import bigquery

        url.refuse("user", "password", "port")
        url.require_known(_SETTINGS.split())
        settings = url.settings
        credentials, default_project = _credentials(settings.get("credentials_file"))
        data_project, _, dataset = url.places("dataset").get("dataset", "").rpartition(".")
        if not (project := url.host or default_project):
            raise InputError("Name the project, as in bigquery://project/dataset.")
        # These also hold for what Ibis itself runs on the connection.
        config = _with_controls(bigquery.QueryJobConfig(), controls)
        if dataset:
            config.default_dataset = f"{data_project or project}.{dataset}"
        client = bigquery.Client(
            settings.get("billing_project", project),
            credentials,
            location=settings.get("location"),
            default_query_job_config=config,
            client_info=ClientInfo(user_agent=settings.get("application_name", DEFAULT_LABEL)),
            client_options={"api_endpoint": settings.get("endpoint")},
        )
        backend = self.adopt(client)
        backend.data_project = data_project or project
        backend.partition_column = settings.get("partition_column", backend.partition_column)
        return backend

    def adopt(self, connection: Any) -> Any:
        backend = super().adopt(connection)
        default = getattr(connection.default_query_job_config, "default_dataset", None)
        backend.client, backend.storage_client = connection, None
        backend.billing_project, backend.partition_column = connection.project, "PARTITIONTIME"
        backend.data_project = default.project if default else connection.project
        backend.dataset = default.dataset_id if default else ""
        return backend

    def table(self, backend: Any, name: str, database: Any = None) -> ir.Table:
        from ibis.backends.bigquery.client import rename_partitioned_column

        dataset, project = [*reversed(as_list(database)), None, None][:2]
        if not (dataset := dataset or backend.dataset):
            raise InputError(f"Give the dataset too, as in risk.{name}, or put it in the URL.")
        project = project or backend.data_project
        found = backend.client.get_table(f"{project}.{dataset}.{name}")
        types = _types(found.schema)
        if found.time_partitioning and not found.time_partitioning.field:
            types["_PARTITIONTIME"] = dt.Timestamp("UTC")
        types |= {"_TABLE_SUFFIX": dt.string} if name.endswith("*") else {}
        table = ops.DatabaseTable(
            name, ibis.schema(types), backend, ops.Namespace(project, dataset)
        )
        return rename_partitioned_column(table.to_expr(), found, backend.partition_column)

    def describe(self, backend: Any, query: str) -> dict[str, Any]:
        config = _config(backend, self.controls(backend))
        config.dry_run, config.use_query_cache = True, False
        return _types(backend.client.query(query, config, project=backend.billing_project).schema)

    def run(self, backend: Any, sql: str, controls: Controls) -> Answer:
        if not hasattr(backend, "client"):  # an Ibis connection that only runs text
            return Answer([tuple(row) for row in backend.raw_sql(sql)])
        # Our own id, so that a job can be cancelled before the answer to its start has come.
        client, own = (
            backend.client,
            {"job_id": f"sqlscore_{uuid.uuid4().hex}", "project": backend.billing_project},
        )
        job = None
        try:
            job = client.query(sql, _config(backend, controls), job_retry=None, **own)
            rows = [tuple(row) for row in job.result(timeout=controls.timeout, job_retry=None)]
        except (KeyboardInterrupt, concurrent.futures.TimeoutError) as error:
            with suppress(Exception):
                client.cancel_job(
                    **own, location=job.location if job else None, retry=None, timeout=10
                )
            if controls.timeout and not isinstance(error, KeyboardInterrupt):
                raise timed_out(controls.timeout) from None
            raise
        return Answer(rows, job.total_bytes_billed)

    def moment(self, backend: Any, table: Any) -> str | None:
        """Neither statement is billed."""
        ((now,),) = self.rows(backend, "SELECT CAST(CURRENT_TIMESTAMP() AS STRING)")
        node = self.full_name(table).as_("t")
        self.as_of(node, now)
        self.rows(backend, f"SELECT 1 FROM {node.sql(self.name)} LIMIT 0")
        return now

    def as_of(self, node: Any, moment: str) -> None:
        """As a part of the alias, since sqlglot 28 would write the clause before it."""
        clause = f"FOR SYSTEM_TIME AS OF TIMESTAMP {self.string(moment)}"
        alias = sge.to_identifier(node.alias_or_name, quoted=True).sql(self.name)
        node.set("alias", sge.TableAlias(this=sge.Var(this=f"{alias} {clause}")))

    def version(self, backend: Any, table: Any) -> Any:
        place = table.namespace
        found = backend.client.get_table(f"{place.catalog}.{place.database}.{table.name}")
        return found.modified, found.num_rows

    def replacement(self, op: Any, parts: dict[str, Any]) -> Any:
        if isinstance(op, Md5):
            return sge.Anonymous(
                this="TO_HEX", expressions=[sge.Anonymous(this="MD5", expressions=[parts["text"]])]
            )
        # Ibis writes IEEE_DIVIDE, which a divisor that is never 0 does not need.
        if not isinstance(op, ops.Divide) or any(x.dtype.is_decimal() for x in op.args):
            return None
        is_guarded = isinstance(op.right, ops.NullIf) and known(op.right.null_if_expr) == 0
        if not (is_guarded or known(op.right)):
            return None
        top = parts["left"]
        top = sge.Paren(this=top) if isinstance(top, sge.Binary | sge.Unary) else top
        return sge.Div(this=top, expression=parts["right"])

    def double(self, x: float) -> str:
        return repr(x)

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


def _credentials(file: str | None) -> tuple[Any, str | None]:
    import google.auth
    from pydata_google_auth import cache

    if file:
        # The warning is about files from strangers, and this one is the user's own.
        with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
            return google.auth.load_credentials_from_file(file, _SCOPES)
    try:
        return google.auth.default(_SCOPES)
    except google.auth.exceptions.DefaultCredentialsError:
        if earlier_login := cache.ReadWriteCredentialsCache(filename="ibis.json").load():
            return earlier_login, None
    raise EngineError(
        "There are no Google credentials. Run `gcloud auth application-default login`, or set "
        "GOOGLE_APPLICATION_CREDENTIALS to the key file of a service account."
    )


def _config(backend: Any, controls: Controls) -> Any:
    """The client's own defaults, which stay as they are, with ours."""
    from google.cloud import bigquery

    config = copy.deepcopy(backend.client.default_query_job_config) or bigquery.QueryJobConfig()
    config.use_legacy_sql = False
    if backend.dataset and not config.default_dataset:
        config.default_dataset = f"{backend.data_project}.{backend.dataset}"
    return _with_controls(config, controls)


def _with_controls(config: Any, controls: Controls) -> Any:
    config.labels = {**config.labels, DEFAULT_LABEL: controls.label or DEFAULT_LABEL}
    if controls.max_bytes:
        config.maximum_bytes_billed = min(
            filter(None, (config.maximum_bytes_billed, controls.max_bytes))
        )
    if controls.timeout:
        config.job_timeout_ms = max(int(controls.timeout * 1000), 1)
    return config


def _types(fields: Sequence[Any]) -> dict[str, Any]:
    from ibis.backends.bigquery.datatypes import BigQuerySchema

    types = {}
    for field in fields:
        try:
            types[field.name] = BigQuerySchema.to_ibis([field]).types[0]
        except Exception:  # a type that no call uses, such as INTERVAL, must not stop the table
            types[field.name] = dt.unknown
    return types


DIALECT = BigQuery()
