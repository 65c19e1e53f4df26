"""What sqlscore asks of an engine, with the answers that most engines give."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from importlib import import_module
from typing import Any, NamedTuple

import ibis.expr.types as ir
import sqlglot as sg

from sqlscore.engine.controls import Controls, in_force
from sqlscore.errors import EngineError
from sqlscore.extras import require
from sqlscore.sources import cursors, urls

Rows = Sequence[Sequence[Any]]

# Letters that a reader of the SQL could not see.
INVISIBLE = {"\t": "\\t", "\r": "\\r", "\n": "\\n", "\u00a0": "\\u00a0"}


class Answer(NamedTuple):
    """A statement's rows, and its bill where the driver gives one."""

    rows: Rows
    bytes_billed: int | None = None


class Dialect:
    """An engine's traits, the way to it, and its workarounds. Its name is also its extra's."""

    name: str
    ibis_name: str
    schemes: tuple[str, ...]
    driver: str  # the module
    driver_classes: str  # a pattern for the full names of its connections' classes
    statement_bytes = 2**20
    most_sums = 1000  # in one statement; PostgreSQL returns at most 1,664 columns
    # An ordered window with no partition would put all its input on one worker.
    distributed = False
    # In this process: a round trip is free, and a sort beats a large hash aggregate.
    embedded = False
    # A second statement on the same connection would fail, or take the first's rows.
    one_at_a_time = False
    # An unquoted name is read in upper case.
    folds_upward = False
    # A new alias hides the column of the same name in the rest of its SELECT.
    aliases_hide = False
    caps_bytes = False

    # The way in

    def require_driver(self, purpose: str) -> None:
        """Import the driver, or say how to install it."""
        for module in (self.driver, f"ibis.backends.{self.ibis_name}"):
            require(module, self.name, purpose)

    def parse(self, text: str) -> urls.Url:
        """Take a URL apart."""
        return urls.parse(text)

    def connect(self, url: urls.Url, controls: Controls) -> Any:
        """Log in, and return an Ibis connection."""
        raise NotImplementedError

    def adopt(self, connection: Any) -> Any:
        """Wrap a driver's connection. Ibis's own way would change its session's time zone."""
        backend = import_module(f"ibis.backends.{self.ibis_name}").Backend(
            f"adopted-{id(connection)}"
        )
        backend.con, backend._can_reconnect = connection, False
        return backend

    def tables(self, backend: Any, database: Any = None) -> list[str]:
        """The names of the tables and views."""
        return backend.list_tables(database=database)

    def table(self, backend: Any, name: str, database: Any = None) -> ir.Table:
        """A table by its exact name."""
        return backend.table(name, database=database)

    def describe(self, backend: Any, query: str) -> dict[str, Any] | None:
        """The column types of a SELECT, or None if Ibis can find them without writing."""
        return None

    # Running

    def run(self, backend: Any, sql: str, controls: Controls) -> Answer:
        """Run a statement under the controls, and cancel it on Ctrl-C."""
        raise NotImplementedError

    def rows(self, backend: Any, sql: str) -> Rows:
        """`run` in turn, under the controls that are in force."""
        with self.turn(backend):
            return self.run(backend, sql, self.controls(backend)).rows

    def turn(self, backend: Any) -> AbstractContextManager[Any]:
        """Hold this while any statement runs, so that other threads wait if they must."""
        return cursors.turn(backend) if self.one_at_a_time else nullcontext()

    def controls(self, backend: Any) -> Controls:
        """The controls that are in force on a connection."""
        return in_force(backend, self)

    def rough_rows(self, backend: Any, select: str) -> float:
        """The planner's estimate of the rows that a SELECT reads, or 0 if it gives none."""
        return 0

    # One state of a table. An engine has the first of these that it can.

    def transaction(self, backend: Any) -> AbstractContextManager[Any]:
        """Give the statements of a block one snapshot."""
        return nullcontext()

    def moment(self, backend: Any, table: Any) -> str | None:
        """The present time, if a stored table can be read as of it."""
        return None

    def as_of(self, node: Any, moment: str) -> None:
        """Make a compiled table read as of a `moment`."""
        raise NotImplementedError

    def version(self, backend: Any, table: Any) -> Any:
        """Something that changes when a stored table does, and takes no scan; else None."""
        return None

    def full_name(self, table: Any) -> Any:
        """A stored table, as a node to write into SQL."""
        place = table.namespace
        return sg.table(table.name, db=place.database, catalog=place.catalog, quoted=True)

    # Compiling

    def mend_expression(self, t: ir.Table) -> ir.Table:
        """Rewrite what the engine would refuse."""
        return t

    def replacement(self, op: Any, parts: dict[str, Any]) -> Any:
        """SQL for a node where Ibis's own is too slow or too rough, given its compiled parts."""
        return None

    def mend_statement(self, tree: Any) -> None:
        """Change the compiled statement in place."""

    def double(self, x: float) -> str | None:
        """A literal that is exactly this finite double wherever it stands, if there is one."""
        return None

    def converts_exactly(self, digits: str) -> bool:
        """Whether a plain number beside a double becomes the double that is nearest to it."""
        return digits.lstrip("-").isdecimal() and len(digits) <= 9

    def string(self, text: str) -> str:
        """A string literal. Ibis's own leaves a backslash unescaped on some engines."""
        return "'" + text.translate(str.maketrans({"\\": "\\\\", "'": "\\'", **INVISIBLE})) + "'"


@contextmanager
def cancelled_after(seconds: float | None, cancel: Callable[[], Any]) -> Iterator[None]:
    """A time-out for an engine that has none of its own."""
    if seconds is None:
        yield
        return
    done, late = threading.Event(), threading.Event()

    def watch() -> None:
        wait = seconds
        while not done.wait(wait):  # a cancel is lost if the statement has not yet begun
            late.set()
            cancel()
            wait = 0.2

    watcher = threading.Thread(target=watch, daemon=True)
    watcher.start()
    try:
        yield
    except Exception:
        if late.is_set():
            raise timed_out(seconds) from None
        raise
    finally:
        done.set()
        watcher.join()


def timed_out(seconds: float) -> EngineError:
    """The error for a statement that was stopped."""
    return EngineError(f"A statement was cancelled after its timeout of {seconds:g} s.")
