"""Connections used from several threads: a cursor each on our own, and turns on a user's."""

from __future__ import annotations

import threading
import weakref
from contextlib import AbstractContextManager, nullcontext
from typing import Any

import duckdb
import ibis.expr.operations as ops
from ibis.backends.duckdb import Backend

from sqlscore.sources.resources import apply_options

_turns: weakref.WeakKeyDictionary[Any, Any] = weakref.WeakKeyDictionary()
_giving_turns = threading.Lock()


class ThreadedBackend(Backend):
    """A DuckDB that sqlscore opened. Each thread that asks for ``con`` gets a cursor of its own.

    ``session`` is run on each cursor. ``takes_options`` is false if the user has it open too.
    """

    def __init__(
        self, root: duckdb.DuckDBPyConnection, session: str = "", takes_options: bool = True
    ) -> None:
        super().__init__(database=f"opened-{id(root)}")
        self._can_reconnect = False
        self._record_batch_readers_consumed: dict[str, bool] = {}
        self._root, self._lock, self._threads = root, threading.RLock(), threading.local()
        self._session = f"SET enable_progress_bar = false; {session}"
        self._applied: dict[str, Any] | None = {} if takes_options else None
        self.is_private = takes_options
        self._functions: set[str] = set()
        if takes_options:
            root.execute("SET autoinstall_known_extensions = false")

    @property
    def con(self) -> duckdb.DuckDBPyConnection:
        """This thread's cursor, under the current `sqlscore.options`."""
        with self._lock:
            if self._applied is not None:
                apply_options(self._root, self._applied)
            if not hasattr(self._threads, "cursor"):
                self._threads.cursor = self._root.cursor().execute(self._session)
        return self._threads.cursor

    def disconnect(self) -> None:
        self._root.close()  # and with it every cursor

    def share(self, name: str, arrow: Any) -> None:
        """Let every thread read Arrow data. What ``register`` makes, only one cursor sees."""
        with self._lock:
            self._root.from_arrow(arrow).create_view(name)
        # A cursor with an unread result still sees the catalogue as it was.
        self.con.execute("SELECT 1").fetchall()

    def run_aside(self, sql: str) -> None:
        """Run a statement without ending a result that this thread is still reading."""
        with self._lock:
            self._root.execute(sql)

    def _register_in_memory_tables(self, expr: Any) -> None:
        # Ibis would register each only once, and so for one cursor.
        seen = vars(self._threads).setdefault("memtables", weakref.WeakSet())
        for table in self._verify_in_memory_tables_are_unique(expr):
            if table not in seen:
                self._register_in_memory_table(table)
                seen.add(table)

    def _register_udfs(self, expr: Any) -> None:
        # A function is seen by every cursor, but lives only as long as the one that made it.
        for node in expr.op().find(ops.ScalarUDF):
            create = getattr(self, f"_register_{node.__input_type__.name.lower()}_udf")(node)
            with self._lock:
                if create and type(node).__name__ not in self._functions:
                    create(self._root)
                    self._functions.add(type(node).__name__)


def turn(backend: Any) -> AbstractContextManager[Any]:
    """Hold this while a statement runs, on a connection that threads cannot share."""
    if isinstance(backend, ThreadedBackend):
        return nullcontext()
    with _giving_turns:
        return _turns.setdefault(getattr(backend, "con", backend), threading.RLock())
