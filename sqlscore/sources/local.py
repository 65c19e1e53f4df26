"""The private, in-process DuckDB that serves files and frames."""

from __future__ import annotations

import re
import tempfile
import threading
import weakref
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import duckdb
import ibis.expr.types as ir

from sqlscore.arguments import unused_name
from sqlscore.sources.cursors import ThreadedBackend, turn
from sqlscore.sources.resources import scratch_folder

Returned = TypeVar("Returned")

_PROGRESS_SECONDS = 0.1

_naming = threading.RLock()
_in_use: set[str] = set()
_titles: weakref.WeakKeyDictionary[Any, str] = weakref.WeakKeyDictionary()
_unreferenced: list[tuple[str, str]] = []


def backend() -> ThreadedBackend:
    """The one database behind all files and frames, so that they can be joined."""
    with _naming:
        return _connect()


@cache
def _connect() -> ThreadedBackend:
    session = "SET timezone = 'UTC'; SET python_enable_replacements = false"
    # Under a LIMIT, that optimiser follows every path through a formula's steps, for hours.
    settings: dict[str, Any] = {"disabled_optimizers": "late_materialization"}
    return ThreadedBackend(duckdb.connect(config=settings), session)


def text(value: object) -> str:
    """Write ``value`` as a DuckDB string literal."""
    return "'" + str(value).replace("'", "''") + "'"


def quoted(name: str) -> str:
    """Write ``name`` as a DuckDB identifier."""
    return '"' + name.replace('"', '""') + '"'


def name_of(t: ir.Table) -> str:
    """The identifier of a table that `define` made."""
    return quoted(t.op().name)


def title_of(stored: Any) -> str:
    """A stored table's name, without the number that `define` adds to a name in use."""
    return _titles.get(stored, stored.name)


def rows(select: str) -> list[tuple[Any, ...]]:
    """Run a small query, while a file is being opened."""
    con = backend().con
    return interruptibly(con, lambda: con.execute(select).fetchall())


def one_row(select: str) -> tuple[Any, ...]:
    """Run an aggregate, while a file is being opened."""
    return rows(select)[0]


def copy_to(
    backend: Any,
    select_sql: str,
    path: str | Path,
    options_sql: str,
    on_progress: Callable[[float], None],
) -> int:
    """Have a DuckDB write a SELECT to a file, and return the number of rows.

    ``on_progress`` is given the share that is done, in the caller's thread.
    """
    copy = f"COPY ({select_sql}\n) TO {text(path)}" + f" ({options_sql})" * bool(options_sql)
    with turn(backend), _measuring(backend.con) as con:
        done = 0.0

        def show() -> None:
            nonlocal done
            done = max(done, min(con.query_progress() / 100, 1))  # -1 if it is not known
            on_progress(done)

        count = interruptibly(con, lambda: con.execute(copy).fetchone()[0], show)
    on_progress(1.0)
    return count


@contextmanager
def _measuring(con: Any) -> Iterator[Any]:
    """DuckDB measures progress only for its own bar, which is therefore on, but not printed."""
    # Setting the time turns the bar on, so it is put back first.
    names = ("progress_bar_time", "enable_progress_bar", "enable_progress_bar_print")
    before = con.execute(f"SELECT {', '.join(f'current_setting({n!r})' for n in names)}").fetchone()
    con.execute("SET enable_progress_bar_print = false; SET progress_bar_time = 0")
    con.execute("SET enable_progress_bar = true")
    try:
        yield con
    finally:
        con.execute("; ".join(f"SET {n} = {v}" for n, v in zip(names, before, strict=True)))


def interruptibly(
    con: Any, work: Callable[[], Returned], meanwhile: Callable[[], None] = lambda: None
) -> Returned:
    """Do work on a connection, and stop it on Ctrl-C, which DuckDB 2 does not always hear."""
    with ThreadPoolExecutor(1) as pool:
        job = pool.submit(work)
        try:
            while wait([job], _PROGRESS_SECONDS).not_done:
                meanwhile()
        finally:
            while not job.done():  # an interrupt is lost if the statement has not yet begun
                con.interrupt()
                wait([job], _PROGRESS_SECONDS)
    return job.result()


@contextmanager
def scratch_file(name: str) -> Iterator[Path]:
    """A path whose file, or folder, is removed after the block."""
    with tempfile.TemporaryDirectory(dir=scratch_folder()) as folder:
        yield Path(folder) / name


def define(
    hint: str, select: str, *, stored: bool = False, needs: ir.Table | None = None
) -> ir.Table:
    """Give a SELECT a name like ``hint``; ``stored`` runs it once instead of once a query.

    A table that it ``needs`` is kept for as long as it is.
    """
    kind = "TABLE" if stored else "VIEW"
    con = backend().con

    def create(name: str) -> None:
        interruptibly(con, lambda: con.execute(f"CREATE {kind} {quoted(name)} AS {select}"))

    table = _create(hint, kind, create)
    weakref.finalize(table.op(), lambda kept: None, needs)
    return table


def register(hint: str, arrow_table: Any) -> ir.Table:
    """Let DuckDB read an Arrow table where it lies."""
    return _create(hint, "VIEW", lambda name: backend().share(name, arrow_table))


def _create(hint: str, kind: str, create: Callable[[str], Any]) -> ir.Table:
    drop_unreferenced()
    title = re.sub(r"\W+", "_", hint).strip("_") or "data"
    with _naming:
        name = unused_name(title, _in_use)
        _in_use.add(name)
    try:
        create(name)
        table = backend().table(name)
    except BaseException:
        _unreferenced.append((kind, name))
        raise
    _titles[table.op()] = title
    # Collection can happen in the middle of a query, so the DROP waits for the next open.
    weakref.finalize(table.op(), _unreferenced.append, (kind, name))
    return table


def drop_unreferenced() -> None:
    """Free the tables that no expression refers to any more."""
    with _naming:
        while _unreferenced:
            kind, name = _unreferenced.pop()
            backend().run_aside(f"DROP {kind} IF EXISTS {quoted(name)}")
            _in_use.discard(name)
