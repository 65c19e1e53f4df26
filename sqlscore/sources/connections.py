"""URLs and database files, opened as Ibis connections."""

from __future__ import annotations

import os
import re
from importlib import import_module
from pathlib import Path
from typing import Any

import duckdb
import ibis

from sqlscore.arguments import listing
from sqlscore.atomic import protect
from sqlscore.errors import InputError
from sqlscore.extras import require
from sqlscore.sources import secrets
from sqlscore.sources.cursors import ThreadedBackend

# URL scheme: (Ibis backend, our extra, the driver's module)
_SCHEMES = {
    "snowflake": ("snowflake", "snowflake", "snowflake.connector"),
    "bigquery": ("bigquery", "bigquery", "google.cloud.bigquery"),
    "postgres": ("postgres", "postgres", "psycopg"),
    "postgresql": ("postgres", "postgres", "psycopg"),
    "spark": ("pyspark", "spark", "pyspark"),
    "pyspark": ("pyspark", "spark", "pyspark"),
    "clickhouse": ("clickhouse", "clickhouse", "clickhouse_connect"),
}


def from_environment(variable: str) -> Any:
    """Open the URL that an environment variable holds. Its value is never shown."""
    url = os.environ.get(variable, "").strip()
    if not re.match(r"[\w+.-]+://", url):
        state = "does not hold a URL such as postgres://user@host/database" if url else "is not set"
        raise InputError(secrets.scrub(f"The environment variable {variable!r} {state}."))
    return from_url(url)


def from_url(url: str) -> Any:
    """Open an Ibis URL."""
    secrets.remember(url)
    scheme, _, rest = url.partition("://")
    if scheme.lower() == "duckdb":
        return from_file(rest) if rest not in ("", ":memory:") else adopt(duckdb.connect())
    if scheme.lower() not in _SCHEMES:
        schemes = listing(["duckdb", *_SCHEMES], last="or")
        raise InputError(f"Cannot open a {scheme}:// URL. The scheme must be {schemes}.")
    backend, extra, driver = _SCHEMES[scheme.lower()]
    for module in (driver, f"ibis.backends.{backend}"):
        require(module, extra, f"A {scheme}:// URL")
    # By default Ibis creates a database of helper functions in Snowflake.
    settings = {"create_object_udfs": False} if backend == "snowflake" else {}
    with secrets.reporting(f"Cannot connect to {url}"):
        return ibis.connect(f"{backend}://{rest}", **settings)


def from_file(path: str) -> Any:
    """Open a DuckDB database file for reading."""
    file = Path(path).expanduser()
    if not file.is_file():
        raise InputError(f"There is no file {path!r}.")
    protect([file])
    with secrets.reporting(f"Cannot open {path!r}"):
        try:
            return ThreadedBackend(duckdb.connect(file, read_only=True))
        except duckdb.ConnectionException:
            # This process has the file open for writing, and DuckDB allows one mode at a time.
            return ThreadedBackend(duckdb.connect(file), takes_options=False)


def adopt(connection: duckdb.DuckDBPyConnection) -> Any:
    """Wrap a DuckDB connection. Ibis's own ``from_connection`` would change its time zone."""
    backend = import_module("ibis.backends.duckdb").Backend(database=f"adopted-{id(connection)}")
    backend.con, backend._can_reconnect = connection, False
    backend._record_batch_readers_consumed = {}
    return backend
