"""DuckDB database files and connections, as Ibis connections."""

from __future__ import annotations

from importlib import import_module
from pathlib import Path
from typing import Any

import duckdb

from sqlscore.atomic import protect
from sqlscore.errors import InputError
from sqlscore.sources import secrets
from sqlscore.sources.cursors import ThreadedBackend


def open_database(path: str) -> Any:
    """Open a DuckDB database file for reading, or an empty database in memory."""
    if path in ("", ":memory:"):
        return adopt(duckdb.connect())
    file = Path(path).expanduser()
    if not file.is_file():
        raise InputError(secrets.scrub(f"There is no file {path!r}."))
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
